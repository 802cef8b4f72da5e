from argparse import ArgumentParser
from typing import Any

from django.core.management import call_command

from drrp_site.demo import Demo, fill_demo, kept_alive
from drrp_site.serving.options import add_address_arguments
from drrp_site.serving.web import listen
from planning.engine.support.errors import PlanningError
from stations.commands import DrrpCommand


class Command(DrrpCommand):
    help = "Fill in a generated city, plan its day, and serve it while its riders and trucks move."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)
        parser.add_argument("--no-serve", action="store_true", help="only fill in the city")

    def handle(self, *args: Any, host: str, port: int, no_serve: bool, **options: Any) -> None:
        if not no_serve:
            listen(host, port).close()  # a demo that still runs there must keep its city
        demo = fill_demo(progress=lambda doing: self.stderr.write(doing, str))
        self.stdout.write(_welcome(demo))
        if not no_serve:
            with kept_alive(demo.today):
                call_command("serve", host=host, port=port, stdout=self.stdout)


def _welcome(demo: Demo) -> str:
    system = demo.stored.system
    logins = [f"  login: {name:<16} password: {secret}" for name, secret in demo.passwords.items()]
    clock = f"{system} keeps its own time zone, in which it is now morning."
    return "\n".join([clock, *logins])

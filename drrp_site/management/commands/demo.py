from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from drrp_site.serving.options import CompilingCommand, add_address_arguments
from drrp_site.serving.together import serve
from planning.engine.support.errors import PlanningError


class Command(CompilingCommand):
    help = "Fill in a generated city, plan its day, and serve it while its riders and trucks move."
    expected_errors = (PlanningError,)
    niceness = 0  # the first page waits for the compiler

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)
        parser.add_argument("--no-serve", action="store_true", help="only fill in the city")

    def handle(self, *args: Any, host: str, port: int, no_serve: bool, **options: Any) -> None:
        if no_serve:
            with self._living_city():
                return
        serve(host, port, self.stdout, self._living_city())  # which takes the port first

    @contextmanager
    def _living_city(self) -> Iterator[None]:
        from drrp_site.demo import days, filling  # slow to load, so compiling starts first

        demo = filling.fill_demo(progress=lambda doing: self.stderr.write(doing, str))
        system = demo.stored.system
        self.stdout.write(f"{system} keeps its own time zone, in which it is now morning.")
        for name, password in demo.passwords.items():
            self.stdout.write(f"  login: {name:<16} password: {password}")
        with days.kept_alive(demo.today):
            yield

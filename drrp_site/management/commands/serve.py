from argparse import ArgumentParser
from typing import Any

from django.db import connections

from drrp_site.serving.options import add_address_arguments, require_shared_secret_key
from drrp_site.serving.together import serve
from drrp_site.serving.web import greeting, listen
from stations.commands import DrrpCommand


class Command(DrrpCommand):
    help = "Run the web server, the workers and the scheduler together, until Ctrl-C or SIGTERM."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        require_shared_secret_key()
        with listen(host, port) as listener:
            self.stdout.write(greeting(listener))
            self.stdout.flush()
            connections.close_all()
            serve(listener)

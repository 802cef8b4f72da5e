import socket
from argparse import SUPPRESS, ArgumentParser
from typing import Any

from drrp_site.serving.options import PartCommand, add_address_arguments
from drrp_site.serving.web import WebServer, greeting, listen, load_site


class Command(PartCommand):
    help = "Run the web server alone: pages, the API and static files."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add_address_arguments(parser)
        parser.add_argument("--socket", type=int, dest="descriptor", help=SUPPRESS)

    def handle(
        self, *args: Any, host: str, port: int, descriptor: int | None, **options: Any
    ) -> None:
        site = load_site()
        if descriptor is None:
            listener = listen(host, port)
            self.stdout.write(greeting(listener))
            self.stdout.flush()
        else:
            listener = socket.socket(fileno=descriptor)
        WebServer(site, listener).run()

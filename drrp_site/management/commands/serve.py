from argparse import ArgumentParser
from contextlib import nullcontext
from typing import Any

from drrp_site.serving.options import CompilingCommand, add_address_arguments
from drrp_site.serving.together import serve


class Command(CompilingCommand):
    help = "Run the web server, the workers and the scheduler together, until Ctrl-C or SIGTERM."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        serve(host, port, self.stdout, nullcontext())

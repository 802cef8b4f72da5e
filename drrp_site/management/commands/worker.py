from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from drrp_site.serving.options import CompilingCommand, PartCommand, require_shared_secret_key
from planning.jobs.worker import work


class Command(CompilingCommand, PartCommand):
    help = "Run the workers alone. They take runs from the queues in the database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--queue",
            action="append",
            dest="queues",
            choices=list(settings.DRRP_WORKERS),
            help="serve only this queue; may be repeated (default: all)",
        )

    def handle(self, *args: Any, queues: list[str] | None, **options: Any) -> None:
        require_shared_secret_key()
        workers = {name: settings.DRRP_WORKERS[name] for name in queues or settings.DRRP_WORKERS}
        if not options["parent"]:
            self.stderr.write(f"Serving the queues: {', '.join(workers)}.", style_func=str)
        work(workers)

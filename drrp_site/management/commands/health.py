import socket
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from planning.jobs.health import check_health
from planning.jobs.presence import live_processes
from planning.models import Process
from stations.commands import DrrpCommand


class Command(DrrpCommand):
    help = "Check what /healthz checks, without a web server. Exits non-zero if something is wrong."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--here", choices=Process.Role.values, help="check only that it runs on this machine"
        )

    def handle(self, *args: Any, here: str | None, **options: Any) -> None:
        if here is None:
            if problems := check_health().problems:
                raise CommandError("\n".join(problems))
        elif not live_processes().filter(role=here, host=socket.gethostname()).exists():
            raise CommandError(f"No {here} is running on this machine. Start `drrp {here}`.")
        self.stdout.write("ok")

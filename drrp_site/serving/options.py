"""What the commands for long-running processes share."""

import signal
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from contextlib import nullcontext
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from planning.jobs.presence import process_with_another_key
from planning.jobs.processes import die_with_parent
from stations.commands import DrrpCommand

from .compiling import compiling_in_background


def add_address_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument(
        "--port", type=_port, default=8000, help="default: 8000; 0 takes any free one"
    )


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"{text!r} is not a port. Give a number up to 65535.")
    return int(text)


class PartCommand(DrrpCommand):
    """A process that runs alone, or under `drrp serve`, which it must then not outlive."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--parent", type=int, help=SUPPRESS)

    def execute(self, *args: Any, **options: Any) -> str | None:
        if options.get("parent"):
            die_with_parent(options["parent"], signal.SIGTERM)
        return super().execute(*args, **options)


class CompilingCommand(DrrpCommand):
    """A command that compiles the planner from its start, unless `drrp serve` does that for it."""

    niceness = settings.DRRP_NICENESS

    def execute(self, *args: Any, **options: Any) -> str | None:
        with nullcontext() if options.get("parent") else compiling_in_background(self.niceness):
            return super().execute(*args, **options)


def require_shared_secret_key() -> None:
    if other := process_with_another_key():
        raise CommandError(
            f"The {other.role} on {other.host} has another secret key, and each would drop the "
            "other's tasks. Set the same DRRP_SECRET_KEY on every machine. After changing the "
            "key, stop every process before starting any."
        )

"""The commands that solve share their options, a progress bar, and the handling of Ctrl-C."""

import json
import math
import signal
import threading
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from planning.engine.model.budget import Budget
from planning.experiments.arguments import add_paper_arguments, paper_options
from planning.models.runs import Method
from stations.commands import date_argument, progress_bar

SEARCH_SECONDS, SOLVER_SECONDS = 30, 300


def add_solver_arguments(
    parser: ArgumentParser, *, usual_effort: int | None = None, method: Method = Method.AUTO
) -> None:
    """Add the method and its limits. A `usual_effort` makes counted work the default limit."""
    parser.add_argument(
        "--method", choices=Method.values, default=method.value, help=f"default: {method.value}"
    )
    limit = parser.add_mutually_exclusive_group()
    usual = f"{SEARCH_SECONDS} for search, else {SOLVER_SECONDS}"
    if usual_effort:
        usual = "none, so that the results repeat"
        limit.add_argument(
            "--effort",
            type=at_least(1),
            metavar="N",
            help=f"a plan's iterations for each hour that a truck works; default: {usual_effort}",
        )
    limit.add_argument(
        "--time-limit",
        type=seconds_argument,
        metavar="SECONDS",
        help=f"for each solve; default: {usual}",
    )
    limit.add_argument(
        "--iterations",
        type=at_least(1),
        metavar="N",
        help="stop by count instead of time; with --seed, search is then reproducible",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N", help="default: 0")
    add_paper_arguments(parser)


def add_period_arguments(parser: ArgumentParser) -> None:
    for flag, name in (("--from", "first"), ("--to", "last")):
        parser.add_argument(
            flag,
            dest=name,
            required=True,
            type=date_argument,
            metavar="DATE",
            help=f"the {name} day, as YYYY-MM-DD",
        )


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) < 2**31):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to 2147483647.")
        return int(text)

    return whole_number


@contextmanager
def budget_from(options: dict[str, Any]) -> Iterator[Budget]:
    """A budget that shows its progress. A first Ctrl-C asks the method to stop; a second kills."""
    usual = SEARCH_SECONDS if options["method"] == Method.SEARCH else SOLVER_SECONDS
    counts_work = options["iterations"] or "effort" in options
    seconds = options["time_limit"] or (math.inf if counts_work else usual)
    with progress_bar(options["verbosity"]) as show, _interrupts() as stop:
        yield Budget(
            seconds,
            options["iterations"],
            options["seed"],
            solver=settings.DRRP_SOLVER,
            paper=paper_options(options),
            should_stop=stop.is_set,
            on_progress=show,
            effort=options.get("effort"),
        )


def write_document(path: Path, document: dict[str, Any]) -> None:
    try:
        path.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    except OSError as error:
        raise CommandError(f"{path} could not be written: {error.strerror}.") from error


def seconds_argument(text: str) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(text)) < math.inf:
            return seconds
    raise ArgumentTypeError(f"{text!r} is not a number of seconds above 0.")


@contextmanager
def _interrupts() -> Iterator[threading.Event]:
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def ask_to_stop(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)

import gc
import json
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from drrp_site.rehearsal import Rehearsal, RehearsalAnswer, UnreadableMessage
from planning.engine.support.errors import PlanningError
from planning.management.solving import at_least, seconds_argument
from planning.models import Run
from planning.models.runs import LONGEST_TIME_LIMIT, Method
from stations.commands import DrrpCommand, find_system

# The schedule's settings, and the options that replace them.
SETTINGS = {
    "nightly_method": "method",
    "replan_method": "method",
    "nightly_time_limit": "night_time_limit",
    "replan_time_limit": "replan_time_limit",
    "replan_minutes": "replan_every",
}


class Command(DrrpCommand):
    help = "Run a system on an outside clock: one JSON object a line in, and one out."
    expected_errors = (PlanningError,)
    stealth_options = ("stdin",)

    def add_arguments(self, parser: ArgumentParser) -> None:
        usual = "default: as the schedule says"
        parser.add_argument("--system", required=True, metavar="SLUG")
        parser.add_argument("--method", choices=Method.values, help=usual)
        for solve in ("night", "replan"):
            parser.add_argument(
                f"--{solve}-time-limit", type=seconds_argument, metavar="SECONDS", help=usual
            )
            parser.add_argument(
                f"--{solve}-iterations",
                type=at_least(1),
                metavar="N",
                help="stop by count too; a rehearsal repeats exactly if no time limit is reached",
            )
        parser.add_argument("--replan-every", type=at_least(0), metavar="MINUTES", help=usual)
        parser.add_argument("--seed", type=at_least(0), default=0, metavar="N", help="default: 0")

    def handle(self, *args: Any, **options: Any) -> None:
        rehearsal = _rehearsal(options)
        # Each line makes thousands of short-lived objects; sweeping for cycles took a tenth of it.
        gc.set_threshold(50_000)
        unread = 0
        if not rehearsal.schedule.enabled:
            self.stderr.write("The schedule is off, so nothing will be planned. Set enabled=true.")
        for number, line in enumerate(options.get("stdin") or sys.stdin.buffer, 1):
            if not line.strip():
                continue
            try:
                answer = rehearsal.answer(_parsed(line))
            except UnreadableMessage as error:
                answer, unread = RehearsalAnswer([], [str(error)]), unread + 1
            for fault in answer.errors:
                self.stderr.write(f"Line {number}: {fault}")
            self.stdout.write(answer.as_json())
            self.stdout.flush()
        if unread:
            raise CommandError(f"Lines that could not be read, and were passed over: {unread}.")


def _rehearsal(options: dict[str, Any]) -> Rehearsal:
    longest = max(options["night_time_limit"] or 0, options["replan_time_limit"] or 0)
    if longest > LONGEST_TIME_LIMIT:
        raise CommandError(f"Give a time limit of up to {LONGEST_TIME_LIMIT} seconds.")
    schedule = {key: options[name] for key, name in SETTINGS.items() if options[name] is not None}
    inputs: dict[str, dict[str, Any]] = {
        Run.Kind.PLAN: {"seed": options["seed"], "iterations": options["night_iterations"]},
        Run.Kind.REPLAN: {"seed": options["seed"], "iterations": options["replan_iterations"]},
    }
    return Rehearsal(find_system(options["system"]), schedule, inputs)


def _parsed(line: bytes | str) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError) as error:
        raise UnreadableMessage(f"That is not JSON ({error}). Give one object a line.") from None

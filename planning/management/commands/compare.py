import json
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from planning.engine.support.errors import PlanningError
from planning.management.solving import (
    add_period_arguments,
    add_solver_arguments,
    at_least,
    budget_from,
)
from planning.models.runs import Method
from planning.services.comparison import (
    COMPARISON_EFFORT,
    USUAL_DRAWS,
    USUAL_REPLAN_MINUTES,
    compare,
)
from stations.commands import SystemCommand, find_system
from stations.plurals import counted

ROW = "{:<18} {:>22} {:>22} {:>22}"
FIGURES = {
    "failures": ("Failures", ",.0f"),
    "lost_rentals": ("  lost rentals", ",.0f"),
    "failed_returns": ("  failed returns", ",.0f"),
    "service_level": ("Service level, %", ".1f"),
    "fines": ("Fines", ",.0f"),
    "stops": ("Stops", ",.0f"),
    "bikes_moved": ("Bikes moved", ",.0f"),
    "km": ("km between stops", ",.0f"),
}
WAYS = {"no_trucks": "No trucks", "actual": "Real crews", "planned": "DRRP"}


class Command(SystemCommand):
    help = "Compare past days' real crews with no trucks and with DRRP. Nothing is published."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_period_arguments(parser)
        add_solver_arguments(parser, usual_effort=COMPARISON_EFFORT, method=Method.SEARCH)
        parser.add_argument(
            "--replan-every",
            type=at_least(0),
            default=USUAL_REPLAN_MINUTES,
            metavar="MINUTES",
            help=f"0 follows the night's plan; default: {USUAL_REPLAN_MINUTES}",
        )
        parser.add_argument(
            "--draws",
            type=at_least(2),
            default=USUAL_DRAWS,
            metavar="N",
            help=f"how often the riders who were turned away are drawn; default: {USUAL_DRAWS}",
        )
        parser.add_argument("--json", action="store_true", help="print the results as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        with budget_from(options) as budget:
            result = compare(
                system,
                options["first"],
                options["last"],
                options["method"],
                budget,
                replan_every=options["replan_every"] or None,
                draws=options["draws"],
            ).as_json()
        self.stdout.write(json.dumps(result) if options["json"] else "\n".join(_in_words(result)))


def _in_words(result: dict[str, Any]) -> Iterator[str]:
    yield _verdict(result["difference"])
    yield ""
    yield ROW.format("", *WAYS.values())
    for key, (label, form) in FIGURES.items():
        if any(result[way][key] for way in WAYS) or key == "failures":
            yield ROW.format(label, *(_cell(result[way], key, form) for way in WAYS))
    riders, moves, crews = result["riders"], result["moves"], result["crews"]
    yield ""
    yield f"From {result['first']} to {result['last']}, with ranges over {result['draws']} draws."
    yield (
        f"Riders: {riders['served']:,} {'from trips' if riders['from'] == 'trips' else 'in all'}, "
        f"{riders['put_back']:,} put back, and {riders['redirected']:,} sent to the full station "
        "that they wanted."
    )
    yield f"Moves ({moves['certainty']}): {moves['basis']}"
    source = "the trucks' shifts" if crews["from"] == "carriers" else "the real moves"
    shifts = counted(crews["shifts"], "shift")
    yield f"DRRP had {shifts} and {crews['hours']:,.0f} hours, from {source}."
    if needless := result["needless_visits"]["count"]:
        yield f"The real crews could have saved {counted(needless, 'visit')}."
    yield from result["notes"]


def _verdict(difference: dict[str, Any]) -> str:
    failures, margin = difference["failures"], difference["margin"]
    more = counted(abs(failures), "more failure" if failures > 0 else "fewer failure")
    finding = f"DRRP would have had {more} than the real crews, give or take {margin:,}."
    is_clear = difference["verdict"] != "unclear"
    return finding if is_clear else f"There is no clear difference. {finding}"


def _cell(side: dict[str, Any], key: str, form: str) -> str:
    if side[key] is None:
        return "unknown"
    mean, least, most = (format(value, form) for value in (side[key], *side["ranges"][key]))
    return mean if least == most else f"{mean} ({least}-{most})"

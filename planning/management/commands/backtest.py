import json
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from planning.engine.model.scope import Scope
from planning.engine.simulation.noise import noise
from planning.engine.simulation.scoring import Score
from planning.engine.support.errors import PlanningError
from planning.management.solving import (
    add_period_arguments,
    add_solver_arguments,
    at_least,
    budget_from,
    write_document,
)
from planning.services.backtest import Backtest, backtest, heeds_contract
from planning.services.loading.recorded import USUAL_EFFORT, Riders
from stations.commands import SystemCommand, find_system
from stations.plurals import counted

ROW = "{:<10} {:>9} {:>10} {:>9} {:>7} {:>6} {:>8} {:>9}"


class Command(SystemCommand):
    help = "Plan past days from earlier trips and replay their own. Nothing is published."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_solver_arguments(parser, usual_effort=USUAL_EFFORT)
        add_period_arguments(parser)
        parser.add_argument(
            "--replan-every",
            type=at_least(1),
            metavar="MINUTES",
            help="replan from the replayed state",
        )
        parser.add_argument(
            "--continuous",
            action="store_true",
            help="carry stock and loads from day to day, through the nights",
        )
        parser.add_argument(
            "--riders",
            choices=[str(each) for each in Riders],
            default=Riders.RECORDED,
            help="restored adds those who were turned away, and needs no trips; default: recorded",
        )
        parser.add_argument(
            "--output", type=Path, metavar="FOLDER", help="write DATE.json for each day"
        )
        parser.add_argument("--json", action="store_true", help="print the results as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        folder = options["output"] and _made(Path(options["output"]))
        with budget_from(options) as budget:
            result = backtest(
                system,
                options["first"],
                options["last"],
                options["method"],
                budget,
                replan_every=options["replan_every"],
                continuous=options["continuous"],
                riders=options["riders"],
            )
        for day in result.days if folder else ():
            write_document(folder / f"{day.date}.json", day.document)
        as_json = options["json"]
        self.stdout.write(json.dumps(result.as_json()) if as_json else "\n".join(_table(result)))


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CommandError(
            f"{folder} cannot be made: {error.strerror}. Give --output a writable folder."
        ) from error
    return folder


def _table(result: Backtest) -> Iterator[str]:
    yield ROW.format("", "", "Failures", "Failures", "", "", "", "").rstrip()
    yield ROW.format("Date", "Requests", "no trucks", result.method, "Cut", "Stops", "km", "Gain")
    for day in result.days:
        yield _row(str(day.date), day.score)
    yield _row("Total", result.total)
    yield from _kinds_in_words(result.total)
    yield from _gain_in_words(result)
    if (cost := result.contract) and heeds_contract(result.method):
        for words, failures, fined in (
            ("Planned for the contract", cost.failures, cost.fined),
            ("Planned for riders alone", cost.failures_if_ignored, cost.fined_if_ignored),
        ):
            breaches = f"{counted(fined.minutes, 'breach minute')}, {fined.money:.0f} in fines"
            yield f"{words}: {counted(failures, 'failure')}, {breaches}."
        if (margin := noise(cost.fines_saved)) is not None:
            yield f"The noise of the difference in fines is ±{margin:.0f}."
    yield from result.notes


def _kinds_in_words(total: Score) -> Iterator[str]:
    figures = total.as_json()
    if Scope.KINDS in total.scope:
        for kind, bike in (("electric", "an e-bike"), ("classic", "a classic bike")):
            yield (
                f"Riders who wanted {bike}: {figures[f'{kind}_requests']}, of whom "
                f"{figures[f'{kind}_lost']} were lost, against {figures[f'{kind}_lost_without']} "
                "with no trucks."
            )
        yield (
            f"Riders who found only the other kind: {figures['took_other_kind']} took it, "
            f"and {figures['lost_for_kind']} were lost."
        )
    if Scope.CHARGING in total.scope:
        yield f"Flat bikes taken or docked to charge: {figures['flat_moved']}."


def _gain_in_words(result: Backtest) -> Iterator[str]:
    total = result.total
    yield (
        f"Gain: {total.riders_value:.0f} for failures avoided and {total.fines_avoided:.0f} for "
        f"fines avoided, less {total.driving_cost:.0f} for driving and {total.stops_cost:.0f} "
        "for stops."
    )
    if result.noise is None:
        yield "Its noise is not known from one day, planned once. Test more days."
        return
    basis = f"{counted(len(result.days), 'day')} and {counted(result.seeds, 'seed')}"
    verdict = " The gain lies within it." if abs(total.full_gain) <= result.noise else ""
    yield f"Its noise is ±{result.noise:.0f}, over {basis}.{verdict}"


def _row(name: str, score: Score) -> str:
    counts = score.requests, score.failures_without, score.failures
    cut, km, gain = f"{score.cut_percent:.1f}%", f"{score.km:.1f}", f"{score.full_gain:.0f}"
    return ROW.format(name, *counts, cut, score.stops, km, gain)

import math
import os
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from planning.engine.model.bike_kinds import Split
from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import FLAT
from planning.engine.support.errors import PlanningError
from planning.management.solving import add_solver_arguments, budget_from, write_document
from planning.models import Plan, Route, Run
from planning.models.learning import DayKind
from planning.services.documents import plan_document
from planning.services.live.decisions import suspended_pins
from planning.services.nightly import plan_day, solution_record
from planning.services.versions.storage import with_itineraries
from planning.stop_tasks import by_kind, instructions
from stations import clock
from stations.commands import SystemCommand, date_argument, find_system
from stations.plurals import counted


class Command(SystemCommand):
    help = "Plan a day now, publish the plan, and print each truck's itinerary."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_solver_arguments(parser)
        parser.add_argument("--date", required=True, type=date_argument, help="as YYYY-MM-DD")
        parser.add_argument("--output", type=Path, metavar="FILE", help="write the plan document")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        if output := options["output"]:
            _require_writable(Path(output))
        started = clock.now()
        with budget_from(options) as budget:
            plan, solution = plan_day(system, options["date"], options["method"], budget)
        # Recorded once it is over: no worker watches this process, so none may take it for lost.
        plan.run = system.runs.create(
            kind=Run.Kind.PLAN,
            state=Run.State.SUCCEEDED,
            date=plan.date,
            method=options["method"],
            time_limit=budget.seconds if math.isfinite(budget.seconds) else None,
            inputs={"iterations": budget.iterations, "seed": budget.seed},
            trigger="Command line",
            progress=1,
            backend=plan.backend,
            fallback_reason=plan.fallback_reason,
            result=solution_record(solution),
            started_at=started,
            finished_at=clock.now(),
        )
        plan.save(update_fields=["run"])

        plan = with_itineraries(system.plans.all()).get(pk=plan.pk)
        if output:
            write_document(Path(output), plan_document(plan))
        self.stdout.write("\n".join(_lines(plan)))


def _require_writable(path: Path) -> None:
    """Refuse a bad output path before the solve, so that a slip costs no time and no plan."""
    if path.is_dir():
        raise CommandError(f"{path} is a folder. Give --output the name of a file.")
    if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"{path} cannot be written. Give --output a file in a writable folder.")


def _lines(plan: Plan) -> Iterator[str]:
    backend = f" on {plan.backend}" if plan.backend else ""
    yield f"{plan.system}, {plan}: {plan.method}{backend}, {plan.seconds:.1f} s"
    if plan.fallback_reason:
        yield f"Not on Gurobi: {plan.fallback_reason}"
    for route in plan.routes.all():
        yield ""
        yield from _itinerary(route)
    yield ""
    yield (
        f"Expected failures: {plan.expected_failures:.0f} with the plan, "
        f"{plan.expected_failures_without:.0f} without."
    )
    if plan.profit is not None:
        bound = "" if plan.profit_bound is None else f", and at most {plan.profit_bound:.0f}"
        yield f"Profit in the paper's model: {plan.profit:.0f}{bound}."
    yield _evidence(plan)
    if plan.demand.get("wish_days"):
        yield _wishes(plan)
    yield from plan.notes
    for pin in suspended_pins(plan).values():
        yield f"{pin.description} is pinned, but suspended: {pin.obstacle}."


def _evidence(plan: Plan) -> str:
    facts = plan.demand
    kind = DayKind(facts["kind_of_day"]).label.lower()
    sources = (("trips", facts["trip_days"]), ("status readings", facts["reading_days"]))
    known = [f"{counted(days, 'day')} of {source}" for source, days in sources if days]
    return f"Planned as a {kind}, from {' and '.join(known) or 'the stock alone'}."


def _wishes(plan: Plan) -> str:
    facts = plan.demand
    source = "the feed" if facts["other_kind_riders"] else "the settings"
    return (
        f"{facts['electric_percent']}% of riders want an e-bike. Going by {source}, "
        f"{facts['other_kind_percent']}% take the other kind where theirs is absent."
    )


def _load(plan: Plan, cargo: Cargo) -> str:
    """A truck's bikes, always in the same width, with the e-bikes among them and the flat ones."""
    electric = f" ({cargo.electric:>2} electric)" if plan.has_kinds else ""
    flat = f" +{cargo[FLAT.index]:>2} flat" if plan.has_charging else ""
    return f"load {cargo.bikes:>2}{electric}{flat}"


def _itinerary(route: Route) -> Iterator[str]:
    stops, zone = route.stop_list, route.plan.system.zone
    if route.is_out and not stops:
        yield f"{route.carrier}: taken out of service by a dispatcher"
        return
    yield f"{route.carrier}: {counted(len(stops), 'stop')}, {route.distance_km:.1f} km"
    start = f"{_load(route.plan, route.start_cargo)}  {route.start_station}"
    rows = [(route.starts_at, f"{'start':<12} {start}")]
    for stop in stops:
        verb = "pick up" if stop.pickup else "drop off"
        move = f"{verb:<8} {stop.bikes:>3}" if stop.bikes else ""
        others = [line.words.lower() for line in instructions(stop) if line.icon != stop.move.icon]
        if stop.bikes and stop.electric is not None:
            others.insert(0, by_kind(stop.bikes, Split.of(stop).electric))
        target = "" if stop.target is None else f" (target {stop.target})"
        place = f"{stop.station}{target}" + (f": {', '.join(others)}" if others else "")
        pin = " [pinned]" if stop.pinned else ""
        rows.append(
            (stop.arrival, f"{move:<12} {_load(route.plan, stop.cargo_after)}  {place}{pin}")
        )
    for starts, ends in route.break_times:
        rows.append((starts, f"break until {ends.astimezone(zone):%H:%M}"))
    if route.end_station:
        blank = " " * len(_load(route.plan, route.start_cargo))
        rows.append((route.ends_at, f"{'end by':<12} {blank}  {route.end_station}"))
    for moment, text in sorted(rows, key=lambda row: row[0]):
        yield f"  {moment.astimezone(zone):%H:%M}  {text}"

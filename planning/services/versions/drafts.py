"""Turns the engine's `Plan` into rows that are checked and complete, but not yet saved."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, NamedTuple

from planning.engine.model import plan as engine
from planning.engine.model.cargo import Cargo
from planning.engine.model.checker import require_valid
from planning.engine.model.problem import Truck
from planning.engine.objective.goals import missed_goals, serves
from planning.models import Plan, Route, Stop
from planning.models.cargo_columns import AT_START
from planning.models.orders import bikes_in_words
from planning.models.plans import new_stop_key
from stations.models import Carrier
from stations.plurals import counted
from stations.revisions import Revision

from ..loading.day import PlanningDay
from ..loading.demand.evidence import demand_record
from .omissions import omissions

if TYPE_CHECKING:
    from planning.engine.objective.outlook import Reason


class Itinerary(NamedTuple):
    route: Route
    stops: list[Stop]


@dataclass(frozen=True)
class VersionDraft:
    """A version's unsaved rows. Making them is slow, and is done before any lock is taken."""

    day: PlanningDay | None  # None for a copy, which expects what its original did
    plan: Plan
    itineraries: list[Itinerary]
    revision: Revision | None = None  # up to which its stops hold the drivers' reports


def draft_plan(day: PlanningDay, solution: engine.Solution) -> VersionDraft:
    from planning.engine.objective.outlook import assess

    problem = day.problem
    require_valid(problem, solution.plan)
    outlook = assess(problem, solution.plan)
    routes = enumerate(solution.plan.routes)
    stops_of_work = {n: sum(not stop.hands_over for stop in route) for n, route in routes}
    plan = Plan(
        system=day.system,
        date=day.date,
        notes=[*day.notes, *solution.notes, *omissions(day, problem, stops_of_work)],
        method=solution.method,
        backend=solution.backend or "",
        fallback_reason=solution.fallback_reason or "",
        profit=solution.profit,
        profit_bound=solution.profit_bound,
        seconds=solution.seconds,
        demand=demand_record(day.learned.evidence, problem.kinds) if day.learned else {},
        expected_from=problem.day.moment(problem.now),
        expected_failures=outlook.failures,
        expected_failures_without=outlook.failures_without,
    )
    plan.scope = reduce(or_, (stop.scope for stop in solution.plan.stops()), problem.scope)
    itineraries = []
    for carrier, truck, stops, reasons in zip(
        day.carriers, problem.trucks, solution.plan.routes, outlook.reasons, strict=True
    ):
        route = route_row(day, plan, carrier, truck)
        route.distance_km = problem.route_km(truck, stops)
        itineraries.append(Itinerary(route, list(_stop_rows(day, carrier, truck, stops, reasons))))
    _note_fines_and_goals(day, solution.plan, [row for _, rows in itineraries for row in rows])
    plan.unmet_goals = list(unmet_goals(day, solution.plan))
    return VersionDraft(day, plan, itineraries)


def with_stable_keys(day: PlanningDay, plan: engine.Plan) -> engine.Plan:
    """Give stops keys that follow from their content, so that equal plans give one document."""

    def keyed(carrier: Carrier, position: int, stop: engine.Stop) -> engine.Stop:
        if stop.hands_over:
            return stop
        station = day.stations[stop.station].code
        facts = (day.system.slug, day.date, carrier.name, position, station, stop.arrival)
        text = "|".join(map(str, (*facts, stop.load_change)))
        return replace(stop, key=hashlib.blake2s(text.encode(), digest_size=6).hexdigest())

    return engine.Plan(
        tuple(
            tuple(keyed(carrier, position, stop) for position, stop in enumerate(route))
            for carrier, route in zip(day.carriers, plan.routes, strict=True)
        )
    )


def route_row(day: PlanningDay, plan: Plan, carrier: Carrier, truck: Truck) -> Route:
    moment = day.problem.day.moment
    return Route(
        plan=plan,
        carrier=carrier,
        start_station=day.stations[truck.start],
        end_station=None if truck.end is None else day.stations[truck.end],
        starts_at=moment(truck.ready),
        ends_at=moment(truck.until),
        breaks=[
            {"start": moment(starts).isoformat(), "end": moment(ends).isoformat()}
            for starts, ends in truck.breaks
        ],
        **dict(zip(AT_START, Cargo.of(truck), strict=True)),
    )


def _stop_rows(
    day: PlanningDay,
    carrier: Carrier,
    truck: Truck,
    stops: engine.Route,
    reasons: Sequence["Reason"],
) -> Iterator[Stop]:
    problem, here = day.problem, truck.start
    moment, leaving = problem.day.moment, problem.leaves_at(truck)
    upkeep, cargo = problem.upkeep, Cargo.of(truck)
    for stop, reason in zip(stops, reasons, strict=True):
        row = Stop(
            key=stop.key or new_stop_key(),
            station=day.stations[stop.station],
            arrival=moment(stop.arrival),
            departure=moment(problem.departure(stop)),
            drive_seconds=problem.drive(here, stop.station, leaving),
            drive_km=float(problem.network.km[here, stop.station]),
            **{key: int(count) for key, count in stop.tasks.items()},
            target=None if stop.target is None else int(stop.target),
            electric=stop.electric,
            expected_electric=stop.expected_electric,
            flat_known=int(upkeep.flat[stop.station]) if upkeep else 0,
            broken_known=int(upkeep.broken[stop.station]) if upkeep else 0,
            cause_is_guessed=upkeep is not None and stop.station in upkeep.guessed,
            hands_over=stop.hands_over,
            saves=float(reason.saves),
            trouble_at=None if reason.trouble_at is None else moment(reason.trouble_at),
        )
        cargo = row.fit_to(carrier, cargo)  # a fixed stop may ask for more than is on board
        yield row
        here, leaving = stop.station, problem.departure(stop)


def _note_fines_and_goals(day: PlanningDay, plan: engine.Plan, rows: Sequence[Stop]) -> None:
    """Note each stop's avoided fine and served goal on its row. `rows` are in the plan's order."""
    for row, stop in zip(rows, plan.stops(), strict=True):
        row.serves_goal = any(serves(stop, goal) for goal in day.problem.goals)
    if day.problem.contract is None:
        return
    from planning.engine.objective.fines import fines_avoided  # loads Numba, which pages do without

    rules = day.system.contract_rules.in_bulk()
    for row, fine in zip(rows, fines_avoided(day.problem, plan), strict=True):
        if fine:
            row.fine_avoided = fine.money
        if fine and (rule := rules.get(fine.rule)):
            row.fine_kind, row.fine_bike_kind = rule.kind, rule.bike_kind


def unmet_goals(day: PlanningDay, plan: engine.Plan) -> Iterator[str]:
    for miss in missed_goals(day.problem, plan):
        goal, time = miss.goal, day.system.units.clock(day.problem.day.moment(miss.at))
        is_short = miss.bikes < (goal.least or 0)
        bound, bikes = ("least", goal.least) if is_short else ("most", goal.most)
        wanted = f"{bound} {bikes_in_words(bikes or 0, goal.kind or '')}"
        yield (
            f"{day.stations[goal.station]} should hold at {wanted} at {time}, "
            f"but about {counted(miss.bikes, 'is', 'are')} expected: {miss.obstacle}."
        )

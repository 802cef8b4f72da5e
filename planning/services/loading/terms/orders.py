"""Dispatchers' closures, events, goals and districts, in the engine's terms."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from planning.engine.learning.disruptions import Crowd, disrupted
from planning.engine.model import conditions
from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import DAY_SECONDS, ServiceDay
from planning.engine.model.conditions import Ban, Shutdown
from planning.engine.model.problem import Truck
from planning.models import Closure, District, Event, Goal
from planning.models.orders import Order
from stations.bike_kinds import KINDS_UNKNOWN
from stations.models import Carrier, Station, System

from ..day import PlanningDay, service_day
from ..fleet.shifts import active_fleet, working_hours

BLOCKED_FOR = dt.timedelta(hours=1)

_Order = TypeVar("_Order", bound=Order)


def with_orders(loaded: PlanningDay) -> PlanningDay:
    system, stations, index = loaded.system, loaded.stations, loaded.index
    problem, day = loaded.problem, loaded.problem.day
    closures = list(_timed(Closure, system, day))
    shutdowns = [
        Shutdown(_covered(closure, stations), start, end)
        for closure, start, end in closures
        if closure.to == Closure.To.RIDERS
    ]
    crowds = [
        # Lifting an event sends the rest of its riders home, and does not hurry them.
        Crowd(_covered(event, stations), start, end, *_riders_within(event, end - start))
        for event, start, end in _timed(Event, system, day)
    ]
    goals, notes = [], []
    for goal, start, end in _timed(Goal, system, day):
        kind = BikeKind(goal.bike_kind) if goal.bike_kind else None
        if kind and not problem.kinds:
            notes += [f"“{goal}” is left out. {KINDS_UNKNOWN}"] if end > 0 else []
        elif (station := index.get(goal.station_id)) is not None:
            goals.append(conditions.Goal(station, start, end, goal.least, goal.most, kind))
    return replace(loaded, problem=disrupted(problem, crowds, shutdowns)).changed(
        *notes,
        bans=tuple(_bans(closures, stations)),
        goals=tuple(goals),
        trucks=tuple(_in_districts(problem.trucks, loaded.carriers, stations)),
    )


def closure_bans(loaded: PlanningDay) -> tuple[Ban, ...]:
    """The closures to trucks as they are now, which may have changed since the day was loaded."""
    return tuple(_bans(_timed(Closure, loaded.system, loaded.problem.day), loaded.stations))


def orders_mark(system: System, date: dt.date) -> object:
    """A value that changes whenever the date's orders, districts or shifts do."""
    day = service_day(system, date)
    periods = [
        (type(order), order.pk, start, end)
        for model in (Closure, Event, Goal)
        for order, start, end in _timed(model, system, day)
    ]
    districts = District.objects.filter(carrier__system=system).order_by("pk")
    hours = {carrier.pk: working_hours(carrier, day) for carrier in active_fleet(system)}
    return periods, list(districts.values_list("carrier", "group", "area")), hours


def is_blocked_road(skip_reason: str) -> bool:
    return "blocked" in skip_reason.casefold()


def _timed(
    model: type[_Order], system: System, day: ServiceDay
) -> Iterator[tuple[_Order, int, int]]:
    """Each time that an order holds on the day or the next, which plans look into."""
    period = day.moment(-DAY_SECONDS), day.moment(day.seconds + DAY_SECONDS)
    for order in model.during(system, *period):
        for starts, ends in order.periods(*period):
            if (start := day.elapsed(starts)) < (end := day.elapsed(ends)):
                yield order, start, end


def _bans(
    closures: Iterable[tuple[Closure, int, int]], stations: Sequence[Station]
) -> Iterator[Ban]:
    for closure, start, end in closures:
        if closure.to == Closure.To.TRUCKS:
            yield from (Ban(station, start, end) for station in _covered(closure, stations))


def _in_districts(
    trucks: Sequence[Truck], carriers: Sequence[Carrier], stations: Sequence[Station]
) -> Iterator[Truck]:
    districts = {each.carrier_id: each for each in District.objects.filter(carrier__in=carriers)}
    for truck, carrier in zip(trucks, carriers, strict=True):
        if district := districts.get(carrier.pk):
            truck = replace(truck, district=frozenset(_covered(district, stations)))
        yield truck


def _riders_within(event: Event, seconds: int) -> tuple[float, float]:
    share = seconds / (event.ends_at - event.starts_at).total_seconds()
    return event.arriving * share, event.leaving * share


def _covered(place: Closure | District | Event, stations: Sequence[Station]) -> list[int]:
    return [n for n, station in enumerate(stations) if place.covers(station)]

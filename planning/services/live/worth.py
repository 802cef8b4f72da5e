"""What one bike more or fewer is worth at each station now. Nothing is learned or compiled."""

import datetime as dt
import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from django.core.cache import cache

from planning.engine.learning.demand.calendar import SLOTS_A_DAY
from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import DAY_SECONDS
from planning.engine.objective.bike_worth import Worth, bike_worth
from planning.engine.stock.projection import Visit
from planning.engine.support.arrays import Floats
from planning.engine.support.errors import PlanningError
from planning.models import Closure, Event, Route
from stations.directory import directory_of
from stations.models import System
from stations.plurals import counted
from stations.readings import latest_readings
from stations.revisions import Part, revision_of

from ..loading.day import PlanningDay
from ..loading.demand.learning import STOCK_ALONE_WINDOW
from ..loading.demand.rows import has_riders
from ..loading.fleet.routes import AROUND_SHIFT, routes_around
from ..loading.fleet.shifts import active_fleet, current_date, working_day
from ..loading.fleet.stops import visits_made
from ..loading.fleet.trucks import TruckStatus, statuses_of
from ..loading.problems import load_day_from
from ..loading.stations.states import Readings, by_position
from ..loading.stations.stock import Stock, live_stock, with_stock
from ..loading.stations.stock_notes import STALE_SECONDS
from ..loading.tomorrow import trucks_on_shift
from ..loading.usual_demand import UsualDemand, load_usual_demand

HORIZON = dt.timedelta(seconds=DAY_SECONDS)
CACHE_SECONDS = 60


class Gain(NamedTuple):
    """What a change of stock gains. Both figures are negative if it does harm."""

    failures_avoided: float
    money: float


class Changes(NamedTuple):
    """A stock, and what one bike more or fewer gains; None where that is impossible."""

    bikes: int
    one_more: Gain | None
    one_fewer: Gain | None


class StationWorth(NamedTuple):
    is_closed: bool
    free_docks: int
    read_at: dt.datetime | None  # when the reading that the stock rests on was measured
    bikes_read: int | None
    is_stale: bool
    next_visit: dt.datetime | None
    changes: dict[BikeKind | None, Changes]  # None stands for any bike


class SystemWorth(NamedTuple):
    at: dt.datetime
    until: dt.datetime
    demand_date: dt.date
    has_plan: bool
    stations: dict[int, StationWorth]  # by pk
    notes: list[str]


def worth_revision(system: System, now: dt.datetime) -> int:
    """The revision number, but of the news only closures and events: positions change too often."""
    revision = revision_of(system.pk).number(without=(Part.NEWS,))
    orders = [
        (model.__name__, order.pk, order.starts_at, order.ends_at, order.lifted_at)
        for model in (Closure, Event)
        for order in model.during(system, now, now + HORIZON)
    ]
    return revision + zlib.crc32(repr(orders).encode())


def load_worth(system: System, now: dt.datetime, revision: int) -> SystemWorth:
    """The worth at this `worth_revision` and minute, which all who ask share."""
    key = f"worth:{system.pk}:{revision}:{now.timestamp() // 60:.0f}"
    worth: SystemWorth | None = cache.get(key)
    if worth is None:
        cache.set(key, worth := _work_out(system, now), CACHE_SECONDS)
    return worth


def _work_out(system: System, now: dt.datetime) -> SystemWorth:
    hours = working_day(system, current_date(system, now))
    hours = hours.covering(hours.elapsed(now), hours.elapsed(now) + 1)
    if (usual := load_usual_demand(system, hours.date)) is None:
        raise PlanningError(
            "A bike's worth rests on the demand that was learned for a plan, and there is none. "
            "Make a plan for today."
        )
    second = hours.elapsed(now)
    routes = routes_around(system, now, directory_of(system).carriers)
    driven = [r for r in routes if r.plan.date == hours.date or r.ends_at > now - AROUND_SHIFT]
    crews = statuses_of(driven, now)
    begun = [stop for crew in crews for stop in crew.begun]
    by_pk = visits_made(begun, hours, {stop.station_id: stop.station_id for stop in begun})
    by_night = [visit for visit in by_pk if visit.second <= 0]
    day = usual.following_the_day(load_day_from(system, hours, usual.learned_for, by_night))

    made = (visit for visit in visits_made(begun, hours, day.index) if visit.second > 0)
    stock = live_stock(system, day.stations, day.problem, second, made)
    problem = with_stock(system, day.stations, replace(day.problem, now=second), stock)
    day = replace(day, problem=problem)
    to_come = sorted(_visits_to_come(day, crews), key=lambda visit: visit.second)
    worth = bike_worth(problem, to_come, second + DAY_SECONDS, _unplanned_trucks(day, routes))

    stations = dict(_stations(day, stock, to_come, worth))
    has_plan = any(route.plan.date == day.date for route in routes)
    notes = list(_notes(day, usual, has_plan, stations))
    at, until = hours.moment(second), hours.moment(second + DAY_SECONDS)
    return SystemWorth(at, until, usual.date, has_plan, stations, notes)


def _visits_to_come(day: PlanningDay, crews: Sequence[TruckStatus]) -> Iterator[Visit]:
    """The stops that crews will still make. A crew that is not heard from keeps its times."""
    for crew in (crew for crew in crews if not crew.is_out and crew.now < crew.route.ends_at):
        on_time = [(stop, stop.arrival) for stop in crew.remaining if stop.arrival >= crew.now]
        for stop, arrives in on_time if crew.is_silent else crew.expected_arrivals:
            is_made = not stop.is_begun and arrives < crew.route.ends_at
            if is_made and stop.load_change and stop.station_id in day.index:
                bikes, most = -stop.load_change, stop.split.electric
                second, station = day.problem.day.elapsed(arrives), day.index[stop.station_id]
                yield Visit(second, station, bikes, stop.target, max(min(bikes, most), -most))


def _unplanned_trucks(day: PlanningDay, routes: Sequence[Route]) -> Floats:
    """The trucks on shift on dates without a plan, in each half hour of the day and the next."""
    hours, planned = day.problem.day, {route.plan.date for route in routes}
    dates = {day.date + dt.timedelta(days) for days in range(3)} - planned
    slots = np.arange(hours.slots + SLOTS_A_DAY)
    return trucks_on_shift(hours, slots, dates, active_fleet(day.system))


def _stations(
    day: PlanningDay, stock: Stock, to_come: Sequence[Visit], worth: dict[BikeKind | None, Worth]
) -> Iterator[tuple[int, StationWorth]]:
    problem, readings = day.problem, _readings_used(day, stock)
    now, shutdowns = problem.now, problem.shutdowns
    closed = problem.closed.union(*(s.stations for s in shutdowns if s.overlaps(now, now + 1)))
    barred = closed | stock.states.not_returning, closed | stock.states.not_renting
    visits = {visit.station: problem.day.moment(visit.second) for visit in reversed(to_come)}
    bikes = {kind: problem.stock_of(kind).tolist() for kind in worth}
    figures = {kind: np.transpose(each).tolist() for kind, each in worth.items()}

    def changes(n: int, kind: BikeKind | None) -> Changes:
        gains = (
            None if n in where or math.isnan(gain[0]) else Gain(*gain)
            for gain, where in zip(figures[kind][n], barred, strict=True)
        )
        return Changes(bikes[kind][n], *gains)

    for n, station in enumerate(day.stations):
        if has_riders(station):
            read_at = reading.measured_at if (reading := readings.get(n)) else None
            state = StationWorth(
                is_closed=n in closed,
                free_docks=int(stock.docks[n] - stock.bikes[n]),
                read_at=read_at,
                bikes_read=reading.bikes if reading else None,
                is_stale=read_at is None or now - problem.day.elapsed(read_at) > STALE_SECONDS,
                next_visit=visits.get(n),
                changes={kind: changes(n, kind) for kind in worth},
            )
            yield station.pk, state


def _readings_used(day: PlanningDay, stock: Stock) -> Readings:
    """Each station's last reading of the day, or else the one that the morning's stock is from."""
    start, readings = day.problem.day.start, stock.states.readings
    unread = [station.pk for n, station in enumerate(day.stations) if n not in readings]
    night = latest_readings(day.system, start, start - STOCK_ALONE_WINDOW, stations=unread)
    return by_position(day.stations, night) | readings


def _notes(
    day: PlanningDay, usual: UsualDemand, has_plan: bool, stations: dict[int, StationWorth]
) -> Iterator[str]:
    in_use = [each for each in stations.values() if not each.is_closed]
    if stale := sum(each.is_stale and each.read_at is not None for each in in_use):
        yield (
            f"Status is over {STALE_SECONDS // 60} minutes old at {counted(stale, 'station')}, "
            "where the stock is carried forward at the expected rates."
        )
    if unread := sum(each.read_at is None for each in in_use):
        yield f"The stock is a guess at {counted(unread, 'station')} without a recent reading."
    if not has_plan:
        yield f"No plan is published for {day.date}, so that day's stops are unknown."
    if usual.date != day.date:
        yield f"The demand is that learned for {usual.date}, by the kind of day."
    if newer := len(stations.keys() - usual.station_ids.tolist()):
        yield f"No riders are expected at {counted(newer, 'station')} added since the last plan."

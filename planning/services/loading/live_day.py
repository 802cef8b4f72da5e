"""A stored plan and what has happened since, as the engine's problem; and the way back."""

import datetime as dt
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import TypeVar

from planning.engine import plan as engine
from planning.engine.network import great_circle_km
from planning.engine.problem import Problem, Truck
from planning.engine.replanning import Whereabouts
from planning.engine.stock.drift import Move
from planning.models import Plan, Route, Stop
from stations.models import System

from ..versions.drafts import Draft, Itinerary, draft_plan, route_row
from ..versions.stop_states import reported_at, stop_reports
from .demand import follow_day
from .problems import PlanningDay, load_day
from .stock import live_stock, with_stock
from .trucks import TruckStatus, drive_time, km_between, truck_statuses

# How long replans keep trucks from a station whose stop was skipped or removed.
STAY_AWAY = dt.timedelta(hours=1)
# A truck this much nearer to its next stop than its last one was has left for it.
ON_THE_WAY_KM = 0.2

_Row = TypeVar("_Row", Route, Stop)


@dataclass(frozen=True, eq=False)
class LiveDay:
    morning: PlanningDay
    plan: Plan | None
    present: Problem  # with the trucks still as their shifts began
    whereabouts: Sequence[Whereabouts]
    statuses: dict[int, TruckStatus]  # by carrier pk; some may have left the fleet since
    shunned: frozenset[int]  # stations closed in `present` only for a skip or a removal
    notes: tuple[str, ...]

    @property
    def open_keys(self) -> set[str]:
        return {stop.key for where in self.whereabouts for stop in where.ahead}

    @property
    def finished_keys(self) -> set[str]:
        return {stop.key for status in self.statuses.values() for stop in status.reported}

    @property
    def has_lost_stops(self) -> bool:
        """Whether a truck or a station that the plan counts on is no more."""
        told = (stop for status in self.statuses.values() for stop in status.remaining)
        return not {stop.key for stop in told if not stop.is_reported} <= self.open_keys


def load_followed_day(system: System, date: dt.date, now: dt.datetime) -> PlanningDay:
    """The day from its start, with the rates still to come adjusted to the day so far."""
    day = load_day(system, date)
    problem, second = day.problem, day.problem.day.elapsed(now)
    if not 0 < second < problem.day.seconds:
        return day
    demand = follow_day(system, day.stations, problem.day, problem.demand, second)
    return replace(day, problem=replace(problem, demand=demand))


def change_token(morning: PlanningDay) -> tuple[int, int]:
    """Changes whenever a version is stored or published, or a stop is reported on."""
    system, date = morning.system, morning.date
    current = system.plans.filter(date=date).exclude(state=Plan.State.SUPERSEDED)
    return sum(current.values_list("pk", flat=True)), stop_reports(system.pk, date).count()


def load_live_day(morning: PlanningDay, plan: Plan | None, now: dt.datetime) -> LiveDay:
    """A day that is over can still be worked on, to try things out: it is taken from its start."""
    problem, clock = morning.problem, morning.problem.day
    second = clock.elapsed(now)
    reader = _Reader(morning, second if 0 < second < clock.seconds else 0)
    statuses = {s.carrier.pk: s for s in truck_statuses(plan, now)} if plan else {}
    reported = [stop for status in statuses.values() for stop in status.reported]
    finished = {stop.key for stop in reported}
    whereabouts = [
        reader.whereabouts(truck, statuses.get(carrier.pk), finished)
        for carrier, truck in zip(morning.carriers, problem.trucks, strict=True)
    ]
    stock = live_stock(
        morning.system, morning.stations, problem, reader.now, reader.moves(reported)
    )
    visited = {stop.station for where in whereabouts for stop in where.ahead}
    present = with_stock(morning.system, morning.stations, replace(problem, now=reader.now), stock)
    shunned = reader.shunned(plan, reported) - visited - present.closed - present.depots
    present = replace(present, closed=present.closed | shunned)
    return LiveDay(morning, plan, present, whereabouts, statuses, shunned, stock.notes)


def draft_revision(live: LiveDay, problem: Problem, solution: engine.Solution) -> Draft:
    """The next version: each truck's reported stops as they are, and then the solution's."""
    morning = live.morning
    draft = draft_plan(replace(morning, problem=problem, notes=live.notes), solution)
    plan = draft.plan
    if live.plan is not None:
        plan.based_on, plan.avoided = live.plan, dict(live.plan.avoided)
    itineraries = [
        _whole_day(live, plan, n, stops) for n, (_, stops) in enumerate(draft.itineraries)
    ]
    on_shift = {carrier.pk for carrier in morning.carriers}
    for pk, status in live.statuses.items():
        if pk not in on_shift and status.reported:
            route, stops = _copied(status.route), [_copied(stop) for stop in status.reported]
            route.plan, route.distance_km = plan, _km(stops)
            itineraries.append(Itinerary(route, stops))
    return replace(draft, itineraries=itineraries)


def _whole_day(live: LiveDay, plan: Plan, n: int, ahead: list[Stop]) -> Itinerary:
    morning, where, network = live.morning, live.whereabouts[n], live.present.network
    carrier = morning.carriers[n]
    truck, status = morning.problem.trucks[n], live.statuses.get(carrier.pk)
    behind = [_copied(stop) for stop in status.reported] if status else []
    for stop in ahead:
        stop.pinned = stop.key in where.pinned

    def index(stop: Stop) -> int:
        return network.index.get(stop.station.code, where.station)

    here = index(last) if (last := _last_visited(behind)) else truck.start
    if ahead:
        leg = here, index(ahead[0])
        ahead[0].drive_km = float(network.km[leg])
        ahead[0].drive_seconds = round(network.drive_seconds[leg])
        here = index(ahead[-1])
    route = route_row(morning, plan, carrier, truck)
    way_home = 0.0 if truck.end is None or where.is_out else float(network.km[here, truck.end])
    route.is_out, route.distance_km = where.is_out, _km([*behind, *ahead]) + way_home
    return Itinerary(route, [*behind, *ahead])


def _was_visited(stop: Stop) -> bool:
    return stop.state != Stop.State.SKIPPED or stop.arrived_at is not None


def _last_visited(reported: Sequence[Stop]) -> Stop | None:
    return max(filter(_was_visited, reversed(reported)), key=reported_at, default=None)


def _km(stops: Sequence[Stop]) -> float:
    return sum(stop.drive_km for stop in stops if _was_visited(stop))


def _copied(row: _Row) -> _Row:
    row = copy(row)
    row.pk = None
    row._state.adding = True
    return row


class _Reader:
    """Puts stored stops and reports into the engine's terms, at one moment."""

    def __init__(self, morning: PlanningDay, now: int) -> None:
        self.morning, self.now = morning, now
        self.clock = morning.problem.day
        self.index = {station.pk: n for n, station in enumerate(morning.stations)}

    def whereabouts(
        self, truck: Truck, status: TruckStatus | None, finished: set[str]
    ) -> Whereabouts:
        if status is None:
            return Whereabouts(truck.start, truck.ready, truck.load)
        rows = [s for s in status.remaining if s.key not in finished and s.station_id in self.index]
        last = _last_visited(status.reported)
        where = Whereabouts(
            station=self.index.get(last.station_id, truck.start) if last else truck.start,
            free_at=max((self._second(reported_at(s)) for s in status.reported), default=0),
            load=status.load,
            ahead=tuple(map(self.stop, rows)),
            pinned=frozenset(row.key for row in rows if row.pinned),
            is_out=status.is_out,
        )
        if (at_work := status.next_stop) and at_work.is_reported:
            done_at = where.free_at + self.morning.problem.rules.service_seconds(at_work.bikes)
            load = truck.load_after(where.load, engine.Stop(0, 0, at_work.pickup, at_work.dropoff))
            return replace(where, free_at=max(done_at, self.now), load=load)
        if status.position and status.position_at and self.now:
            return self._as_seen(where, status.position, self._second(status.position_at))
        return where

    def stop(self, row: Stop) -> engine.Stop:
        station, arrival = self.index[row.station_id], self.clock.elapsed(row.arrival)
        return engine.Stop(station, arrival, row.pickup, row.dropoff, row.target, row.key)

    def moves(self, reported: Sequence[Stop]) -> Iterator[Move]:
        """A reading taken while a driver was at work counts the bikes if it came after halfway."""
        for stop in reported:
            half = (stop.departure - stop.arrival) / 2
            halfway = stop.finished_at - half if stop.finished_at else reported_at(stop) + half
            if stop.station_id in self.index:
                at = max(self.clock.elapsed(halfway), 1)
                yield Move(at, self.index[stop.station_id], stop.load_change)

    def shunned(self, plan: Plan | None, reported: Sequence[Stop]) -> frozenset[int]:
        avoided = plan.avoided.items() if plan else ()
        spells = [(int(pk), dt.datetime.fromisoformat(until)) for pk, until in avoided]
        skipped = (stop for stop in reported if stop.state == Stop.State.SKIPPED)
        spells += [(stop.station_id, reported_at(stop) + STAY_AWAY) for stop in skipped]
        return frozenset(
            self.index[pk]
            for pk, until in spells
            if pk in self.index and self.clock.elapsed(until) > self.now
        )

    def _second(self, moment: dt.datetime) -> int:
        return min(self.clock.elapsed(moment), self.now)

    def _as_seen(self, where: Whereabouts, position: tuple[float, float], at: int) -> Whereabouts:
        """Move the truck to the station nearest to where it was last seen, if that is news."""
        if at < where.free_at:
            return where
        stations, network = self.morning.stations, self.morning.problem.network

        def reaches(station: int) -> int:
            drive = drive_time(self.morning.system, position, stations[station])
            return at + round(drive.total_seconds())

        eta = None
        if where.ahead:
            goal, here = where.ahead[0].station, where.station
            whole_way = km_between((network.lat[here], network.lon[here]), stations[goal])
            if km_between(position, stations[goal]) < whole_way - ON_THE_WAY_KM:
                eta = reaches(goal)
        nearest = int(great_circle_km(*position, network.lat, network.lon).argmin())
        return replace(where, station=nearest, free_at=reaches(nearest), eta=eta)

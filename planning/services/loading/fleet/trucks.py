"""Tells where each truck is in its day, from its stored state, its route and the clock."""

import datetime as dt
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from django.db.models import QuerySet

from planning.engine.model.cargo import Cargo
from planning.engine.model.network import Position
from planning.models import Plan, Route, Stop, TruckState
from stations.models import Carrier
from stations.sql import prepared

from ..day import PlanningDay
from ..planned import planned_day
from .routes import route_worked, routes_around, routes_of, with_stops

# A delay below this is part of any day's driving, and is not mentioned.
LATE_SECONDS = 10 * 60
FAR_BEHIND_SECONDS = 20 * 60


@dataclass(eq=False)
class TruckStatus:
    route: Route
    state: TruckState  # not stored, if nothing has been reported
    now: dt.datetime
    planned_day: Callable[[dt.date], PlanningDay | None]  # looked up once for the whole fleet

    @property
    def carrier(self) -> Carrier:
        return self.route.carrier

    @cached_property
    def stops(self) -> list[Stop]:
        stops = self.route.stop_list
        for stop in () if self.carrier.sends_reports else stops:
            stop.is_presumed = stop.arrival <= self.now and not stop.is_reported
        return stops

    @cached_property
    def begun(self) -> list[Stop]:
        """The stops that the truck has arrived at, done or skipped."""
        return [stop for stop in self.stops if stop.is_begun]

    @cached_property
    def remaining(self) -> list[Stop]:
        """The stop at which it is at work, if any, and those still to come.

        A stop that the driver has passed without a word is not waited for, unless it is pinned.
        """
        if self.route.is_out or not self.begun:
            return [] if self.route.is_out else self.stops
        last = self.begun[-1]
        is_there = self.now < last.departure if last.is_presumed else not last.finished_at
        ahead = (stop for stop in self.stops if stop.position > last.position or stop.pinned)
        return [*([last] if is_there else []), *(stop for stop in ahead if not stop.is_begun)]

    @property
    def next_stop(self) -> Stop | None:
        return self.remaining[0] if self.remaining else None

    @cached_property
    def last_visited(self) -> Stop | None:
        visited = (stop for stop in reversed(self.begun) if stop.was_visited)
        return max(visited, key=lambda stop: stop.reported_at, default=None)

    @property
    def free_at(self) -> dt.datetime:
        """When the crew last reported on a stop, or else when its shift starts."""
        return max((stop.reported_at for stop in self.begun), default=self.route.starts_at)

    @property
    def position(self) -> Position | None:
        lat, lon = self.state.lat, self.state.lon
        return None if lat is None or lon is None else (lat, lon)

    @cached_property
    def cargo(self) -> Cargo:
        known_at = self.state.cargo_at
        cargo = (self.state.cargo if known_at else self.route.start_cargo).counted(self.carrier)
        for stop in () if self.carrier.sends_reports else self.begun:
            is_since = stop.is_presumed and (known_at is None or stop.departure > known_at)
            if is_since and stop is not self.next_stop:
                cargo = stop.leaves(self.carrier, cargo)
        return cargo

    @property
    def load(self) -> int:
        return self.cargo.bikes

    @property
    def is_out(self) -> bool:
        return self.route.is_out or not self.carrier.active

    @property
    def is_heard(self) -> bool:
        """Whether its crew has reported anything today."""
        return bool(self.state.cargo_at or self.position)

    @cached_property
    def delay_seconds(self) -> int:
        """How much later than planned the next stop begins, or its work has run over."""
        stop = self.next_stop
        if stop is None or self.now >= self.route.ends_at or not self.carrier.sends_reports:
            return 0
        if stop.arrived_at:
            ready = max(stop.arrived_at, self.now - (stop.departure - stop.arrival))
        else:
            ready = max(self.now, self._reaches(stop))
        return max(round((ready - stop.arrival).total_seconds()), 0)

    @property
    def is_silent(self) -> bool:
        """Whether the truck is overdue without any report. Its driver may just work from paper."""
        return self.delay_seconds >= LATE_SECONDS and not self.begun and not self.position

    @property
    def is_delayed(self) -> bool:
        return self.delay_seconds >= LATE_SECONDS and not self.is_silent

    @property
    def is_late(self) -> bool:
        return self.delay_seconds >= FAR_BEHIND_SECONDS

    @cached_property
    def expected_arrivals(self) -> list[tuple[Stop, dt.datetime]]:
        """The remaining stops. A delay passes from each to the next until a wait absorbs it."""
        arrivals, leaves = [], None
        for stop in self.remaining:
            if leaves is None:
                arrives = stop.arrival + dt.timedelta(0, self.delay_seconds)
            else:
                arrives = max(stop.arrival, leaves + dt.timedelta(0, stop.drive_seconds))
            leaves = arrives + (stop.departure - stop.arrival)
            arrivals.append((stop, arrives))
        return arrivals

    def _reaches(self, stop: Stop) -> dt.datetime:
        seen_at = self.state.position_at
        if self.position and seen_at and seen_at >= self.free_at:
            day = self.planned_day(self.route.plan.date)
            if day and stop.station_id in day.index:
                leaving = day.problem.day.elapsed(seen_at)
                drive = day.problem.drive(self.position, day.index[stop.station_id], leaving)
                return seen_at + dt.timedelta(seconds=drive)
        return self.free_at + dt.timedelta(seconds=stop.drive_seconds)


def current_route(carrier: Carrier, now: dt.datetime) -> Route | None:
    return route_worked(routes_around(carrier.system, now, [carrier.pk]), now)


def truck_statuses(plan: Plan, now: dt.datetime) -> list[TruckStatus]:
    return statuses_of(routes_of(plan), now)


def statuses_of(routes: Sequence[Route], now: dt.datetime) -> list[TruckStatus]:
    """The status of each route's truck. The routes must all be of one system."""
    if not routes:
        return []
    days = [(route.carrier_id, route.plan.date) for route in routes]
    dates = [date for _, date in days]
    stored = truck_states({carrier for carrier, _ in days}, min(dates), max(dates))
    states = {(state.carrier_id, state.date): state for state in stored}
    day = cache(partial(planned_day, routes[0].plan.system))
    return [
        TruckStatus(route, states.get((pk, date)) or TruckState(carrier_id=pk, date=date), now, day)
        for route, (pk, date) in zip(with_stops(routes), days, strict=True)
    ]


@prepared
def truck_states(carriers: Collection[int], first: dt.date, last: dt.date) -> QuerySet[TruckState]:
    states = TruckState.objects.filter(carrier__in=carriers, date__range=(first, last))
    return states.order_by("date")

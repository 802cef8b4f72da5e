"""Where each truck is in its day, going by what its driver has reported."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import BigIntegerField, F, Func, Prefetch, Q, QuerySet, Value

from planning.engine.network import great_circle_km
from planning.models import Plan, Report, Route, Stop
from stations.models import Carrier, Station, System

from ..versions.stop_states import reported_at
from .cargo import batteries_since, broken_since, is_after

FAR_BEHIND_SECONDS = 20 * 60
# Phones' clocks run a little fast. A report dated later than this is not used until its time.
CLOCK_SLACK = dt.timedelta(minutes=5)
# Crews look at their route before they set out, and come home late.
AROUND_SHIFT = dt.timedelta(hours=1)
ONE_DAY = dt.timedelta(days=1)

SHIFT = ("plan__date", "starts_at", "ends_at")  # of a route
Shift = tuple[dt.date, dt.datetime, dt.datetime]


@dataclass(frozen=True)
class TruckStatus:
    route: Route
    reported: list[Stop]  # arrived at, done or skipped
    remaining: list[Stop]  # the next stop first, which the truck may have arrived at
    position: tuple[float, float] | None  # latitude and longitude
    position_at: dt.datetime | None
    load: int
    delay_seconds: int
    count: Report | None = None  # the last that said what is on board
    broken: int = 0  # bikes on board, beside `load`
    batteries: int = 0  # that are charged

    @property
    def carrier(self) -> Carrier:
        return self.route.carrier

    @property
    def next_stop(self) -> Stop | None:
        return self.remaining[0] if self.remaining else None

    @property
    def is_out(self) -> bool:
        return self.route.is_out or not self.carrier.active

    @property
    def has_other_cargo(self) -> bool:
        """Than the broken bikes and batteries with which its route was planned to start."""
        return (self.broken, self.batteries) != (
            self.route.start_broken,
            self.route.start_batteries,
        )

    @property
    def is_late(self) -> bool:
        return self.delay_seconds >= FAR_BEHIND_SECONDS


class _Latest(NamedTuple):
    """A truck's last report that gave each of these."""

    position: Report | None
    load: Report | None
    broken: Report | None
    batteries: Report | None


def truck_statuses(plan: Plan, now: dt.datetime) -> list[TruckStatus]:
    return statuses_of(Route.objects.filter(plan=plan), now)


def truck_status(route: Route, now: dt.datetime) -> TruckStatus:
    return statuses_of(Route.objects.filter(pk=route.pk), now)[0]


def current_route(carrier: Carrier, now: dt.datetime) -> Route | None:
    routes = _published_routes(carrier).filter(plan__date=working_date(carrier, now))
    return _with_stops(routes).first()


def working_date(carrier: Carrier, moment: dt.datetime) -> dt.date:
    """The date of the shift that the truck is on, about to begin or just off; else of service."""
    today = carrier.system.service_date(moment)
    near = _published_routes(carrier).filter(may_be_worked(moment, today))
    return date_worked(near.values_list(*SHIFT), moment, today)


def may_be_worked(moment: dt.datetime, today: dt.date) -> Q:
    """The routes among which `date_worked` chooses."""
    is_near = Q(starts_at__lte=moment + AROUND_SHIFT, ends_at__gt=moment - AROUND_SHIFT)
    return Q(plan__date__range=(today - ONE_DAY, today + ONE_DAY)) & (is_near | Q(plan__date=today))


def date_worked(shifts: Collection[Shift], moment: dt.datetime, today: dt.date) -> dt.date:
    for slack in (dt.timedelta(), AROUND_SHIFT):
        if dates := [date for date, start, end in shifts if start - slack <= moment < end + slack]:
            return max(dates)
    return today


def _published_routes(carrier: Carrier) -> QuerySet[Route]:
    return carrier.routes.filter(plan__system=carrier.system_id, plan__state=Plan.State.PUBLISHED)


def km_between(position: tuple[float, float], station: Station) -> float:
    """As the crow flies; 0 for a station that has lost its position."""
    if station.lat is None or station.lon is None:
        return 0.0
    return float(great_circle_km(*position, station.lat, station.lon))


def drive_time(system: System, position: tuple[float, float], station: Station) -> dt.timedelta:
    km = km_between(position, station) * system.detour_factor
    return dt.timedelta(hours=km / system.speed_kmh)


def _with_stops(routes: QuerySet[Route]) -> QuerySet[Route]:
    stops = Prefetch("stops", Stop.objects.select_related("station"))
    related = ("plan__system", "carrier", "start_station", "end_station")
    return routes.select_related(*related).prefetch_related(stops)


def statuses_of(routes: QuerySet[Route], now: dt.datetime) -> list[TruckStatus]:
    rows = _with_stops(routes).annotate(
        seen=_last_report_with("lat", now),
        counted=_last_report_with("load", now),
        broken=_last_report_with("broken_load", now),
        charged=_last_report_with("batteries", now),
    )
    wanted = [(row.seen, row.counted, row.broken, row.charged) for row in rows]
    reports = Report.objects.in_bulk({pk for pks in wanted for pk in pks if pk})
    latest = (_Latest(*map(reports.get, pks)) for pks in wanted)
    return [_status(row, said, now) for row, said in zip(rows, latest, strict=True)]


def _last_report_with(column: str, now: dt.datetime) -> Func:
    """Its id, for a route. In SQL, to spare each driver's request four of the ORM's subqueries."""
    return Func(
        _compared("said.carrier_id =", F("carrier")),
        _compared("said.date =", F("plan__date")),
        _compared("said.at <=", Value(now + CLOCK_SLACK)),
        arg_joiner=" AND ",
        template=f"(SELECT said.id FROM planning_report said WHERE said.{column} IS NOT NULL "
        "AND %(expressions)s ORDER BY said.at DESC, said.id DESC LIMIT 1)",
        output_field=BigIntegerField(),
    )


def _compared(how: str, value: F | Value) -> Func:
    return Func(value, template=f"{how} %(expressions)s")


def _status(route: Route, latest: _Latest, now: dt.datetime) -> TruckStatus:
    seen, counted = latest.position, latest.load
    stops = list(route.stops.all())
    reported = [stop for stop in stops if stop.is_reported]
    remaining = [] if route.is_out else _remaining(stops, reported)
    position = None
    if seen and seen.lat is not None and seen.lon is not None:
        position = seen.lat, seen.lon
    position_at = seen.at if seen else None
    delay = 0
    if remaining and now < route.ends_at:
        ready = _ready_for(remaining[0], route, reported, position, position_at, now)
        delay = max(round((ready - remaining[0].arrival).total_seconds()), 0)
    finished = [stop for stop in reported if stop not in remaining[:1]]
    load = load_since(route, finished, counted)
    broken = min(broken_since(route, finished, latest.broken), route.carrier.capacity - load)
    batteries = batteries_since(route, finished, latest.batteries)
    return TruckStatus(
        route, reported, remaining, position, position_at, load, delay, counted, broken, batteries
    )


def _remaining(stops: Sequence[Stop], reported: Sequence[Stop]) -> list[Stop]:
    """A stop that the driver has passed without a word is not waited for, unless it is pinned."""
    if not reported:
        return list(stops)
    last = reported[-1]
    at_work = [last] if last.state == Stop.State.ARRIVED else []
    open_stops = (stop for stop in stops if not stop.is_reported)
    return at_work + [stop for stop in open_stops if stop.position > last.position or stop.pinned]


def load_since(route: Route, finished: Sequence[Stop], counted: Report | None) -> int:
    """The last count on board, and what has been moved since."""
    load = route.start_load
    if counted and counted.load is not None:
        load = counted.load
        finished = [stop for stop in finished if is_after(stop, counted)]
    for stop in sorted(finished, key=reported_at):
        load = min(max(load + stop.load_change, 0), route.carrier.capacity)
    return min(load, route.carrier.capacity)


def _ready_for(
    stop: Stop,
    route: Route,
    reported: Sequence[Stop],
    position: tuple[float, float] | None,
    position_at: dt.datetime | None,
    now: dt.datetime,
) -> dt.datetime:
    """When work at the truck's next stop begins, as far as the rest of its day is concerned."""
    if stop.arrived_at:
        return max(stop.arrived_at, now - (stop.departure - stop.arrival))
    left_at = max(map(reported_at, reported), default=route.starts_at)
    if position and position_at and position_at >= left_at:
        return max(now, position_at + drive_time(route.plan.system, position, stop.station))
    return max(now, left_at + dt.timedelta(seconds=stop.drive_seconds))

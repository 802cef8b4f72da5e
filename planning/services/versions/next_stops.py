"""Fitting the next stops of published routes to the trucks' cargo and the stations' stock.

The rule is the engine's. This gives it what it needs, and changes the published version in place.
"""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from planning.engine.live.next_stops import (
    FORESEEABLE,
    NEXT_STOPS,
    Call,
    Crew,
    fit_next_stops,
)
from planning.engine.live.offers import Reading
from planning.engine.model import plan as engine
from planning.engine.model.problem import Truck
from planning.engine.model.scope import Scope
from planning.models import DroppedStop, Plan, Route, Stop
from planning.models.cargo_columns import AFTER_STOP
from stations.directory import directory_of
from stations.models import System
from stations.readings import latest_readings
from stations.revisions import Revision, lock, revise, revision_of
from stations.sql import insert, prepared, update
from stations.upkeep import UpkeepBacklog, standing_backlogs

from ..live.progress import by_its_stops
from ..loading.day import PlanningDay
from ..loading.fleet.routes import AROUND_SHIFT, ONE_DAY, is_driven, routes_around, without_index
from ..loading.fleet.stops import set_drive
from ..loading.fleet.trucks import TruckStatus, statuses_of
from ..loading.planned import planned_day
from ..webhooks.events import announce_dropped_stops

FRESH = dt.timedelta(minutes=15)
FITTED = (
    *("pickup", "dropoff", "planned_bikes", "lacks_room", "drive_km", "drive_seconds"),
    *("electric", "planned_electric", "pickup_flat", "dropoff_flat", "planned_flat"),
)


@dataclass
class _Fit:
    """The changes that fitting makes to one truck's stored stops."""

    truck: TruckStatus
    changed: list[Stop] = field(default_factory=list)
    dropped: list[Stop] = field(default_factory=list)


class Fitted(NamedTuple):
    """Routes with their stops, as they were stored at a revision."""

    routes: list[Route]
    revision: Revision


def refresh_next_stops(system: System, now: dt.datetime) -> Fitted:
    """Fit every route that is being driven, as after a poll of the feed."""
    seen = revision_of(system.pk)
    routes = routes_around(system, now, directory_of(system).carriers)
    driven = [route for route in routes if is_driven(route, now)]
    if fits := list(_fits(statuses_of(driven, now), may_drop=True)):
        with transaction.atomic(savepoint=False):
            latest = lock(system.pk, *(fit.truck.carrier.pk for fit in fits))
            # A truck that has reported meanwhile, or has a new version, was fitted then.
            if sound := [fit for fit in fits if latest[pk := fit.truck.carrier.pk] == seen[pk]]:
                _store(sound)
                _announce(sound)
                step = revise(system.pk, *(trucks := {fit.truck.carrier.pk for fit in sound}))
                seen.update({pk: seen[pk] + step for pk in trucks})
    return Fitted(driven, seen)


def fit_trucks(
    trucks: Sequence[TruckStatus], *, may_drop: bool = True, announce: bool = True
) -> None:
    """Fit these routes. Once others can see them, the caller must hold the trucks' locks."""
    _store(fits := list(_fits(trucks, may_drop)))
    if announce:
        _announce(fits)


def _fits(trucks: Sequence[TruckStatus], may_drop: bool) -> Iterator[_Fit]:
    for plan, on_date in groupby(filter(_is_followed, trucks), lambda truck: truck.route.plan):
        if day := planned_day(plan.system, plan.date):
            yield from _fits_on(day, list(on_date), may_drop)


def _is_followed(truck: TruckStatus) -> bool:
    """Whether a truck's next stop is known, which it is not if its crew is overdue and silent."""
    if truck.is_out or not (truck.next_stop and truck.carrier.sends_reports):
        return False
    is_known = truck.is_heard or truck.now < truck.next_stop.arrival
    return is_known and truck.now < truck.route.ends_at + AROUND_SHIFT


def _fits_on(day: PlanningDay, trucks: Sequence[TruckStatus], may_drop: bool) -> Iterator[_Fit]:
    now = trucks[0].now
    crews = [_crew(day, truck, may_drop) for truck in trucks]
    second = day.problem.day.elapsed(now)
    soon = (stop for crew in crews for stop in crew.where.ahead[:NEXT_STOPS])
    near = {day.stations[s.station].pk for s in soon if s.arrival <= second + FORESEEABLE}
    readings = dict(_readings(day, near, now, trucks[0].route.plan.scope)) if near else {}
    calls = list(_calls(day, near, now)) if readings else []
    routes = fit_next_stops(day.problem, second, crews, readings, calls)
    for truck, crew, route in zip(trucks, crews, routes, strict=True):
        if (fit := _fit(day, truck, crew, route)).changed or fit.dropped:
            yield fit


def _crew(day: PlanningDay, status: TruckStatus, may_drop: bool) -> Crew:
    route, carrier, hours = status.route, status.carrier, day.problem.day
    truck = Truck(
        carrier.name,
        carrier.capacity,
        day.index.get(route.start_station_id, 0),
        hours.elapsed(route.starts_at),
        hours.elapsed(route.ends_at),
        end=day.index.get(route.end_station_id or 0),
        batteries=carrier.batteries,
    ).carrying(status.cargo)
    # A truck far behind is about to be replanned, and the board shows what it is late for.
    may_drop &= is_driven(route, status.now) and not status.is_late
    # A count made at a stop may include that stop's work, which only its `done` will tell.
    arrived_at, counted_at = status.remaining[0].arrived_at, status.state.cargo_at
    may_drop &= not (arrived_at and counted_at and counted_at > arrived_at)
    return Crew(truck, by_its_stops(day, truck, status, hours.elapsed(status.now)), may_drop)


def _readings(
    day: PlanningDay, stations: Collection[int], now: dt.datetime, scope: Scope
) -> Iterator[tuple[int, Reading]]:
    rows, backlogs = latest_readings(day.system, now, now - FRESH, stations=stations), {}
    if rows and scope & (Scope.KINDS | Scope.CHARGING):
        backlogs = standing_backlogs(day.system, now, rows, stations=stations)
    for pk, row in rows.items():
        if row.is_open and row.measured_at >= now - FRESH:
            listed = day.stations[day.index[pk]].docks or 0
            docks = listed if row.free_docks is None else row.bikes + row.free_docks
            reading = Reading(
                day.problem.day.elapsed(row.measured_at), row.bikes, docks, row.ebikes
            )
            yield day.index[pk], _with_flat(reading, backlogs[pk]) if pk in backlogs else reading


def _with_flat(reading: Reading, backlog: UpkeepBacklog) -> Reading:
    """The reading with the station's flat bikes, which are no stock even if on offer."""
    offered = min(backlog.offered_flat, reading.bikes)
    return reading._replace(
        bikes=reading.bikes - offered,
        docks=reading.docks - offered,
        electric=reading.electric and max(reading.electric - offered, 0),
        flat=backlog.flat + backlog.unexplained,
    )


def _calls(day: PlanningDay, stations: Collection[int], now: dt.datetime) -> Iterator[Call]:
    dates = day.date - ONE_DAY, day.date + ONE_DAY
    period = now - AROUND_SHIFT, now + dt.timedelta(seconds=FORESEEABLE)
    for key, pk, arrival, finished_at in _stops_at(day.system.pk, stations, *dates, *period):
        second = day.problem.day.elapsed(finished_at or arrival)
        yield Call(key, day.index[pk], second, is_finished=finished_at is not None)


@prepared
def _stops_at(
    system: int,
    stations: Collection[int],
    first: dt.date,
    last: dt.date,
    since: dt.datetime,
    until: dt.datetime,
) -> QuerySet[Stop, tuple[str, int, dt.datetime, dt.datetime | None]]:
    plans = Plan.objects.filter(
        system=system, state=Plan.State.PUBLISHED, date__range=(first, last)
    )
    stops = Stop.objects.filter(route__plan__in=plans.values("pk"), arrival__range=(since, until))
    stops = stops.alias(at=without_index("station")).filter(at__in=stations)
    return stops.order_by().values_list("key", "station", "arrival", "finished_at")


def _fit(day: PlanningDay, truck: TruckStatus, crew: Crew, fitted: engine.Route) -> _Fit:
    """Give a truck's stored stops the counts of the fitted ones, and the cargo that follows."""
    fit, cargo, kept = _Fit(truck), truck.cargo, {stop.key: stop for stop in fitted}
    here, is_gap = crew.where.station, False
    for stop in truck.remaining:
        before = _shown(stop)
        if not stop.is_begun and stop.station_id in day.index:
            if (told := kept.get(stop.key)) is None:
                # Should its driver not hear of this, a report without a count moves only what fits.
                stop.fit_to(truck.carrier, cargo)
                fit.dropped.append(stop)
                is_gap = True
                continue
            if (told.bikes, told.electric) != (stop.bikes, stop.electric):
                stop.ask_for(told.bikes, told.electric)
            stop.ask_for_flat(told.pickup_flat + told.dropoff_flat)
            if is_gap:
                set_drive(stop, day, here)
            here, is_gap = day.index[stop.station_id], False
        cargo = stop.fit_to(truck.carrier, cargo)
        if _shown(stop) != before:
            fit.changed.append(stop)
    if fit.dropped:
        on_its_way = replace(crew.truck, start=crew.where.station)
        planned, driven = (day.problem.route_km(on_its_way, r) for r in (crew.where.ahead, fitted))
        truck.route.distance_km += driven - planned
    return fit


_shown = attrgetter(*FITTED, *AFTER_STOP)


def _store(fits: Sequence[_Fit]) -> None:
    update([stop for fit in fits for stop in fit.changed], (*FITTED, *AFTER_STOP))
    for fit in (fit for fit in fits if fit.dropped):
        insert([DroppedStop(**stop.fields()) for stop in fit.dropped])
        Stop.objects.filter(pk__in=[stop.pk for stop in fit.dropped]).delete()
        update([fit.truck.route], ["distance_km"])
        fit.truck.route.stop_list = [stop for stop in fit.truck.stops if stop not in fit.dropped]


def _announce(fits: Sequence[_Fit]) -> None:
    """Tell webhooks of dropped stops. Counts follow every reading, and would flood them."""
    if routes := [fit.truck.route for fit in fits if fit.dropped]:
        announce_dropped_stops(routes[0].plan.system, routes)

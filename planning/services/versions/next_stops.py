"""Between replans, the counts of each truck's next stops follow its load and the stations' stock.

This changes the published version in place. It needs no planner, so a report can wait for it.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from django.db.models import F, QuerySet

from planning.models import Plan, Route, Stop
from stations.models import StatusReading, System
from stations.models.packing import pack, unpack
from stations.readings import latest_readings

from ..loading.day import service_day
from ..loading.trucks import AROUND_SHIFT, ONE_DAY, TruckStatus, km_between, statuses_of
from .forecasts import Basis, load_forecast
from .locks import reports_locked
from .stop_states import reported_at

NEXT_STOPS = 3
# Beyond this, the stock of now says less about a stop than the plan knew.
FORESEEABLE = dt.timedelta(minutes=30)
FRESH = dt.timedelta(minutes=15)
# A stop is given up on only when its crew is about to leave for it, since riders may yet come.
LAST_CALL = dt.timedelta(minutes=7)
# After a report, the driver is still looking at the phone.
PULLING_OUT = dt.timedelta(minutes=1)
SHOWN = ("pickup", "dropoff", "planned_bikes", "load_after", "drive_km", "drive_seconds")


class _Offer(NamedTuple):
    """The bikes that a station will have to spare, or room for, when the truck gets there."""

    likely: int
    at_best: int
    unforeseen: int  # of these, by how many the stock has strayed from what the plan expected


@dataclass(frozen=True)
class _Leg:
    stop: Stop
    leaves_at: dt.datetime
    arrives_at: dt.datetime


def refresh_next_stops(
    system: System,
    now: dt.datetime,
    routes: QuerySet[Route] | None = None,
    *,
    is_unseen: bool = False,
) -> None:
    """For the published routes that are being driven; or for such of these.

    A version `is_unseen` until the transaction that publishes it ends, and so needs no lock.
    """
    today = system.service_date(now)
    driven = (Route.objects.all() if routes is None else routes).filter(
        plan__system=system,
        plan__state=Plan.State.PUBLISHED,
        plan__date__range=(today - ONE_DAY, today + ONE_DAY),
        starts_at__lte=now + AROUND_SHIFT,
        ends_at__gt=now,
    )
    trucks = [(truck, list(_legs(truck, now))) for truck in statuses_of(driven, now)]
    trucks = [(truck, legs) for truck, legs in trucks if legs and _is_followed(truck, now)]
    stations = _Stations(system, now, [leg.stop for _, legs in trucks for leg in legs])
    for truck, legs in trucks:
        changed, dropped, saved_km = _refreshed(truck, legs, stations, now)
        if changed or dropped:
            with nullcontext() if is_unseen else reports_locked(system.pk):
                _store(truck.route, changed, dropped, saved_km)


def _is_followed(truck: TruckStatus, now: dt.datetime) -> bool:
    """Of a crew that never reports, nobody knows which stop is next."""
    has_spoken = truck.reported or truck.count or truck.position
    return not truck.is_out and bool(has_spoken or now < truck.remaining[0].arrival)


def _legs(truck: TruckStatus, now: dt.datetime) -> Iterator[_Leg]:
    free_at = max(map(reported_at, truck.reported), default=truck.route.starts_at)
    for stop in [stop for stop in truck.remaining if stop.is_reported]:
        free_at = max(now, reported_at(stop) + (stop.departure - stop.arrival))
    for stop in [stop for stop in truck.remaining if not stop.is_reported][:NEXT_STOPS]:
        drive = dt.timedelta(seconds=stop.drive_seconds)
        leaves_at = max(free_at, stop.arrival - drive)
        yield _Leg(stop, leaves_at, leaves_at + drive)
        free_at = max(leaves_at + drive, now) + (stop.departure - stop.arrival)


def _refreshed(
    truck: TruckStatus, legs: Sequence[_Leg], stations: "_Stations", now: dt.datetime
) -> tuple[list[Stop], list[Stop], float]:
    """The stops that have changed, those that are dropped, and the kilometres saved."""
    ahead = [stop for stop in truck.remaining if not stop.is_reported]
    shown = {stop.pk: _shown(stop) for stop in ahead}
    kept = [stop for stop in truck.remaining if stop.is_reported]
    load = _load_after(truck, truck.load, kept[0]) if kept else truck.load
    dropped = []
    for n, stop in enumerate(ahead):
        if n < len(legs) and stop.bikes and not stop.pinned:
            fits = _room(truck, stop) - load if stop.pickup else load
            offer = stations.offer(legs[n])
            if _may_be_dropped(truck, stop) and _is_pointless(legs[n], kept, fits, offer, now):
                dropped.append(stop)
                continue
            _set_count(stop, _count(truck, ahead[n:], load, fits, offer))
        stop.load_after = load = _load_after(truck, load, stop)
        kept.append(stop)
    saved_km = _close_gaps(truck, dropped)
    changed = [stop for stop in kept if not stop.is_reported and _shown(stop) != shown[stop.pk]]
    return changed, dropped, saved_km


def _may_be_dropped(truck: TruckStatus, stop: Stop) -> bool:
    """A truck far behind is about to be replanned, and the board shows what it is late for."""
    return not (stop.swap or stop.collect or stop.at_depot or truck.is_late)


def _is_pointless(
    leg: _Leg, before: Sequence[Stop], fits: int, offer: _Offer | None, now: dt.datetime
) -> bool:
    """For certain, as no stop before it can help the load; or nearly, and at the last call."""
    if fits <= 0 and all(bool(other.pickup) == bool(leg.stop.pickup) for other in before):
        return True
    is_last_call = now - PULLING_OUT <= leg.leaves_at <= now + LAST_CALL
    return is_last_call and (fits <= 0 or (offer is not None and offer.at_best <= 0))


def _count(
    truck: TruckStatus, ahead: Sequence[Stop], load: int, fits: int, offer: _Offer | None
) -> int:
    """The planned count, or less. It rises only by what the plan did not foresee.

    A planner that stops short of the target has a better use for the time, or for the bikes.
    """
    stop = ahead[0]
    count = _planned(stop)
    if offer and stop.target is not None and offer.likely > count:
        changes = (_planned(s) if s.pickup else -_planned(s) for s in ahead[: NEXT_STOPS + 1])
        loads = list(accumulate(changes, initial=load))[1:]
        spare = _room(truck, stop) - max(loads) if stop.pickup else min(loads)
        count = min(offer.likely, count + max(min(spare, offer.unforeseen), 0))
    return max(min(count, fits, offer.at_best if offer else count), 1)


def _planned(stop: Stop) -> int:
    return stop.bikes if stop.planned_bikes is None else stop.planned_bikes


def _set_count(stop: Stop, count: int) -> None:
    planned = _planned(stop)
    stop.pickup, stop.dropoff = (count, 0) if stop.pickup else (0, count)
    stop.planned_bikes = None if count == planned else planned


def _room(truck: TruckStatus, stop: Stop) -> int:
    return truck.carrier.capacity - stop.broken_after


def _load_after(truck: TruckStatus, load: int, stop: Stop) -> int:
    return max(min(load + stop.load_change, _room(truck, stop)), 0)


def _shown(stop: Stop) -> dict[str, object]:
    return {field: getattr(stop, field) for field in SHOWN}


def _close_gaps(truck: TruckStatus, dropped: Sequence[Stop]) -> float:
    """Estimate the drive to each stop that follows a dropped one. Gives the kilometres saved."""
    system, here, saved, is_gap = truck.route.plan.system, truck.route.start_station, 0.0, False
    for stop in truck.route.stops.all() if dropped else ():
        if stop in dropped:
            saved, is_gap = saved + stop.drive_km, True
            continue
        if is_gap and here.lat is not None and here.lon is not None:
            km = km_between((here.lat, here.lon), stop.station) * system.detour_factor
            saved += stop.drive_km - km
            stop.drive_km, stop.drive_seconds = km, round(km / system.speed_kmh * 3600)
        here, is_gap = stop.station, False
    return saved


def _store(route: Route, changed: Sequence[Stop], dropped: Sequence[Stop], saved_km: float) -> None:
    """A stop that its driver has reported on meanwhile stays as it was told."""
    still_open = Stop.objects.filter(state=Stop.State.PLANNED)
    for stop in changed:
        still_open.filter(pk=stop.pk).update(**_shown(stop))
    if gone := [stop for stop in dropped if still_open.filter(pk=stop.pk).delete()[0]]:
        row = Route.objects.filter(pk=route.pk)
        earlier = unpack(Stop, row.values_list("dropped_stops", flat=True).first())
        row.update(dropped_stops=pack([*earlier, *gone]), distance_km=F("distance_km") - saved_km)


class _Stations:
    """What these stops will find, where a fresh reading tells and no other truck comes first."""

    def __init__(self, system: System, now: dt.datetime, stops: Sequence[Stop]) -> None:
        self._system, self._now = system, now
        self._pks = {stop.station_id for stop in stops if stop.arrival <= now + FORESEEABLE}
        self._forecasts: dict[dt.date, Basis | None] = {}

    def offer(self, leg: _Leg) -> _Offer | None:
        stop, reading = leg.stop, self._readings.get(leg.stop.station_id)
        # Once the truck is due, its own crew may be what changes the stock.
        if reading is None or not self._now < leg.arrives_at <= self._now + FORESEEABLE:
            return None
        if self._is_visited_between(reading.measured_at, leg):
            return None
        rentals = returns = strayed = 0.0
        if basis := self._basis(stop.route.plan.date):
            rentals, returns = basis.riders(stop.station_id, reading.measured_at, leg.arrives_at)
            strayed = basis.surplus(stop.station_id, reading.bikes, reading.measured_at)
        stock = reading.bikes + returns - rentals
        if stop.pickup:
            offer = stock - (stop.target or 0)
        else:
            docks = stop.station.docks or 0
            docks = docks if reading.free_docks is None else reading.bikes + reading.free_docks
            offer = min(docks, docks if stop.target is None else stop.target) - stock
        at_best = offer + math.sqrt(rentals + returns)
        return _Offer(round(offer), round(at_best), round(strayed if stop.pickup else -strayed))

    @cached_property
    def _readings(self) -> dict[int, StatusReading]:
        since = self._now - FRESH
        latest = latest_readings(self._system, self._now, since, stations=self._pks)
        return {pk: row for pk, row in latest.items() if row.is_open and row.measured_at >= since}

    @cached_property
    def _visits(self) -> list[tuple[int, int, dt.datetime, dt.datetime | None]]:
        today = self._system.service_date(self._now)
        plans = self._system.plans.filter(
            state=Plan.State.PUBLISHED, date__range=(today - ONE_DAY, today + ONE_DAY)
        )
        stops = Stop.objects.filter(
            route__in=Route.objects.filter(plan__in=plans.values("pk")).values("pk"),
            arrival__range=(self._now - AROUND_SHIFT, self._now + FORESEEABLE),
        )
        return list(stops.values_list("pk", "station", "arrival", "finished_at"))

    def _is_visited_between(self, since: dt.datetime, leg: _Leg) -> bool:
        return any(
            finished_at > since if finished_at else arrival <= leg.stop.arrival
            for pk, station, arrival, finished_at in self._visits
            if station == leg.stop.station_id and pk != leg.stop.pk
        )

    def _basis(self, date: dt.date) -> Basis | None:
        if date not in self._forecasts:
            day = service_day(self._system, date)
            hours = day.covering(day.elapsed(self._now), day.elapsed(self._now + FORESEEABLE))
            self._forecasts[date] = load_forecast(self._system, hours)
        return self._forecasts[date]

"""Adds up each finished day's trips and status readings, once."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from django.db import transaction
from django.db.models import Count

from planning.engine.stock.availability import Spans
from stations.models import Station, System

from ..engine.arrays import Floats, Ints
from ..engine.clock import ServiceDay
from ..engine.demand import Demand
from ..engine.errors import PlanningError
from ..models import Breach, StationDay, SystemDay
from .breaches import count_breaches
from .loading.demand import load_learned
from .loading.demand.rows import trips_between
from .loading.problems import service_day
from .loading.readings import load_steps
from .results import last_date_with_records, unmeasured_dates

Tallies = dict[str, Floats | Ints]  # a field of `Tally`, by station
ONE_WEEK = dt.timedelta(weeks=1)


def measure_days(system: System, progress: Callable[[float, str], None] | None = None) -> int:
    """Measure the days that are missing, and say how many. Each is stored as it is done."""
    dates = unmeasured_dates(system)
    stations = list(system.stations.filter(kind=Station.Kind.PUBLIC).order_by("pk"))
    usual = UsualDemand(system, stations)
    left = dates
    while left := _without_quiet_days(system, left):
        date, *left = left
        if progress:
            progress(1 - (len(left) + 1) / len(dates), f"Measuring {date}")
        day = service_day(system, date)
        tallies = _rides(system, stations, day) | _availability(system, stations, day, usual)
        _store(system, stations, date, tallies, list(count_breaches(system, date)))
    return len(dates)


def _without_quiet_days(system: System, dates: list[dt.date]) -> list[dt.date]:
    """Store the gap at the head of the list in one go: old trips may lie years before the feed."""
    if not dates:
        return []
    busy = last_date_with_records(system, service_day(system, dates[0]).end) or dt.date.min
    quiet = [SystemDay(system=system, date=date) for date in dates if date > busy]
    SystemDay.objects.bulk_create(quiet, ignore_conflicts=True)
    return dates[len(quiet) :]


class UsualDemand:
    """Learning is the slow part, so a week's working days share one demand, as do its others."""

    def __init__(self, system: System, stations: Sequence[Station]) -> None:
        self.system, self.stations = system, stations
        self._known: tuple[object, Demand | None] = (None, None)

    def on(self, day: ServiceDay) -> Demand | None:
        key = (day.date.isocalendar()[:2], day.date.weekday() >= 5)
        if self._known[0] != key:
            self._known = (key, self._learn(day.date))
        return self._known[1]

    def _learn(self, date: dt.date) -> Demand | None:
        for like in (date, date + ONE_WEEK):  # nothing comes before a history's first day
            with suppress(PlanningError):
                learned = load_learned(self.system, self.stations, service_day(self.system, like))
                if learned.evidence.last_day:  # assumed rates are no measure of riders
                    return learned.demand
        return None


def _rides(system: System, stations: Sequence[Station], day: ServiceDay) -> Tallies:
    trips = trips_between(system, day.start, day.end)

    def at_each(end: str) -> Ints:
        counts = dict(trips.values_list(end).annotate(Count("pk")))
        return np.array([counts.get(station.pk, 0) for station in stations], dtype=np.int64)

    return {"rentals": at_each("start_station"), "returns": at_each("end_station")}


def _availability(
    system: System, stations: Sequence[Station], day: ServiceDay, usual: UsualDemand
) -> Tallies:
    steps = load_steps(system, stations, day.start, day.end)
    if not len(steps):
        return {}
    spans = Spans(steps.station, steps.start - day.start_epoch, steps.end - day.start_epoch)
    seen, empty, full = steps.in_service, steps.empty, steps.full
    counted = steps.renting & (steps.disabled_bikes >= 0)
    count = len(stations)
    tallies: Tallies = {
        "minutes_seen": spans.minutes(seen, count),
        "minutes_empty": spans.minutes(empty, count),
        "minutes_full": spans.minutes(full, count),
        "times_empty": spans.spells(empty, count),
        "times_full": spans.spells(full, count),
        "usable_bike_minutes": spans.minutes(counted * steps.bikes, count),
        "unusable_bike_minutes": spans.minutes(counted * steps.disabled_bikes, count),
    }
    if demand := usual.on(day):
        tallies["lost_rentals"] = spans.riders(empty, demand.rentals)
        tallies["failed_returns"] = spans.riders(full, demand.returns)
    return tallies


@transaction.atomic
def _store(
    system: System,
    stations: Sequence[Station],
    date: dt.date,
    tallies: Tallies,
    breaches: list[Breach],
) -> None:
    sums = {name: column.sum().item() for name, column in tallies.items()}
    day, is_new = SystemDay.objects.get_or_create(system=system, date=date, defaults=sums)
    if is_new:
        for breach in breaches:
            breach.day = day
        Breach.objects.bulk_create(breaches)
        rows = zip(stations, *(column.tolist() for column in tallies.values()), strict=True)
        StationDay.objects.bulk_create(
            StationDay(day=day, station=station, **dict(zip(tallies, values, strict=True)))
            for station, *values in rows
            if any(values)
        )

"""Adds up each finished day's trips and status readings, once."""

import datetime as dt
import math
from collections.abc import Callable, Collection, Sequence
from itertools import product

import numpy as np
from django.db import transaction
from django.db.models import Count

from planning.engine.stock.availability import Spans, Steps
from stations.models import Station, System
from stations.models.former import as_they_stood

from ...engine.model.clock import ServiceDay
from ...engine.support.arrays import Bools, Floats
from ...models import Breach, Schedule, StationDay, SystemDay
from ...models.results import TALLIED
from ..loading.day import service_day
from ..loading.demand.by_week import DemandByWeek
from ..loading.demand.rows import latest_record, trips_between
from ..loading.demand.status import UNKNOWN
from ..loading.demand.sums import midnight
from ..loading.past import load_past
from ..loading.stations.readings import load_steps
from .breaches import count_breaches
from .totals import unmeasured_dates

Tallies = dict[str, Floats]  # each field of `Tally`, by station
ONE_DAY = dt.timedelta(days=1)
ROWS_AT_ONCE = 100

RIDES, MINUTES = ("rentals", "returns"), ("minutes_seen", "minutes_empty", "minutes_full")
SPELLS = ("times_empty", "times_full")
KIND_MINUTES = ("minutes_kinds_seen", "minutes_no_electric", "minutes_no_classic")
# Measuring again would not give these back, so they stand for as long as the figures above do.
BIKE_MINUTES = ("usable_bike_minutes", "unusable_bike_minutes")  # summed before thinning
ESTIMATES = ("lost_rentals", "failed_returns")  # from other days' demand, as it was then known


def measure_days(
    system: System,
    progress: Callable[[float, str], None] | None = None,
    among: Collection[dt.date] | None = None,
) -> int:
    """Measure the days that are missing, and say how many. Each is stored as it is done."""
    dates = [date for date in unmeasured_dates(system) if among is None or date in among]
    public, usual = list(system.stations.filter(kind=Station.Kind.PUBLIC)), DemandByWeek(system)
    awaiting = set(system.measured_days.filter(awaits_kinds=True).values_list("date", flat=True))
    dates.sort(key=lambda date: date in awaiting)
    left = [date for date in dates if date not in awaiting]

    def begin(date: dt.date) -> ServiceDay:
        if progress:
            progress(dates.index(date) / len(dates), f"Measuring {date}")
        return service_day(system, date)

    while left := _without_quiet_days(system, left):
        date, *left = left
        day = begin(date)
        stations = as_they_stood(public, day.start)
        tallies = _measure(system, stations, day, usual)
        _store(system, stations, date, tallies, count_breaches(system, date))
    for date in (date for date in dates if date in awaiting):
        _add_kinds(system, public, begin(date))
    return len(dates)


def _without_quiet_days(system: System, dates: list[dt.date]) -> list[dt.date]:
    """Store the leading dates that have no records in one go, and give the dates that are left."""
    if not dates:
        return []
    end = max(service_day(system, dates[0]).end, midnight(system, dates[0] + ONE_DAY))
    latest = latest_record(system, end)
    busy = latest.astimezone(system.zone).date() if latest else dt.date.min
    quiet = [SystemDay(system=system, date=date) for date in dates if date > busy]
    SystemDay.objects.bulk_create(quiet, ignore_conflicts=True)
    return dates[len(quiet) :]


def _measure(
    system: System, stations: Sequence[Station], day: ServiceDay, usual: DemandByWeek
) -> Tallies:
    count, trips = len(stations), trips_between(system, day.start, day.end)
    tallies: Tallies = {name: np.zeros(count) for name in TALLIED}
    for name, end in (("rentals", "start_station"), ("returns", "end_station")):
        rides = dict(trips.values_list(end).annotate(Count("pk")))
        tallies[name][:] = [rides.get(station.pk, 0) for station in stations]
    steps = load_steps(system, stations, day.start, day.end)
    if not len(steps.station):
        return tallies
    spans = _spans(steps, day)
    counted = steps.renting & (steps.disabled_bikes >= 0)
    tallies |= {
        "minutes_seen": spans.minutes(steps.in_service, count),
        "minutes_empty": spans.minutes(steps.empty, count),
        "minutes_full": spans.minutes(steps.full, count),
        "times_empty": spans.spells(steps.empty, count),
        "times_full": spans.spells(steps.full, count),
        "usable_bike_minutes": spans.minutes(counted * steps.bikes, count),
        "unusable_bike_minutes": spans.minutes(counted * steps.disabled_bikes, count),
        **_by_kind(steps, spans, count),
    }
    thinned = _thinned(system, day, steps, count)
    lacking = ~_take_former(system, stations, day.date, tallies, thinned)
    lacking &= tallies["minutes_empty"] + tallies["minutes_full"] > 0
    if lacking.any() and usual.on(day.date, stations):
        past = load_past(system, stations, [day], usual, steps=steps).past
        (turned_away,) = past.account(np.random.default_rng(0)).turned_away
        tallies["lost_rentals"] += lacking * turned_away.lost_rentals
        tallies["failed_returns"] += lacking * turned_away.failed_returns
    return tallies


def _spans(steps: Steps, day: ServiceDay) -> Spans:
    return Spans(steps.station, steps.start - day.start_epoch, steps.end - day.start_epoch)


def _by_kind(steps: Steps, spans: Spans, count: int) -> Tallies:
    seen = steps.in_service & (steps.ebikes != UNKNOWN)
    chosen = seen, seen & (steps.ebikes == 0), seen & (steps.ebikes >= steps.bikes)
    return {n: spans.minutes(each, count) for n, each in zip(KIND_MINUTES, chosen, strict=True)}


def _thinned(system: System, day: ServiceDay, steps: Steps, count: int) -> Bools:
    """Whether some of each station's readings of the day may have been thinned away."""
    is_thinned = Schedule.objects.filter(system=system, thinned_until__gt=day.start).exists()
    return is_thinned & (np.bincount(steps.station, steps.is_polled, count) > 0)


def _add_kinds(system: System, stations: Sequence[Station], day: ServiceDay) -> None:
    """Give a measured day its minutes by kind, and leave its other figures as they are."""
    steps = load_steps(system, stations, day.start, day.end)
    tallies = _by_kind(steps, _spans(steps, day), len(stations))
    # The release that measured the day also thinned it, with no regard to the kinds' outages.
    thinned = _thinned(system, day, steps, len(stations))
    whole = {station.pk: n for n, station in enumerate(stations) if not thinned[n]}
    with transaction.atomic():
        measured = system.measured_days.filter(date=day.date, awaits_kinds=True)
        seen = StationDay.objects.filter(day__in=measured, minutes_seen__gt=0)
        rows = [row for row in seen if row.station_id in whole]
        for row, name in product(rows, KIND_MINUTES):
            setattr(row, name, tallies[name][whole[row.station_id]].item())
        StationDay.objects.bulk_update(rows, KIND_MINUTES, batch_size=ROWS_AT_ONCE)
        sums = {name: math.fsum(getattr(row, name) for row in rows) for name in KIND_MINUTES}
        measured.update(awaits_kinds=False, **sums)


def _take_former(
    system: System, stations: Sequence[Station], date: dt.date, tallies: Tallies, thinned: Bools
) -> Bools:
    """Take over the latest earlier figures that still hold, and say whose estimates did."""
    position = {station.pk: n for n, station in enumerate(stations) if not station.incomplete}
    is_taken, is_estimated = np.zeros((2, len(stations)), dtype=bool)
    for measurement in system.former_figures.filter(date=date).order_by("-pk"):
        reread = set(position if measurement.reread is None else measurement.reread)
        for pk, *values in (row for row in measurement.stations if row[0] in position):
            n, former = position[pk], dict(zip(TALLIED, values, strict=True))
            same = {name for name in TALLIED if math.isclose(former[name], tallies[name][n])}
            if pk in reread and not same.issuperset(MINUTES):
                continue
            names = []
            if not is_taken[n] and (thinned[n] or pk not in reread):
                names, is_taken[n] = [*MINUTES, *SPELLS, *BIKE_MINUTES], True
                if thinned[n] or former["minutes_kinds_seen"]:  # or else it may predate kinds
                    names += KIND_MINUTES
            if not is_estimated[n] and same.issuperset(RIDES):
                names, is_estimated[n] = [*names, *ESTIMATES], True
            for name in names:
                tallies[name][n] = former[name]
    return is_estimated


@transaction.atomic
def _store(
    system: System,
    stations: Sequence[Station],
    date: dt.date,
    tallies: Tallies,
    breaches: list[Breach],
) -> None:
    sums = {name: math.fsum(column) for name, column in tallies.items()}
    day, is_new = SystemDay.objects.get_or_create(system=system, date=date, defaults=sums)
    if not is_new:
        return
    for breach in breaches:
        breach.day = day
    Breach.objects.bulk_create(breaches)
    rows = set(zip((s.pk for s in stations), *(tallies[n].tolist() for n in TALLIED), strict=True))
    StationDay.objects.bulk_create(
        StationDay(day=day, station_id=pk, **dict(zip(TALLIED, values, strict=True)))
        for pk, *values in sorted(rows)
        if any(values)
    )
    for former in system.former_figures.filter(date=date):  # what stands again is not kept twice
        former.stations = [row for row in former.stations if tuple(row) not in rows]
        former.reread = None
        former.save() if former.stations else former.delete()

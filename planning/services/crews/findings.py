"""What crews find and do at stations, as counts of broken bikes and batteries."""

import datetime as dt
from copy import copy

import numpy as np
from django.db.models import Q, QuerySet

from planning.engine.model.network import great_circle_km
from planning.models import Report, Stop
from planning.models.reports import TELLS_OF_WORK
from stations.models import Station, StatusReading, System, UpkeepCount
from stations.sql import prepared
from stations.upkeep import COMPARABLE, UpkeepBacklog, count_row, present_backlog, save_counts

from ..versions.stop_states import last_version_of

# A broken bike that is reported this near to a station is at that station.
AT_A_STATION_KM = 0.1
FULL_COUNTS = (UpkeepCount.Source.VEHICLES, UpkeepCount.Source.OPERATOR)
_TICK = dt.timedelta(microseconds=1)


def station_at(system: System, lat: float, lon: float) -> Station | None:
    stations = list(system.stations.filter(kind=Station.Kind.PUBLIC, lat__isnull=False))
    if not stations:
        return None
    km = great_circle_km(lat, lon, *np.array([(s.lat, s.lon) for s in stations]).T)
    return stations[int(km.argmin())] if km.min() <= AT_A_STATION_KM else None


def note_broken(station: Station, bikes: int, at: dt.datetime) -> None:
    """They explain the feed's disabled bikes first. Any others are bikes that it still offers."""
    last = station.upkeep_counts.order_by("at").last()
    if last and last.at > at and last.source == UpkeepCount.Source.OPERATOR:
        return
    at = max(at, last.at) if last else at
    reading = _reading(station, at)
    before = present_backlog(last, reading)
    after = before.counted(reading, broken=min(before.broken + bikes, station.docks or bikes))
    save_counts([count_row(station.pk, at, UpkeepCount.Source.CREW, after, last)])


def note_work(report: Report) -> None:
    """Worked out from the count before the crew came, so the feed's news is not taken off twice."""
    if report.kind == Report.Kind.ARRIVED or not report.stop_key:
        return
    is_silent = report.swapped is None and report.collected is None
    first = _corrected_by(report)
    stop = None if is_silent and not first else last_version_of(report.carrier_id, report.stop_key)
    if stop is None:
        return
    if first:  # the stop holds the last word, in whatever order the reports came
        report = copy(report)
        report.swapped, report.collected = stop.swapped, stop.collected
    swapped, collected = report.swapped or 0, report.collected or 0
    no_more = _found_no_more(stop, report)
    if not (first or swapped or collected or any(no_more.values())) or stop.at_depot:
        return
    station, done_at = stop.station, (stop.finished_at or first.at) if first else report.at
    counts = station.upkeep_counts.order_by("at")
    if counts.filter(at__gt=done_at, source__in=FULL_COUNTS).exists():
        return
    arrived = min(stop.arrived_at or done_at - (stop.departure - stop.arrival), done_at)
    before = present_backlog(
        counts.filter(at__lt=arrived).last(), _reading(station, arrived - _TICK)
    )
    after = before.after_work(swapped, collected).found_no_more(**no_more)
    last = counts.last()
    at = max(done_at, last.at) if last else done_at
    if (reading := _reading(station, at)) and reading.at >= arrived:
        after = after.with_status(reading)
    row = count_row(station.pk, at, UpkeepCount.Source.CREW, after, None)
    if not first:  # or the rates would learn from one visit twice
        _set_rises(row, before, after, swapped, collected)
    save_counts([row])


def _corrected_by(report: Report) -> Report | None:
    """The first other report that told of swaps or collections at this report's stop."""
    told = _told_of_upkeep(report.carrier_id, report.date, report.stop_key)
    return next((other for other in told if other.pk != report.pk), None)


@prepared
def _told_of_upkeep(carrier: int, date: dt.date, key: str) -> QuerySet[Report]:
    reports = Report.objects.filter(TELLS_OF_WORK, carrier=carrier, date=date, stop_key=key)
    return reports.filter(Q(swapped__gt=0) | Q(collected__gt=0)).order_by("at")


def _found_no_more(stop: Stop, report: Report) -> dict[str, bool]:
    """A crew that does less than it was asked, with batteries and room to spare, found no more."""
    on_board = (report.load or 0) + (report.broken_load or 0)
    return {
        "flat": report.swapped is not None and report.swapped < stop.swap and report.batteries != 0,
        "broken": report.collected is not None
        and report.collected < stop.collect
        and on_board < report.carrier.capacity,
    }


def _set_rises(
    row: UpkeepCount, before: UpkeepBacklog, after: UpkeepBacklog, swapped: int, collected: int
) -> None:
    """What the crew found beyond what was known teaches the rates, and why bikes are disabled."""
    swapped_flat = min(swapped, before.flat + max(before.unexplained - collected, 0))
    row.new_unusable = max(collected - before.unusable, 0)
    row.new_broken = max(after.broken + collected - before.broken, 0)
    row.new_flat = max(after.flat + swapped_flat - before.flat, 0)


def _reading(station: Station, at: dt.datetime) -> StatusReading | None:
    return station.readings.filter(at__range=(at - COMPARABLE, at)).order_by("at").last()

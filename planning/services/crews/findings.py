"""Turns what crews find and do at stations into counts of broken bikes and batteries."""

import datetime as dt
from functools import reduce
from operator import or_

import numpy as np
from django.db.models import Q, QuerySet

from planning.engine.model.cargo import Cargo
from planning.engine.model.network import great_circle_km
from planning.engine.model.tasks import (
    COLLECT,
    DOCK_FLAT,
    GIVES_AWAY,
    SWAP,
    TAKE_FLAT,
    UPKEEP_REPORTED,
    UPKEEP_TASKS,
    Task,
    Work,
    upkeep_reported,
)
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
    """Count broken bikes that a crew found: first among the feed's disabled, then its offered."""
    last = station.upkeep_counts.order_by("at").last()
    if last and last.at > at and last.source == UpkeepCount.Source.OPERATOR:
        return
    at = max(at, last.at) if last else at
    reading = _reading(station, at)
    before = present_backlog(last, reading)
    after = before.counted(reading, broken=min(before.broken + bikes, station.docks or bikes))
    save_counts([count_row(station.pk, at, UpkeepCount.Source.CREW, after, last)])


def note_work(report: Report) -> None:
    """Apply a stop's upkeep to the count that stood before its crew came.

    Starting from that count keeps what the feed has shown since from being counted twice.
    """
    if report.kind == Report.Kind.ARRIVED or not report.stop_key:
        return
    first = _corrected_by(report)
    tells = first or any(getattr(report, name) is not None for name in UPKEEP_REPORTED)
    stop = last_version_of(report.carrier_id, report.stop_key) if tells else None
    if stop is None:
        return
    # After a correction the stop holds the last word, in whatever order the reports came.
    done = upkeep_reported(stop if first else report, stop.place)
    exhausted = _exhausted(stop, report, done)
    if not (first or any(done.values()) or exhausted) or stop.at_depot:
        return
    station, done_at = stop.station, (stop.finished_at or first.at) if first else report.at
    counts = station.upkeep_counts.order_by("at")
    if counts.filter(at__gt=done_at, source__in=FULL_COUNTS).exists():
        return
    arrived = stop.began_at(done_at)
    before = present_backlog(
        counts.filter(at__lt=arrived).last(), _reading(station, arrived - _TICK)
    )
    after = _after_work(before, done, exhausted)
    last = counts.last()
    at = max(done_at, last.at) if last else done_at
    if (reading := _reading(station, at)) and reading.at >= arrived:
        after = after.with_status(reading)
    row = count_row(station.pk, at, UpkeepCount.Source.CREW, after, None)
    if not first:  # or the rates would learn from one visit twice
        _set_rises(row, before, after, done)
    save_counts([row])


def _corrected_by(report: Report) -> Report | None:
    """The first other report that told of upkeep at this report's stop."""
    told = _told_of_upkeep(report.carrier_id, report.date, report.stop_key)
    return next((other for other in told if other.pk != report.pk), None)


@prepared
def _told_of_upkeep(carrier: int, date: dt.date, key: str) -> QuerySet[Report]:
    reports = Report.objects.filter(TELLS_OF_WORK, carrier=carrier, date=date, stop_key=key)
    some_upkeep = reduce(or_, (Q(**{f"{name}__gt": 0}) for name in UPKEEP_REPORTED))
    return reports.filter(some_upkeep).order_by("at")


def _exhausted(stop: Stop, report: Report, done: Work) -> list[Task]:
    """The tasks whose bikes ran out: the crew did less than asked, with cargo to spare."""
    cargo, exhausted = Cargo(count or 0 for count in report.counts), []
    for task in UPKEEP_TASKS:
        if task.backlog and task.key in done and done[task.key] < getattr(stop, task.key):
            is_uncounted = task.load is not None and getattr(report, task.load.key) is None
            has_supplies = is_uncounted and task.sign == GIVES_AWAY
            if has_supplies or cargo.allows(report.carrier, task, 1) > 0:
                exhausted.append(task)
    return exhausted


def _after_work(before: UpkeepBacklog, done: Work, exhausted: list[Task]) -> UpkeepBacklog:
    swapped, collected, taken, docked = _counts(done)
    worked = before.after_work(swapped, collected).after_moving_flat(taken, docked)
    ran_out = {task.backlog for task in exhausted}
    after = worked.found_no_more(flat="flat" in ran_out, broken="broken" in ran_out)
    # Only a crew that is swapping looks for low batteries.
    return after if SWAP in exhausted else after._replace(low=worked.low)


def _counts(done: Work) -> list[int]:
    return [done.get(task.key, 0) for task in (SWAP, COLLECT, TAKE_FLAT, DOCK_FLAT)]


def _set_rises(row: UpkeepCount, before: UpkeepBacklog, after: UpkeepBacklog, done: Work) -> None:
    """Note on a count the bikes that the crew found beyond those known, for learning the rates."""
    swapped, collected, taken, docked = _counts(done)
    swapped_flat = min(
        swapped, max(before.flat + max(before.unexplained - collected, 0) - taken, 0)
    )
    row.new_unusable = max(collected + taken - before.unusable, 0)
    row.new_broken = max(after.broken + collected - before.broken, 0)
    row.new_flat = max(after.flat + swapped_flat + taken - docked - before.flat, 0)


def _reading(station: Station, at: dt.datetime) -> StatusReading | None:
    return station.readings.filter(at__range=(at - COMPARABLE, at)).order_by("at").last()

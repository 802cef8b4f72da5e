"""Thinning old status readings, which a feed brings by the million."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from planning.models import Schedule
from planning.services.loading.demand import keep_sums, midnight
from planning.services.loading.upkeep import LEARNED_FROM
from stations.models import Station, StatusReading, System, UpkeepCount

DELETED_AT_ONCE = 500  # keeps each write short, since SQLite has one writer


class _Reading(NamedTuple):
    pk: int
    at: dt.datetime
    bikes: int
    free_docks: int | None
    is_open: bool
    is_renting: bool | None


def thin_status(system: System, now: dt.datetime) -> int:
    """Delete what the schedule no longer keeps, and say how many. Imported readings stay."""
    schedule = Schedule.of(system)
    until = days_back(system, now, schedule.keep_status_days)
    if schedule.thinned_until and schedule.thinned_until >= until:
        return 0
    keep_sums(system, system.service_date(now))
    old = StatusReading.objects.filter(batch=None, at__lt=until)
    counts_stay = max(LEARNED_FROM - dt.timedelta(days=schedule.keep_status_days), dt.timedelta())
    old_counts = UpkeepCount.objects.filter(at__lt=until - counts_stay)
    if schedule.thinned_until:
        old = old.filter(at__gte=schedule.thinned_until)
        old_counts = old_counts.filter(at__gte=schedule.thinned_until - counts_stay)
    deleted = 0
    for station in _stations_with(system, old):
        rows = old.filter(station=station).order_by("at").values_list(*_Reading._fields)
        spare = list(_redundant(station, map(_Reading._make, rows)))
        deleted += _delete(StatusReading.objects.all(), spare)
    for station in _stations_with(system, old_counts):
        counts = old_counts.filter(station=station).order_by("at").values_list("pk", "at")
        _delete(UpkeepCount.objects.all(), _all_but_each_days_last(list(counts)))
    Schedule.objects.filter(pk=schedule.pk).update(thinned_until=until)
    return deleted


def days_back(system: System, now: dt.datetime, days: int) -> dt.datetime:
    """Ages count in whole service days, so things fall due once a night, when service is over."""
    return midnight(system, system.service_date(now) - dt.timedelta(days=days))


def _stations_with(system: System, rows: QuerySet[Any]) -> QuerySet[Station]:
    """A subquery, and not EXISTS, which PostgreSQL may answer by reading the whole table."""
    first = rows.filter(station=OuterRef("pk")).order_by("at").values("pk")[:1]
    return system.stations.alias(first=Subquery(first)).filter(first__isnull=False)


def _delete(rows: QuerySet[Any], pks: Sequence[int]) -> int:
    for start in range(0, len(pks), DELETED_AT_ONCE):
        rows.filter(pk__in=pks[start : start + DELETED_AT_ONCE]).delete()
    return len(pks)


def _all_but_each_days_last(counts: Sequence[tuple[int, dt.datetime]]) -> list[int]:
    return [pk for (pk, at), (_, later) in pairwise(counts) if at.date() == later.date()]


def _redundant(station: Station, readings: Iterable[_Reading]) -> Iterator[int]:
    """All but each hour's first, and those that begin or end a spell empty, full or closed."""
    previous = None
    for reading in readings:
        is_full = (
            reading.free_docks == 0
            if reading.free_docks is not None
            else station.docks is not None and reading.bikes >= station.docks
        )
        hour = int(reading.at.timestamp()) // 3600
        situation = (hour, reading.bikes == 0, is_full, reading.is_open, reading.is_renting)
        if situation == previous:
            yield reading.pk
        previous = situation

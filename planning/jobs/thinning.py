"""Thinning and packing old status readings, which a feed brings by the million."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from planning.models import Schedule
from planning.services.loading.demand import keep_sums, midnight
from planning.services.loading.upkeep import LEARNED_FROM
from stations.models import PackedReadings, Station, StatusReading, System, UpkeepCount
from stations.models.packing import pack

DELETED_AT_ONCE = 500  # keeps each write short, since SQLite has one writer
UNPACKED_DAYS = 3  # live service seldom reads further back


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
    old_packs = PackedReadings.objects.filter(until__lt=until)
    counts_stay = max(LEARNED_FROM - dt.timedelta(days=schedule.keep_status_days), dt.timedelta())
    old_counts = UpkeepCount.objects.filter(at__lt=until - counts_stay)
    if schedule.thinned_until:
        old = old.filter(at__gte=schedule.thinned_until)
        old_packs = old_packs.filter(until__gte=schedule.thinned_until)
        old_counts = old_counts.filter(at__gte=schedule.thinned_until - counts_stay)
    deleted = 0
    for station in _stations_with(system, old):
        rows = old.filter(station=station).order_by("at").values_list(*_Reading._fields)
        spare = list(_redundant(station, map(_Reading._make, rows)))
        deleted += _delete(StatusReading.objects.all(), spare)
        deleted += sum(_thin_pack(station, each) for each in old_packs.filter(station=station))
    for station in _stations_with(system, old_counts):
        counts = old_counts.filter(station=station).order_by("at").values_list("pk", "at")
        _delete(UpkeepCount.objects.all(), _all_but_each_days_last(list(counts)))
    Schedule.objects.filter(pk=schedule.pk).update(thinned_until=until)
    return deleted


def pack_status(system: System, now: dt.datetime) -> None:
    """Nothing is lost, so results can be measured again."""
    schedule, until = Schedule.of(system), days_back(system, now, UNPACKED_DAYS)
    if schedule.packed_until and schedule.packed_until >= until:
        return
    old = StatusReading.objects.filter(batch=None, at__lt=until).order_by("at")
    if schedule.packed_until:
        old = old.filter(at__gte=schedule.packed_until)
    zone = system.zone
    for station in _stations_with(system, old):
        rows = old.filter(station=station)
        for _, day in groupby(rows, key=lambda reading: reading.at.astimezone(zone).date()):
            *earlier, last = day
            if earlier:
                with transaction.atomic():
                    packed = _packed(earlier)
                    PackedReadings.objects.create(station=station, until=last.at, packed=packed)
                    _delete(StatusReading.objects.all(), [reading.pk for reading in earlier])
    Schedule.objects.filter(pk=schedule.pk).update(packed_until=until)


def days_back(system: System, now: dt.datetime, days: int) -> dt.datetime:
    """Ages count in whole service days, so things fall due once a night, when service is over."""
    return midnight(system, system.service_date(now) - dt.timedelta(days=days))


def _packed(readings: Sequence[StatusReading]) -> bytes:
    return pack(readings, without=("id", "station"))


def _thin_pack(station: Station, old: PackedReadings) -> int:
    readings, facts = old.unpacked(), attrgetter(*_Reading._fields[1:])
    spare = set(_redundant(station, (_Reading(n, *facts(r)) for n, r in enumerate(readings))))
    old.packed = _packed([reading for n, reading in enumerate(readings) if n not in spare])
    old.save(update_fields=["packed"])
    return len(spare)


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

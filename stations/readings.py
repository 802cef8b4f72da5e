"""Stations' readings. Each one's newest costs one look into the index."""

import datetime as dt
from collections.abc import Collection
from typing import TypeVar

from django.db.models import Min, OuterRef, QuerySet, Subquery

from .models import Station, StatusReading, System, UpkeepCount

_Row = TypeVar("_Row", StatusReading, UpkeepCount)

# A polled reading is stored anew after this long, even if nothing has changed.
HEARTBEAT = dt.timedelta(hours=1)


def has_readings(system: System, since: dt.datetime | None = None) -> bool:
    readings = StatusReading.objects.filter(station__in=system.stations.values("pk"))
    return (readings.filter(at__gte=since) if since else readings).exists()


def latest_readings(
    system: System,
    now: dt.datetime,
    since: dt.datetime | None = None,
    *,
    stations: Collection[int] | None = None,
    is_open: bool | None = None,
) -> dict[int, StatusReading]:
    """Each station's last reading up to `now`, by its pk, unless last seen before `since`."""
    readings = StatusReading.objects.filter(at__lte=now)
    if since is not None:
        readings = readings.filter(at__gte=since - HEARTBEAT)
    if is_open is not None:
        readings = readings.filter(is_open=is_open)
    latest = latest_rows(system, stations, readings)
    return {pk: row for pk, row in latest.items() if since is None or row.seen_at >= since}


def readings_of(station: Station, first: dt.datetime, last: dt.datetime) -> list[StatusReading]:
    return list(station.readings.filter(at__range=(first, last)).order_by("at"))


def latest_rows(
    system: System, stations: Collection[int] | None, rows: QuerySet[_Row]
) -> dict[int, _Row]:
    newest_first = rows.filter(station=OuterRef("pk")).order_by("-at")
    among = system.stations.all() if stations is None else system.stations.filter(pk__in=stations)
    among = among.annotate(latest=Subquery(newest_first.values("pk")[:1]))
    latest = rows.model._base_manager.filter(pk__in=among.values("latest"))
    return {row.station_id: row for row in latest}


def oldest_time(system: System, rows: QuerySet[_Row]) -> dt.datetime | None:
    oldest_first = rows.filter(station=OuterRef("pk")).order_by("at")
    return system.stations.aggregate(at=Min(Subquery(oldest_first.values("at")[:1])))["at"]

"""Finds stations' readings. The newest of a station costs one look into the index."""

import datetime as dt
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, TypeVar

from django.db.models import Max, Min, OuterRef, Q, QuerySet, Subquery

from .models import Station, StatusReading, System, UpkeepCount
from .sql import prepared

_Row = TypeVar("_Row", StatusReading, UpkeepCount)

# A polled reading is stored anew after this long, even if nothing has changed.
HEARTBEAT = dt.timedelta(hours=1)
LONG_AGO = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
FAR_OFF = dt.datetime.max.replace(tzinfo=dt.UTC)


def has_readings(
    system: System, since: dt.datetime = LONG_AGO, before: dt.datetime = FAR_OFF
) -> bool:
    return bool(_any_reading(system.pk, since, before))


def latest_readings(
    system: System,
    now: dt.datetime,
    since: dt.datetime | None = None,
    *,
    stations: Collection[int] | None = None,
    is_open: bool | None = None,
) -> dict[int, StatusReading]:
    """Each station's last reading up to `now`, by its pk, unless last seen before `since`."""
    period = since - HEARTBEAT if since else LONG_AGO, now
    latest = latest_rows(StatusReading, system, stations, *period, is_open=is_open)
    return {pk: row for pk, row in latest.items() if since is None or row.seen_at >= since}


def readings_of(station: Station, first: dt.datetime, last: dt.datetime) -> list[StatusReading]:
    return list(station.readings.filter(at__range=(first, last)).order_by("at"))


def latest_rows(
    model: type[_Row],
    system: System,
    stations: Collection[int] | None,
    first: dt.datetime,
    last: dt.datetime,
    is_open: bool | None = None,
) -> dict[int, _Row]:
    """The last reading or count of the period at each of these stations, or at each one."""
    query = _latest_query(model, is_open, of_all=stations is None)
    return {row.station_id: row for row in query(system.pk, stations or (), first, last)}


@cache
def _latest_query(model: Any, is_open: bool | None, *, of_all: bool) -> Callable[..., list[Any]]:
    @prepared
    def query(
        system: int, stations: Collection[int], first: dt.datetime, last: dt.datetime
    ) -> QuerySet[Any]:
        rows = model.objects.filter(station=OuterRef("pk"), at__range=(first, last))
        rows = rows if is_open is None else rows.filter(is_open=is_open)
        among = Station.objects.filter(Q() if of_all else Q(pk__in=stations), system=system)
        newest = Subquery(rows.order_by("-at").values("pk")[:1])
        return model._base_manager.filter(pk__in=among.values(latest=newest))

    return query


@prepared
def _any_reading(system: int, since: dt.datetime, before: dt.datetime) -> QuerySet[Any, int]:
    stations = Station.objects.filter(system=system).values("pk")
    readings = StatusReading.objects.filter(station__in=stations, at__gte=since, at__lt=before)
    return readings.values_list("pk", flat=True)[:1]


def latest_keys(stations: QuerySet[Station], rows: QuerySet[_Row]) -> QuerySet[Any, Any]:
    return stations.annotate(latest=first_value(rows, "-at", "pk")).values("latest")


def oldest_time(system: System, rows: QuerySet[_Row]) -> dt.datetime | None:
    return system.stations.aggregate(at=Min(first_value(rows, "at", "at")))["at"]


def newest_time(system: System, rows: QuerySet[_Row]) -> dt.datetime | None:
    return system.stations.aggregate(at=Max(first_value(rows, "-at", "at")))["at"]


def first_value(rows: QuerySet[_Row], order: str, field: str) -> Subquery:
    return Subquery(rows.filter(station=OuterRef("pk")).order_by(order).values(field)[:1])

"""Reads trips and readings by the million, as columns of integers."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import (
    BigIntegerField,
    Case,
    Expression,
    F,
    Func,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    When,
)
from django.db.models.functions import Coalesce

from planning.engine.arrays import Ints
from planning.engine.demand import Outages
from planning.engine.stock.availability import LONGEST_HOLD
from planning.engine.trips import NOWHERE, Trips
from stations.models import Station, StatusReading, System, Trip

ROWS_AT_A_TIME = 20_000


class Epoch(Func):
    """Seconds since 1970, which load many times faster than datetimes."""

    template = "FLOOR(DATE_PART('epoch', %(expressions)s))::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # Twice as fast as STRFTIME. The fraction of a second is cut off, as on PostgreSQL.
        days = "JULIANDAY(SUBSTR(%(expressions)s, 1, 19)) - 2440587.5"
        template = f"CAST(({days}) * 86400 + 0.5 AS INTEGER)"
        return self.as_sql(compiler, connection, template=template, **context)


def columns(rows: QuerySet[Any], *values: str | Expression) -> Ints:
    """Integer values as [value, row], without the cost of a Python object for each row."""
    sql, parameters = rows.values_list(*values).query.sql_with_params()
    chunks = [np.zeros((0, len(values)), dtype=np.int64)]
    with connection.chunked_cursor() as cursor:
        cursor.execute(sql, parameters)
        while chunk := cursor.fetchmany(ROWS_AT_A_TIME):
            chunks.append(np.array(chunk, dtype=np.int64))
    return np.concatenate(chunks).T


def has_riders(station: Station) -> bool:
    return station.kind == Station.Kind.PUBLIC and not station.incomplete


def positions(stations: Sequence[Station], keys: Ints) -> Ints:
    """Where each primary key stands among the stations; NOWHERE if it is none that has riders."""
    index = np.full(max([keys.max(initial=0), *(s.pk for s in stations)]) + 1, NOWHERE, np.int32)
    for position, station in enumerate(stations):
        if has_riders(station):
            index[station.pk] = position
    return index[keys]


def trips_between(system: System, first: dt.datetime, last: dt.datetime) -> QuerySet[Trip]:
    return Trip.objects.filter(system=system, started_at__gte=first, started_at__lt=last)


def readings_between(
    system: System, first: dt.datetime, last: dt.datetime
) -> QuerySet[StatusReading]:
    stations = system.stations.values("pk")
    return StatusReading.objects.filter(station__in=stations, at__gte=first, at__lt=last)


def load_trips(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> Trips:
    """The rides that start from `first` until before `last`; other stations count as nowhere."""
    table = columns(
        trips_between(system, first, last).order_by("started_at", "pk"),
        Epoch("started_at"),
        Epoch("ended_at"),
        Coalesce("start_station_id", 0, output_field=BigIntegerField()),
        Coalesce("end_station_id", 0, output_field=BigIntegerField()),
    )
    origin, destination = positions(stations, table[2:])
    trips = Trips(table[0], table[1], origin, destination)
    return trips[(origin != NOWHERE) | (destination != NOWHERE)]


def load_outages(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> Outages:
    """A reading holds until its station's next, unless the feed then falls silent."""
    following = StatusReading.objects.filter(station=OuterRef("station"), at__gt=OuterRef("at"))
    no_bikes = Q(is_open=False) | Q(bikes=0)
    no_docks = (
        Q(is_open=False) | Q(free_docks=0) | Q(free_docks=None, bikes__gte=F("station__docks"))
    )
    key, start, end, lacks_bikes, lacks_docks = columns(
        readings_between(system, first, last)
        .filter(no_bikes | no_docks)
        .order_by("station_id", "at"),
        "station_id",
        Epoch("at"),
        Coalesce(Epoch(Subquery(following.order_by("at").values("at")[:1])), int(last.timestamp())),
        _flag(no_bikes),
        _flag(no_docks),
    )
    station, end = positions(stations, key), np.minimum(end, start + LONGEST_HOLD)
    spells = (station, start, end, lacks_bikes == 1, lacks_docks == 1)
    return Outages(*(column[station != NOWHERE] for column in spells))


def _flag(condition: Q) -> Expression:
    return Case(When(condition, then=1), default=0)

"""Reads trips and readings by the million, as columns of integers."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import (
    BigIntegerField,
    Expression,
    Func,
    IntegerField,
    Max,
    Q,
    QuerySet,
    Subquery,
)
from django.db.models.functions import Cast, Coalesce

from planning.engine.learning.demand.records import Periods
from planning.engine.model.trips import NOWHERE, UNKNOWN, Trips
from planning.engine.support.arrays import Ints
from planning.models import Plan, Route, Stop
from planning.models.orders import Period
from stations.models import Station, StatusReading, System, Trip
from stations.readings import first_value
from stations.sql import prepared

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
    chunks = [np.zeros((0, len(values)), dtype=np.int64)]
    try:
        sql, parameters = rows.values_list(*values).query.sql_with_params()
    except EmptyResultSet:  # Django writes no SQL for a filter that nothing can match
        return chunks[0].T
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


def trips_between(system: System | int, first: dt.datetime, last: dt.datetime) -> QuerySet[Trip]:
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
    return trips_among(stations, stored_trips(system, first, last))


def stored_trips(system: System, first: dt.datetime, last: dt.datetime) -> Trips:
    """The trips that start in the period, with stations as primary keys and 0 for none."""
    start, end, *keys, is_electric = columns(
        trips_between(system, first, last).order_by("started_at", "pk"),
        Epoch("started_at"),
        Epoch("ended_at"),
        Coalesce("start_station_id", 0, output_field=BigIntegerField()),
        Coalesce("end_station_id", 0, output_field=BigIntegerField()),
        Coalesce(Cast("is_electric", IntegerField()), UNKNOWN),
    )
    origin, destination = np.array(keys, dtype=np.int32)
    return Trips(start, end, origin, destination, is_electric.astype(np.int8))


def trips_among(stations: Sequence[Station], trips: Trips) -> Trips:
    origin, destination = positions(stations, np.stack([trips.origin, trips.destination]))
    placed = replace(trips, origin=origin, destination=destination)
    return placed[(origin != NOWHERE) | (destination != NOWHERE)]


def stations_ridden(system: System, among: Sequence[int], periods: Sequence[Period]) -> set[int]:
    """Which of these stations had a trip in any of the periods."""
    earliest = system.trips.order_by("started_at").values_list("started_at", flat=True).first()
    at_one = Q(start_station__in=among) | Q(end_station__in=among)
    ridden: set[int] = set()
    for first, last in periods:
        if earliest and last > earliest:
            trips = trips_between(system, first, last).filter(at_one)
            ridden.update(*trips.values_list("start_station", "end_station").distinct())
    return ridden & set(among)


def latest_record(system: System, before: dt.datetime) -> dt.datetime | None:
    """When the last trip began or the last reading was taken."""
    return max(filter(None, _latest_times(system.pk, before)[0]), default=None)


@prepared
def _latest_times(system: int, before: dt.datetime) -> QuerySet[Any, Any]:
    trips = Trip.objects.filter(system=system, started_at__lt=before).order_by("-started_at")
    latest = Max(first_value(StatusReading.objects.filter(at__lt=before), "-at", "at"))
    read = Station.objects.filter(system=system).values("system").annotate(at=latest).values("at")
    ridden = Subquery(trips.values("started_at")[:1])
    return System.objects.filter(pk=system).values_list(ridden, Subquery(read))


def load_visits(stops: QuerySet[Stop]) -> Periods:
    """When trucks were at these stops, by their reports or else by the plan."""
    station, *times = columns(
        stops.exclude(state=Stop.State.SKIPPED),
        "station_id",
        Epoch(Coalesce("arrived_at", "arrival")),
        Epoch(Coalesce("finished_at", "departure")),
    )
    return Periods(station, np.min(times, axis=0), np.max(times, axis=0))


def published_stops(system: System, first: dt.date, last: dt.date) -> QuerySet[Stop]:
    plans = system.plans.filter(date__range=(first, last), state=Plan.State.PUBLISHED)
    return Stop.objects.filter(route__in=Route.objects.filter(plan__in=plans.values("pk")))

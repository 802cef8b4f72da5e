"""Stored trips as the engine's arrays, and the demand learned from them."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from django.db.models import BigIntegerField, Func, Max
from django.db.models.functions import Coalesce

from planning.engine.clock import ServiceDay
from planning.engine.demand import Demand, learn_demand
from planning.engine.trips import NOWHERE, Trips
from stations.models import Station, System, Trip

# Longer than demand is learned from, to leave room for days that are missing from the data.
HISTORY = dt.timedelta(weeks=8)


class Epoch(Func):
    """Seconds since 1970, which load many times faster than datetimes."""

    template = "FLOOR(DATE_PART('epoch', %(expressions)s))::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler, connection, **context):  # type: ignore[no-untyped-def]
        template = "CAST(STRFTIME('%%%%s', %(expressions)s) AS INTEGER)"
        return self.as_sql(compiler, connection, template=template, **context)


def load_trips(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> Trips:
    """The rides that start from `first` until before `last`; other stations count as nowhere."""
    rows = (
        Trip.objects.filter(system=system, started_at__gte=first, started_at__lt=last)
        .order_by("started_at", "pk")
        .values_list(
            Epoch("started_at"),
            Epoch("ended_at"),
            Coalesce("start_station_id", 0, output_field=BigIntegerField()),
            Coalesce("end_station_id", 0, output_field=BigIntegerField()),
        )
    )
    table = np.fromiter(rows.iterator(chunk_size=20_000), dtype=(np.int64, 4)).reshape(-1, 4)
    index = np.full(max([table[:, 2:].max(initial=0), *(s.pk for s in stations)]) + 1, NOWHERE)
    for position, station in enumerate(stations):
        if station.kind == Station.Kind.PUBLIC and not station.incomplete:
            index[station.pk] = position
    trips = Trips(table[:, 0], table[:, 1], index[table[:, 2]], index[table[:, 3]])
    return trips[(trips.origin != NOWHERE) | (trips.destination != NOWHERE)]


def load_demand(system: System, stations: Sequence[Station], day: ServiceDay) -> Demand:
    midnight = dt.datetime.combine(day.date, dt.time(), day.zone)
    earlier = Trip.objects.filter(system=system, started_at__lt=midnight)
    latest = earlier.aggregate(latest=Max("started_at"))["latest"] or midnight
    first = dt.datetime.combine(latest.astimezone(day.zone).date() - HISTORY, dt.time(), day.zone)
    return learn_demand(load_trips(system, stations, first, midnight), day, len(stations))

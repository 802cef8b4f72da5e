"""A period's status readings as columns."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np
from django.db.models import BigIntegerField, Expression, IntegerField, Q, QuerySet
from django.db.models.functions import Cast, Coalesce

from planning.engine.arrays import Bools, Ints
from planning.engine.demand.status import StatusLog
from stations.models import Station, StatusReading, System

from .rows import Epoch, columns, last_before

UNKNOWN = -1
TIMES = ("at", "confirmed_at", "silent_since")


@dataclass(frozen=True, eq=False)
class ReadingColumns:
    """Fields of `StatusReading`, by station and then time. Times are seconds since 1970."""

    station_id: Ints
    at: Ints
    confirmed_at: Ints  # or UNKNOWN for null, like the rest
    silent_since: Ints
    batch: Ints
    bikes: Ints
    free_docks: Ints
    disabled_bikes: Ints
    is_open: Ints
    is_installed: Ints
    is_renting: Ints
    is_returning: Ints

    @property
    def seen_at(self) -> Ints:
        return np.maximum(self.confirmed_at, self.at)

    @property
    def renting(self) -> Bools:
        return self.is_open_or(self.is_renting == 1)

    def is_open_or(self, works: Bools) -> Bools:
        return (self.is_open == 1) | works & (self.is_installed != 0)


NAMES = [field.name for field in fields(ReadingColumns)]


def load_readings(
    stations: QuerySet[Station],
    first: dt.datetime,
    last: dt.datetime,
) -> ReadingColumns:
    """From `first` until before `last`, after each station's last before."""
    opening = Q(pk__in=last_before(stations, first, "pk").values("last"))
    within = Q(station__in=stations.values("pk"), at__gte=first, at__lt=last)
    rows = (StatusReading.objects.filter(which) for which in (opening, within))
    table = np.hstack([columns(some, *map(_value, NAMES)) for some in rows])
    return ReadingColumns(*table[:, np.lexsort(table[1::-1])])


def load_status_log(system: System, first: dt.datetime, last: dt.datetime) -> StatusLog:
    """With stations as primary keys."""
    readings = load_readings(system.stations.all(), first, last)
    docks = _docks(system, readings.station_id)
    is_full = np.where(
        readings.free_docks == UNKNOWN,
        (docks != UNKNOWN) & (readings.bikes >= docks),
        readings.free_docks == 0,
    )
    return StatusLog(
        int(first.timestamp()),
        int(last.timestamp()),
        readings.station_id,
        readings.at,
        readings.seen_at,
        is_polled=readings.batch == UNKNOWN,
        bikes=readings.bikes + np.maximum(readings.disabled_bikes, 0),
        is_telling=(readings.is_open == 1) & (readings.silent_since == UNKNOWN),
        no_bikes=~readings.renting | (readings.bikes == 0),
        no_docks=~readings.is_open_or(readings.is_returning == 1) | is_full,
    )


def _docks(system: System, keys: Ints) -> Ints:
    pks, docks = columns(system.stations.order_by("pk"), "pk", _value("docks"))
    return docks[np.searchsorted(pks, keys)]


def _value(name: str) -> Expression:
    number = Epoch(name) if name in TIMES else Cast(name, IntegerField())
    return Coalesce(number, UNKNOWN, output_field=BigIntegerField())

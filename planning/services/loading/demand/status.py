"""Loads a period's status readings as columns, for both demand and results."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np
from django.db.models import DateTimeField, Expression, F, IntegerField, OuterRef, QuerySet
from django.db.models.functions import Cast, Coalesce, NullIf

from planning.engine.learning.demand.records import Periods
from planning.engine.learning.demand.status import StatusLog
from planning.engine.stock.availability import LONGEST_HOLD, LONGEST_SILENCE
from planning.engine.support.arrays import Bools, Ints
from planning.engine.support.columns import selected
from stations.models import DockCount, FormerState, Station, StatusReading, System
from stations.readings import HEARTBEAT, latest_keys

from .rows import Epoch, columns, readings_between

UNKNOWN = -1
TIMES = ("at", "confirmed_at", "silent_since")
# Polled readings that follow each other without a gap begin at most so far apart.
POLLS_APART = HEARTBEAT + dt.timedelta(seconds=LONGEST_SILENCE)
# No reading bears on a time that lies further from its own.
REACH = POLLS_APART + dt.timedelta(seconds=LONGEST_HOLD)


@dataclass(frozen=True, eq=False)
class ReadingColumns:
    """Fields of `StatusReading`, by station and then time. Times are seconds since 1970."""

    station_id: Ints
    at: Ints
    pk: Ints
    confirmed_at: Ints  # or UNKNOWN for null, like the rest
    silent_since: Ints
    batch: Ints
    bikes: Ints
    free_docks: Ints  # by `room_left`, where the reading has none
    disabled_bikes: Ints
    is_open: Ints
    is_installed: Ints
    is_renting: Ints
    is_returning: Ints
    ebikes: Ints

    @property
    def seen_at(self) -> Ints:
        return np.maximum(self.confirmed_at, self.at)

    @property
    def is_polled(self) -> Bools:
        return self.batch == UNKNOWN

    @property
    def renting(self) -> Bools:
        return self._is_open_or(self.is_renting == 1)

    @property
    def returning(self) -> Bools:
        """Whether each station takes bikes back. Some feeds deny that of one that is just full."""
        is_merely_full = (self.is_renting == 1) & (self.free_docks == 0) & (self.bikes > 0)
        return self._is_open_or((self.is_returning == 1) | is_merely_full)

    @property
    def kinds(self) -> Ints | None:
        """Each reading's e-bikes and classic bikes, or None if none counts an e-bike."""
        if not (self.ebikes > 0).any():
            return None
        electric = np.minimum(self.ebikes, self.bikes)
        return np.column_stack([electric, np.where(electric < 0, UNKNOWN, self.bikes - electric)])

    def _is_open_or(self, works: Bools) -> Bools:
        return (self.is_open == 1) | works & (self.is_installed != 0)


def load_readings(
    system: System, stations: QuerySet[Station], first: dt.datetime, last: dt.datetime
) -> ReadingColumns:
    """The readings from `first` until before `last`, after each station's last before.

    While a station was being polled, the polls are its record, and imported readings are left out.
    """
    readings = _stored(system, stations, first, last)
    wider = first - POLLS_APART, last + POLLS_APART
    if readings.is_polled.all() or not readings_between(system, *wider).filter(batch=None).exists():
        return readings
    readings = _stored(system, stations, *wider)
    is_amid_polls = _polled_periods(readings).include(readings.station_id, readings.at)
    readings = selected(readings, readings.is_polled | ~is_amid_polls)
    is_early = readings.at < first.timestamp()
    is_overtaken = np.append(is_early[1:] & (np.diff(readings.station_id) == 0), False)
    return selected(readings, (readings.at < last.timestamp()) & ~is_overtaken)


def load_status_log(system: System, first: dt.datetime, last: dt.datetime) -> StatusLog:
    """The period's readings as the engine takes them, with stations as primary keys."""
    return status_log(load_readings(system, system.stations.all(), first, last), first, last)


def status_log(readings: ReadingColumns, first: dt.datetime, last: dt.datetime) -> StatusLog:
    return StatusLog(
        int(first.timestamp()),
        int(last.timestamp()),
        readings.station_id,
        readings.at,
        readings.seen_at,
        readings.is_polled,
        bikes=readings.bikes + np.maximum(readings.disabled_bikes, 0),
        is_telling=(readings.is_open == 1) & (readings.silent_since == UNKNOWN),
        no_bikes=~readings.renting | (readings.bikes == 0),
        no_docks=~readings.returning | (readings.free_docks == 0),
        kinds=readings.kinds,
    )


def room_left(system: System, around: dt.datetime) -> Expression:
    """A reading's free docks, or else what its station's docks of that time leave; 1 if unknown."""
    offset = around.astimezone(system.zone).utcoffset() or dt.timedelta()
    counts = DockCount.objects.alias(begins=Cast("since", DateTimeField()) - offset)
    station, at = OuterRef("station"), OuterRef("at")
    sources = (
        counts.filter(station=station, begins__lte=at).order_by("-since"),
        FormerState.objects.filter(station=station, until__gt=at),
        Station.objects.filter(pk=station),
    )
    docks = NullIf(Coalesce(*(rows.values("docks")[:1] for rows in sources)), 0)
    left = docks - F("bikes") - Coalesce("disabled_bikes", 0)
    return Coalesce("free_docks", left, 1, output_field=IntegerField())


def _stored(
    system: System, stations: QuerySet[Station], first: dt.datetime, last: dt.datetime
) -> ReadingColumns:
    rows = StatusReading.objects.all()
    opening = rows.filter(pk__in=latest_keys(stations, rows.filter(at__lt=first)))
    within = rows.filter(station__in=stations.values("pk"), at__gte=first, at__lt=last)
    values = [_value(field.name) for field in fields(ReadingColumns)]
    table = np.hstack([columns(some, *values) for some in (opening, within)])
    readings = ReadingColumns(*table[:, np.lexsort(table[2::-1])])
    readings = selected(readings, readings.seen_at >= first.timestamp() - LONGEST_HOLD)
    if len(lacking := readings.at[readings.free_docks == UNKNOWN]):
        period = dt.datetime.fromtimestamp(lacking.min(), dt.UTC), last
        blank = rows.filter(station__in=stations.values("pk"), at__range=period, free_docks=None)
        pks, room = columns(blank, "pk", room_left(system, first))
        _, among_all, among_blank = np.intersect1d(readings.pk, pks, return_indices=True)
        readings.free_docks[among_all] = room[among_blank].clip(0)
    return readings


def _value(name: str) -> Expression:
    number = Epoch(name) if name in TIMES else Cast(name, IntegerField())
    return Coalesce(F(name) if name == "pk" else number, UNKNOWN, output_field=IntegerField())


def _polled_periods(readings: ReadingColumns) -> Periods:
    """The spans that polls cover: each lasts until the next, or its last confirmation."""
    polls = selected(readings, readings.is_polled)
    following, seen = np.roll(polls.at, -1), polls.seen_at
    has_next = np.diff(polls.station_id, append=0) == 0
    end = np.where(has_next & (following - seen <= LONGEST_SILENCE), following, seen)
    return Periods(polls.station_id, polls.at - 1, np.maximum(end, seen))

"""How many bikes stand at each station: in the morning, and at any time of the day."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from django.db.models import OuterRef, Subquery

from planning.engine.arrays import Ints
from planning.engine.clock import ServiceDay
from planning.engine.demand import Learned
from planning.engine.problem import Problem
from planning.engine.stock.drift import Move, carried_forward
from stations.models import Station, StatusReading, System

MORNING_WINDOW = dt.timedelta(hours=12)
STALE_SECONDS = 15 * 60


@dataclass(frozen=True, eq=False)
class Stock:
    bikes: Ints
    closed: frozenset[int]  # according to their readings
    notes: tuple[str, ...]


def latest_readings(
    system: System, now: dt.datetime, since: dt.datetime | None = None
) -> dict[int, StatusReading]:
    """Each station's last reading up to `now`, by its pk: one look into the index for each."""
    readings = StatusReading.objects.filter(station=OuterRef("pk"), at__lte=now)
    if since is not None:
        readings = readings.filter(at__gte=since)
    latest = system.stations.annotate(latest=Subquery(readings.order_by("-at").values("pk")[:1]))
    rows = StatusReading.objects.filter(pk__in=latest.values("latest"))
    return {reading.station_id: reading for reading in rows}


def morning_stock(
    system: System, stations: Sequence[Station], docks: Ints, day: ServiceDay, learned: Learned
) -> Stock:
    """The night's last reading carried forward; else the station's `bikes`; else half its docks."""
    start = day.start.astimezone(dt.UTC)
    readings = _by_position(stations, latest_readings(system, start, start - MORNING_WINDOW))
    bikes = np.array([s.bikes if s.bikes is not None else -1 for s in stations])
    bikes = np.where(bikes < 0, docks // 2, bikes)
    for position, reading in readings.items():
        bikes[position] = reading.bikes
    notes = _overflow_notes(stations, bikes, docks)
    bikes = np.minimum(bikes, docks)

    if (oldest := min((reading.at for reading in readings.values()), default=start)) < start:
        night, demand = learned.night_before(day, oldest)
        until = night.elapsed(start)
        known_at = np.full(len(stations), until)
        for position, reading in readings.items():
            known_at[position] = night.elapsed(reading.at)
        bikes = carried_forward(bikes, known_at, until, demand, docks)

    closed = _closed(readings)
    shut_for_the_night = len(closed) > len(readings) / 2
    return Stock(bikes, frozenset() if shut_for_the_night else closed, notes)


def live_stock(
    system: System, stations: Sequence[Station], morning: Problem, now: int, moves: Iterable[Move]
) -> Stock:
    """Today's last readings, or else the morning's stock, carried forward to `now`."""
    day, docks = morning.day, morning.network.docks
    readings = _by_position(stations, latest_readings(system, day.moment(now), day.start))
    bikes, known_at = morning.stock.copy(), np.zeros(len(stations), dtype=np.int64)
    for position, reading in readings.items():
        bikes[position], known_at[position] = reading.bikes, day.elapsed(reading.at)
    in_use = [position for position in range(len(stations)) if position not in morning.closed]
    return Stock(
        carried_forward(bikes, known_at, now, morning.demand, docks, moves),
        _closed(readings) | (morning.closed - readings.keys()),
        _staleness_notes(day, now, known_at[in_use]),
    )


def _by_position(
    stations: Sequence[Station], readings: dict[int, StatusReading]
) -> dict[int, StatusReading]:
    return {n: readings[station.pk] for n, station in enumerate(stations) if station.pk in readings}


def _closed(readings: dict[int, StatusReading]) -> frozenset[int]:
    return frozenset(position for position, reading in readings.items() if not reading.is_open)


def _overflow_notes(stations: Sequence[Station], bikes: Ints, docks: Ints) -> tuple[str, ...]:
    over = np.flatnonzero((bikes > docks) & (docks > 0))
    if not len(over):
        return ()
    first = over[0]
    others = f", and {len(over) - 1} more stations are over too" if len(over) > 1 else ""
    return (
        f"{stations[first]} has {bikes[first]} bikes but {docks[first]} docks{others}. "
        "The plan takes such a station as full; correct its docks if they are wrong.",
    )


def _staleness_notes(day: ServiceDay, now: int, known_at: Ints) -> tuple[str, ...]:
    stale = int((now - known_at > STALE_SECONDS).sum())
    if not stale:
        return ()
    remedy = "carried forward at the expected rates."
    if stale < len(known_at):
        return (f"Status is stale at {stale} of {len(known_at)} stations; their stock is {remedy}",)
    if not (newest := int(known_at.max())):
        return (f"There is no status since service began, so the morning's stock is {remedy}",)
    return (
        f"The status feed is stale: its last readings, of {day.moment(newest):%H:%M}, are {remedy}",
    )

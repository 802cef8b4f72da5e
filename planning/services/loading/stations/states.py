"""Tells from the feed which stations trucks may work at, and which riders can use.

Off the street, not renting and not taking returns are three things. Many systems stop renting
every night, which is just when crews restock them; a station that stays so by day is closed.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from planning.engine.model.clock import ServiceDay
from stations.models import Station, StatusReading, System
from stations.readings import latest_readings

_Row = TypeVar("_Row")
Readings = dict[int, StatusReading]  # by the station's position

ONE_DAY = dt.timedelta(days=1)
# How long a reading tells that a station is off the street, or its system closed for the season.
STATE_HOLDS = 3 * ONE_DAY
NAMED = 5


@dataclass(frozen=True)
class States:
    readings: Readings  # those that are recent, and tell of stock
    closed: frozenset[int] = frozenset()  # to trucks
    not_renting: frozenset[int] = frozenset()  # of those that are not closed, like the next
    not_returning: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()


def morning_states(
    system: System, stations: Sequence[Station], day: ServiceDay, since: dt.datetime
) -> States:
    """The stations' states as a day starts. One that does not rent counts as closed."""
    start = day.start.astimezone(dt.UTC)
    latest = by_position(stations, latest_readings(system, start, start - STATE_HOLDS))
    recent = {n: reading for n, reading in latest.items() if reading.seen_at >= since}
    if _is_shut(latest):
        last_open = _last_open(system, stations, start)
        closed = _closed_by_day(system, stations, day, last_open) & _not_open(latest)
        states = States(_with_stock(recent, last_open, since), closed)
    else:
        states = States(recent, _not_open(recent))
    return _without_absent(stations, day, latest, states)


def live_states(
    system: System, stations: Sequence[Station], day: ServiceDay, now: dt.datetime
) -> States:
    """The stations' states now. A system that shuts is closed, unless it does so every day."""
    today = by_position(stations, latest_readings(system, now, day.start))
    not_renting = _not_open(today)
    not_returning = frozenset(n for n, reading in today.items() if not _takes_returns(reading))
    states = States(today, not_renting & not_returning, not_renting, not_returning)
    if _is_shut(today):
        last_open = _last_open(system, stations, now)
        states = replace(states, readings=_with_stock(today, last_open, now - ONE_DAY))
        if _is_shut(_as_it_stood(system, stations, now - ONE_DAY)):
            sleeping = {n for n, reading in last_open.items() if reading.seen_at > now - ONE_DAY}
            states = States(states.readings, states.closed - sleeping)
    return _without_absent(stations, day, today, states)


def by_position(stations: Sequence[Station], rows: Mapping[int, _Row]) -> dict[int, _Row]:
    return {n: rows[station.pk] for n, station in enumerate(stations) if station.pk in rows}


def named(stations: Sequence[Station], positions: Sequence[int]) -> str:
    names = ", ".join(str(stations[n]) for n in positions[:NAMED])
    return names + (f" and {len(positions) - NAMED:,} more" if len(positions) > NAMED else "")


def _rents(reading: StatusReading) -> bool:
    return reading.is_open or bool(reading.is_renting and reading.is_installed is not False)


def _takes_returns(reading: StatusReading) -> bool:
    """Whether a station takes bikes back. Some feeds deny that of one that is merely full."""
    is_full = bool(reading.is_renting) and reading.free_docks == 0 < reading.bikes
    return reading.is_open or bool(reading.is_returning) or is_full


def _not_open(readings: Readings) -> frozenset[int]:
    return frozenset(n for n, reading in readings.items() if not _rents(reading))


def _is_shut(readings: Readings) -> bool:
    on_street = {n: r for n, r in readings.items() if r.is_installed is not False}
    return len(_not_open(on_street)) > len(on_street) / 2


def _last_open(system: System, stations: Sequence[Station], now: dt.datetime) -> Readings:
    return by_position(stations, latest_readings(system, now, now - ONE_DAY, is_open=True))


def _as_it_stood(system: System, stations: Sequence[Station], moment: dt.datetime) -> Readings:
    return by_position(stations, latest_readings(system, moment, moment - STATE_HOLDS))


def _closed_by_day(
    system: System, stations: Sequence[Station], day: ServiceDay, last_open: Readings
) -> frozenset[int]:
    """The stations that were closed through the middle half of the day before."""
    yesterday = day.start.astimezone(dt.UTC) - ONE_DAY
    quarter = dt.timedelta(seconds=day.seconds / 4)
    then = _as_it_stood(system, stations, yesterday + 3 * quarter)
    seen = {n: reading for n, reading in then.items() if reading.seen_at >= yesterday + quarter}
    opened = {n for n, reading in last_open.items() if reading.seen_at >= yesterday + quarter}
    return _not_open(seen) - opened


def _with_stock(readings: Readings, last_open: Readings, since: dt.datetime) -> Readings:
    """The readings, with a shut system's zeros replaced by its stock when it was last open."""
    earlier = {n: r for n, r in last_open.items() if n in readings and r.seen_at >= since}
    return earlier | {n: r for n, r in readings.items() if r.is_open or r.bikes}


def _without_absent(
    stations: Sequence[Station], day: ServiceDay, latest: Readings, states: States
) -> States:
    """Close the stations that are off the street or out of the feed, and note each closure."""
    served = [n for n, s in enumerate(stations) if s.kind == Station.Kind.PUBLIC and not s.closed]
    removed = {n for n, reading in latest.items() if reading.is_installed is False}
    gone = {n for n in served if _has_left(stations[n], day, latest.get(n))} - removed
    causes = {
        "No stops where the feed no longer lists the station": gone,
        "No stops where the feed says that the station is not on the street": removed,
        "No stops where the feed says that the station is closed": states.closed - removed - gone,
    }
    notes = tuple(
        f"{cause}: {named(stations, which)}."
        for cause, positions in causes.items()
        if (which := [n for n in served if n in positions])
    )
    closed = states.closed | removed | gone
    return States(
        states.readings, closed, states.not_renting - closed, states.not_returning - closed, notes
    )


def _has_left(station: Station, day: ServiceDay, reading: StatusReading | None) -> bool:
    left = station.left_feed_at
    return left is not None and left < day.end and not (reading and reading.seen_at > left)

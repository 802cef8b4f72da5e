"""A period's status readings as step functions, however often they were stored."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planning.engine.arrays import Bools, Ints
from planning.engine.stock.availability import LONGEST_HOLD, held_until
from stations.models import Station, System

from .demand.status import UNKNOWN, load_readings


@dataclass(frozen=True, eq=False)
class Steps:
    """Stretches in which a station did not change; by station, then time, in epoch seconds.

    Time that no step covers is a gap: the feed was silent, or had lost touch with the station.
    """

    station: Ints  # its position among those given
    start: Ints
    end: Ints
    bikes: Ints
    free_docks: Ints  # by the station's docks where the reading has none; else UNKNOWN
    disabled_bikes: Ints  # or UNKNOWN
    renting: Bools
    returning: Bools

    def __len__(self) -> int:
        return len(self.station)

    @property
    def in_service(self) -> Bools:
        """With neither a bike nor a dock a station is out of order, which no truck can mend."""
        return self.renting & self.returning & ((self.bikes > 0) | (self.free_docks != 0))

    @property
    def empty(self) -> Bools:
        return self.in_service & (self.bikes == 0)

    @property
    def full(self) -> Bools:
        return self.in_service & (self.free_docks == 0)


def load_steps(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> Steps:
    """Cut to the period. Readings of other stations than those given are left out."""
    among = system.stations.filter(pk__in=[station.pk for station in stations])
    readings = load_readings(among, first - dt.timedelta(seconds=LONGEST_HOLD), last)
    key, at, seen = readings.station_id, readings.at, readings.seen_at
    bikes, free, disabled = readings.bikes, readings.free_docks, readings.disabled_bikes
    measured = np.where(readings.silent_since == UNKNOWN, at, readings.silent_since)
    # Some feeds say that a station takes no returns when it is merely full.
    is_merely_full = (readings.is_renting == 1) & (free == 0) & (bikes > 0)
    returning = readings.is_open_or((readings.is_returning == 1) | is_merely_full)
    end = np.minimum(held_until(key, at, seen), np.maximum(measured + LONGEST_HOLD, at))
    start, end = np.maximum(at, int(first.timestamp())), np.minimum(end, int(last.timestamp()))
    index = np.full(max([key.max(initial=0), *(s.pk for s in stations)]) + 1, UNKNOWN)
    index[[station.pk for station in stations]] = np.arange(len(stations))
    station = index[key]
    docks = np.array([*(s.docks or 0 for s in stations), 0])[station]
    free = np.where(
        (free == UNKNOWN) & (docks > 0),
        np.maximum(docks - bikes - np.maximum(disabled, 0), 0),
        free,
    )
    kept = np.flatnonzero((station != UNKNOWN) & (end > start))
    kept = kept[np.argsort(station[kept], kind="stable")]
    return Steps(
        station=station[kept],
        start=start[kept],
        end=end[kept],
        bikes=bikes[kept],
        free_docks=free[kept],
        disabled_bikes=disabled[kept],
        renting=readings.renting[kept],
        returning=returning[kept],
    )

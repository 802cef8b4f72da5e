"""The times for which stations stood empty or full."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.trips import Trips
from ...support.arrays import Bools, Ints
from ...support.columns import Columns
from .records import STATION_APART

# A longer spell may be a reading that nobody followed up, so a ride during it ends it.
TRUSTED_SECONDS = 3600


@dataclass(frozen=True, eq=False)
class Outages(Columns):
    """Spells in which a station had no bike to give or no dock to offer; none overlap."""

    station: Ints
    start: Ints  # seconds since the Unix epoch
    end: Ints
    no_bikes: Bools
    no_docks: Bools

    @classmethod
    def none(cls) -> "Outages":
        return cls(*np.zeros((3, 0), dtype=np.int64), *np.zeros((2, 0), dtype=bool))

    def checked_against(self, trips: Trips) -> "Outages":
        end = self.end.copy()
        for lacking, station, time in (
            (self.no_bikes, trips.origin, trips.start),
            (self.no_docks, trips.destination, trips.end),
        ):
            doubted = np.flatnonzero(lacking & (self.end - self.start > TRUSTED_SECONDS))
            there = np.isin(station, self.station[doubted])
            rides = np.sort(station[there] * STATION_APART + time[there])
            base = self.station[doubted] * STATION_APART
            after = np.searchsorted(rides, base + self.start[doubted], side="right")
            next_ride = np.append(rides, np.iinfo(np.int64).max)[after] - base
            end[doubted] = np.minimum(end[doubted], next_ride)
        return replace(self, end=end)

"""Tables of what is known of past days beside their trips. Times are seconds since 1970."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.clock import DAY_SECONDS, ServiceDay
from ...model.trips import Trips
from ...support.arrays import Bools, Floats, Ints
from ...support.columns import Columns
from .calendar import SLOTS_A_DAY, wall_seconds

# Station and time make one number, which can be sorted and searched for.
STATION_APART = np.int64(2**36)  # more than any time in seconds
# A longer outage may be a reading that nobody followed up, so a ride during it ends it.
TRUSTED_SECONDS = 3600


@dataclass(frozen=True, eq=False)
class Periods(Columns):
    """Spans of time, each of which belongs to one station."""

    station: Ints
    start: Ints
    end: Ints

    @classmethod
    def none(cls) -> "Periods":
        return cls(*np.zeros((3, 0), dtype=np.int64))

    @staticmethod
    def everywhere(stations: int, start: int, end: int) -> "Periods":
        return Periods(np.arange(stations), np.full(stations, start), np.full(stations, end))

    def include(self, station: Ints, moment: Ints) -> Bools:
        """Whether each moment lies in a period at its station."""
        begun, ended = (
            np.searchsorted(
                np.sort(self.station * STATION_APART + edge), station * STATION_APART + moment
            )
            for edge in (self.start, self.end)
        )
        return begun > ended

    def share_of_time(self, dates: Ints, stations: int, day: ServiceDay) -> Floats:
        """The share of each [date, station, half hour] that lies within the self."""
        # The dates laid end to end, without the gaps between them.
        begins = dates * DAY_SECONDS
        knots = np.column_stack([begins, begins + DAY_SECONDS - 1e-3]).ravel()
        slots = np.repeat(np.arange(len(dates) + 1) * SLOTS_A_DAY, 2)[1:-1]
        steps = np.zeros((stations, len(dates) * SLOTS_A_DAY + 2), dtype=np.float32)
        for moments, sign in ((self.start, 1), (self.end, -1)):
            part, slot = np.modf(np.interp(wall_seconds(moments, day), knots, slots))
            np.add.at(steps, (self.station, slot.astype(int)), sign * (1 - part))
            np.add.at(steps, (self.station, slot.astype(int) + 1), sign * part)
        share = np.clip(steps.cumsum(axis=1)[:, :-2], 0, 1)
        return share.reshape(stations, len(dates), SLOTS_A_DAY).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Outages(Periods):
    """Spells in which a station had no bike to give or no dock to offer; none overlap."""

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


@dataclass(frozen=True, eq=False)
class StockChanges(Columns):
    """Each row says that a station gained or lost bikes in a span. Sorted by station, then time."""

    station: Ints
    start: Ints
    end: Ints
    bikes: Ints

    @classmethod
    def none(cls) -> "StockChanges":
        return cls(*np.zeros((4, 0), dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Riders:
    """Rentals and returns that are estimated, and not known as trips."""

    station: Ints
    at: Ints
    counts: Floats  # [RENTALS or RETURNS, row]

    @classmethod
    def none(cls) -> "Riders":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((2, 0)))

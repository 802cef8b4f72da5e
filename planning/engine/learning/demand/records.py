"""Tables of what is known of past days beside their trips. Times are seconds since 1970."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...support.columns import Columns

# Station and time make one number, which can be sorted and searched for.
STATION_APART = np.int64(2**36)  # more than any time in seconds


@dataclass(frozen=True, eq=False)
class Periods(Columns):
    """Spans of time, each of which belongs to one station."""

    station: Ints
    start: Ints
    end: Ints

    @classmethod
    def none(cls) -> "Periods":
        return cls(*np.zeros((3, 0), dtype=np.int64))

    @classmethod
    def everywhere(cls, stations: int, start: int, end: int) -> "Periods":
        return cls(np.arange(stations), np.full(stations, start), np.full(stations, end))

    def include(self, station: Ints, moment: Ints) -> Bools:
        """Whether each moment lies in a period at its station."""
        begun, ended = (
            np.searchsorted(
                np.sort(self.station * STATION_APART + edge), station * STATION_APART + moment
            )
            for edge in (self.start, self.end)
        )
        return begun > ended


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

"""Rides as parallel arrays, for learning demand and for replay."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Ints, ReadOnlyArrays
from ..support.columns import Columns

NOWHERE = -1  # the end of a ride that is not at a planned station


@dataclass(frozen=True, eq=False)
class Trips(Columns, ReadOnlyArrays):
    """A table of rides, timed in seconds since 1970. Those that start together keep their order."""

    start: Ints
    end: Ints
    origin: Ints
    destination: Ints

    def starting_between(self, first: float, last: float) -> "Trips":
        """The rides that start at `first` or later, and before `last`."""
        return self[(self.start >= first) & (self.start < last)]

    @classmethod
    def none(cls) -> "Trips":
        return cls(*np.zeros((4, 0), dtype=np.int64))

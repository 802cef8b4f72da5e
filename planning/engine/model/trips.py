"""Rides as parallel arrays, for learning demand and for replay."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Ints, freeze_arrays
from ..support.columns import Columns

NOWHERE = -1  # the end of a ride that is not at a planned station


@dataclass(frozen=True, eq=False)
class Trips(Columns):
    """A table of rides, timed in seconds since 1970. Those that start together keep their order."""

    start: Ints
    end: Ints
    origin: Ints
    destination: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def starting_between(self, first: float, last: float) -> "Trips":
        """The rides that start at `first` or later, and before `last`."""
        return self[(self.start >= first) & (self.start < last)]

    @classmethod
    def none(cls) -> "Trips":
        return cls(*np.zeros((4, 0), dtype=np.int64))

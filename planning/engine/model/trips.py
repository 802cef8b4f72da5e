"""Rides as parallel arrays, for learning demand and for replay."""

from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Ints, ReadOnlyArrays
from ..support.columns import Columns

NOWHERE = -1  # the end of a ride that is not at a planned station
UNKNOWN = -1  # the kind of a ride whose record names none


@dataclass(frozen=True, eq=False)
class Trips(Columns, ReadOnlyArrays):
    """A table of rides, timed in seconds since 1970. Those that start together keep their order."""

    start: Ints
    end: Ints
    origin: Ints
    destination: Ints
    # 1, 0 or UNKNOWN. Where the column is left out, every ride's is unknown.
    is_electric: Ints = field(default_factory=lambda: np.zeros(0, np.int8))

    def __post_init__(self) -> None:
        if not len(self.is_electric):
            object.__setattr__(self, "is_electric", np.full(len(self.start), UNKNOWN, np.int8))
        super().__post_init__()

    def starting_between(self, first: float, last: float) -> "Trips":
        """The rides that start at `first` or later, and before `last`."""
        return self[(self.start >= first) & (self.start < last)]

    @classmethod
    def none(cls) -> "Trips":
        return cls(*np.zeros((4, 0), dtype=np.int64))

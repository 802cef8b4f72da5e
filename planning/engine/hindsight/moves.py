"""The bikes that real crews moved."""

from dataclasses import dataclass

import numpy as np

from ..model.trips import NOWHERE
from ..support.arrays import Bools, Ints
from ..support.columns import Columns

UNNAMED = -1  # the truck of a move whose record names none


@dataclass(frozen=True, eq=False)
class Moves(Columns):
    """A table of crews' visits, in order of time. Times are seconds since 1970."""

    at: Ints
    station: Ints  # or NOWHERE, for a place that is not planned
    bikes: Ints  # dropped off, or picked up if negative
    truck: Ints  # an index into a list of names, or UNNAMED

    @classmethod
    def none(cls) -> "Moves":
        return cls(*np.zeros((4, 0), dtype=np.int64))

    @property
    def bikes_moved(self) -> int:
        """Counts a bike when it is picked up, and again when it is dropped off."""
        return int(np.abs(self.bikes).sum())

    def among(self, stations: Bools) -> "Moves":
        return self[(self.station != NOWHERE) & stations[self.station]]

    def between(self, first: float, last: float) -> "Moves":
        return self[(self.at >= first) & (self.at < last)]

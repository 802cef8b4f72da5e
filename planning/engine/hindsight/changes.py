"""The changes of stock and docks that no rider made, as a replay applies them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..model.trips import NOWHERE
from ..support.arrays import Ints
from ..support.columns import Columns
from .moves import Moves


class Cause(IntEnum):
    MOVE = 0  # a crew picked bikes up or dropped them off
    UPKEEP = 1  # a crew put bikes or docks back in service
    OTHER = 2  # wear, a station that opened, or a ride that is not on record
    TIMING = 3  # lends a bike or a dock to a recorded ride, where two records' clocks disagree


@dataclass(frozen=True, eq=False)
class Changes(Columns):
    """A table of gains and losses at stations. Times are seconds since 1970."""

    at: Ints
    station: Ints
    bikes: Ints  # that can be ridden
    docks: Ints  # that hold such a bike or are free
    cause: Ints

    @classmethod
    def none(cls) -> "Changes":
        return cls(*np.zeros((5, 0), dtype=np.int64))

    @classmethod
    def of(cls, moves: Moves) -> "Changes":
        moves = moves[moves.station != NOWHERE]
        cause = np.full(len(moves), Cause.MOVE)
        return cls(moves.at, moves.station, moves.bikes, np.zeros_like(moves.bikes), cause)

    def caused_by(self, *causes: Cause) -> "Changes":
        return self[np.isin(self.cause, causes)]

    def between(self, first: float, last: float) -> "Changes":
        return self[(self.at >= first) & (self.at < last)]

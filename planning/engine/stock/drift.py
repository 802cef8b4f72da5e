"""Stock carried forward from when it was last known."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..demand import Demand

STEP_SECONDS = 300


class Move(NamedTuple):
    """A truck took `bikes` from a station, or left them there if negative."""

    at: int
    station: int
    bikes: int
    target: int | None = None  # where the bikes are only planned: it goes no further than this

    def stock_after(self, stock: float) -> float:
        if self.target is None:
            return stock - self.bikes
        return min(max(self.target, min(stock, stock - self.bikes)), max(stock, stock - self.bikes))


def carried_forward(
    bikes: Ints, known_at: Ints, until: int, demand: Demand, docks: Ints, moves: Iterable[Move] = ()
) -> Ints:
    """Each station's stock at `until`, if riders did as expected since it was last known.

    It goes in short steps, because a station that stands empty or full stops drifting.
    """
    stock = np.minimum(bikes, docks).astype(float)
    unseen = [move for move in moves if move.at > known_at[move.station]]
    unseen.sort(key=lambda move: move.at, reverse=True)
    for begins in range(int(known_at.min(initial=until)), until, STEP_SECONDS):
        ends = min(begins + STEP_SECONDS, until)
        share = np.clip((ends - known_at) / (ends - begins), 0, 1)
        stock = np.clip(stock + share * demand.net_inflow(begins, ends), 0, docks)
        while unseen and unseen[-1].at <= ends:
            move = unseen.pop()
            stock[move.station] = move.stock_after(stock[move.station])
    for move in unseen:
        stock[move.station] = move.stock_after(stock[move.station])
    return np.rint(np.clip(stock, 0, docks)).astype(np.int64)

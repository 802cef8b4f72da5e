"""The failures still to come from each level of stock, where Numba is not loaded.

It is the chain of `Projection`, worked backwards: one pass gives every level at once.
"""

import math

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..support.arrays import Floats, Ints
from .projection import MOST_RIDERS, NEGLIGIBLE, Visit, levels_after


class FailuresAhead:
    """The cost of the failures after `second`, for each level of each station, end to end.

    `riders` and `failing` are both [rentals or returns, station, half hour]: how many riders are
    expected, and what they would cost if they all failed.
    """

    def __init__(self, docks: Ints, riders: Floats, failing: Floats, second: int) -> None:
        self.docks, self.second = docks, second
        self._riders, self._failing = riders, failing
        self._full = np.cumsum(docks + 1) - 1
        self._empty = self._full - docks
        self._costs = np.zeros((docks + 1).sum())

    def at(self, stock: Ints) -> Floats:
        return self._costs[self._empty + np.clip(stock, 0, self.docks)]

    def back_to(self, second: int) -> None:
        while self.second > second:
            slot = (self.second - 1) // SLOT_SECONDS
            start = max(second, slot * SLOT_SECONDS)
            share = (self.second - start) / SLOT_SECONDS
            riders, failing = self._riders[..., slot] * share, self._failing[..., slot] * share
            parts = math.ceil(riders.sum(axis=0).max(initial=0) / MOST_RIDERS)
            for _ in range(parts):
                self._before_riders(riders / parts, failing / parts)
            self.second = start

    def before_visit(self, visit: Visit) -> None:
        costs = self._costs[self._empty[visit.station] : self._full[visit.station] + 1]
        costs[:] = costs[levels_after(visit, len(costs) - 1)]

    def allow_for_crews(self, in_reach: float, visit_cost: float) -> None:
        """Lower the costs for the chance that a crew brings a station to its best level."""
        best = np.repeat(np.minimum.reduceat(self._costs, self._empty), self.docks + 1)
        self._costs -= in_reach * np.maximum(self._costs - best - visit_cost, 0)

    def _before_riders(self, riders: Floats, failing: Floats) -> None:
        """Go back through so many expected riders, by uniformisation."""
        ticks = float(riders.sum(axis=0).max())
        down, up = np.repeat(riders / ticks, self.docks + 1, axis=1)
        down[self._empty] = up[self._full] = 0
        fails = np.zeros_like(self._costs)
        fails[self._empty] = failing[0] / ticks
        fails[self._full] += failing[1] / ticks

        # The chance of each number of ticks, and that of more.
        chances, weight, left = [], math.exp(-ticks), 1.0
        while left > NEGLIGIBLE:
            left -= weight
            chances.append((weight, left))
            weight *= ticks / len(chances)
        costs = left * self._costs
        for weight, left in reversed(chances):
            rise = costs[1:] - costs[:-1]
            costs[:-1] += up[:-1] * rise
            costs[1:] -= down[1:] * rise
            costs += weight * self._costs + left * fails
        self._costs = costs

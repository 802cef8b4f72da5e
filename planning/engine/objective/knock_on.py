"""What one station's failures do to other stations, which no single chain can see.

A rental that is lost is no return elsewhere, and a return that fails lands next door. That changes
both the returns to expect, and what it is worth to prevent a failure.
"""

from dataclasses import replace

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.demand import Demand
from ..model.problem import Problem
from ..model.trips import NOWHERE
from ..support.arrays import Floats, Ints


class KnockOn:
    """The knock-on of the outages to expect under the plan in force, by [station, half hour].

    It is one step towards a fixed point. Further steps starve the city: they take that plan for
    the last word, where replans step in.
    """

    def __init__(self, problem: Problem, empty: Floats, full: Floats) -> None:
        self._problem, self._empty, self._full = problem, empty, full
        self._share = problem.parameters.knock_on
        self._neighbours = _neighbours(problem)
        self._rate, self._start, self._end = _rides_ahead(problem)

    def served_demand(self) -> Demand:
        """The demand with the returns that will really come."""
        demand, full = self._problem.demand, self._full
        wanted = np.maximum(self._sum(self._end, self._rate), demand.returns)
        never_rented = self._sum(self._end, self._rate * self._empty.ravel()[self._start])
        returns = demand.returns * (1 - self._share * never_rented / np.maximum(wanted, 1e-9))
        turned_away = self._share * returns * full
        for neighbour in self._neighbours.T:
            np.add.at(returns, neighbour, turned_away * (1 - full[neighbour]))
            turned_away *= full[neighbour]
        return replace(demand, returns=returns)

    def failure_weights(self, bike_values: Floats) -> Floats:
        """Factors on a [lost rental or failed return], for the bike's worth where it would go.

        They are scaled so that a lost rental still counts one on average, as staff have priced it.
        """
        onward = self._sum(self._start, self._rate * bike_values.ravel()[self._end])
        onward /= np.maximum(self._sum(self._start, self._rate), 1e-9)
        next_door = bike_values[self._neighbours[:, 0]] if self._neighbours.size else 0 * onward
        least = self._problem.parameters.least_failure_weight
        weights = np.maximum(1 + self._share * np.stack([onward, -next_door]), least)
        lost = self._problem.demand.rentals * self._empty
        return weights / (np.average(weights[0], weights=lost) if lost.any() else 1)

    def _sum(self, cells: Ints, amounts: Floats) -> Floats:
        return np.bincount(cells, amounts, self._empty.size).reshape(self._empty.shape) * 1.0


def _rides_ahead(problem: Problem) -> tuple[Floats, Ints, Ints]:
    """Each flow's rate, and the flattened [station, half hour] in which it starts and ends."""
    flows, slots = problem.demand.flows, problem.day.slots
    ahead = (flows.slot >= problem.now // SLOT_SECONDS) & (flows.slot < slots)
    rows = np.flatnonzero(ahead & (flows.origin != NOWHERE) & (flows.destination != NOWHERE))
    begins = flows.slot[rows].astype(np.int64)
    ends = np.minimum(begins + (flows.seconds[rows] + SLOT_SECONDS // 2) // SLOT_SECONDS, slots - 1)
    origin, destination = (end[rows].astype(np.int64) for end in (flows.origin, flows.destination))
    return flows.rate[rows], origin * slots + begins, destination * slots + ends


def _neighbours(problem: Problem) -> Ints:
    """The nearest other stations to which riders return bikes, as [station, rank]."""
    has_riders = problem.demand.returns.any(axis=1)
    km = np.where(has_riders, problem.network.km, np.inf)
    stations = np.arange(len(km))
    km[stations, stations] = np.inf
    tried = min(problem.parameters.neighbours_tried, max(has_riders.sum() - 1, 0))
    ranks = np.zeros((len(km), tried), dtype=np.int64)
    for rank in ranks.T:
        rank[:] = km.argmin(axis=1)
        km[stations, rank] = np.inf
    return ranks

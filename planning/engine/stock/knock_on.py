"""What one station's failures do to the returns of others, which no single chain can see."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..clock import SLOT_SECONDS
from ..demand import Demand
from ..problem import Problem
from ..trips import NOWHERE

NEIGHBOURS_TRIED = 3  # by a rider who finds no dock


def served_demand(problem: Problem, empty: Floats, full: Floats) -> Demand:
    """The demand with the returns that will really come, given each half hour's outages.

    It is one step towards the fixed point. Further steps starve the city, because they take the
    plan in force for the last word, where replans would step in.
    """
    share = problem.parameters.knock_on
    returns = problem.demand.returns * (1 - share * _share_never_rented(problem, empty))
    turned_away = share * returns * full
    for neighbour in _neighbours(problem).T:
        np.add.at(returns, neighbour, turned_away * (1 - full[neighbour]))
        turned_away *= full[neighbour]
    return replace(problem.demand, returns=returns)


def _share_never_rented(problem: Problem, empty: Floats) -> Floats:
    """Of each station's returns in each half hour."""
    flows, slots = problem.demand.flows, empty.shape[1]
    ahead = (flows.slot >= problem.now // SLOT_SECONDS) & (flows.slot < slots)
    rows = np.flatnonzero(ahead & (flows.origin != NOWHERE) & (flows.destination != NOWHERE))
    begins, rate = flows.slot[rows].astype(np.int64), flows.rate[rows]
    ends = np.minimum(begins + (flows.seconds[rows] + SLOT_SECONDS // 2) // SLOT_SECONDS, slots - 1)
    cells = flows.destination[rows].astype(np.int64) * slots + ends
    wanted, lost = (
        np.bincount(cells, rides, empty.size).reshape(empty.shape)
        for rides in (rate, rate * empty[flows.origin[rows], begins])
    )
    return lost / np.maximum(np.maximum(wanted, problem.demand.returns), 1e-9)


def _neighbours(problem: Problem) -> Ints:
    """[station, rank], the nearest others to which riders return bikes."""
    has_riders = problem.demand.returns.any(axis=1)
    km = np.where(has_riders, problem.network.km, np.inf)
    stations = np.arange(len(km))
    km[stations, stations] = np.inf
    ranks = np.zeros((len(km), min(NEIGHBOURS_TRIED, max(has_riders.sum() - 1, 0))), dtype=np.int64)
    for rank in ranks.T:
        rank[:] = km.argmin(axis=1)
        km[stations, rank] = np.inf
    return ranks

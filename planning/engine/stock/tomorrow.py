"""What the stock that a day leaves will cost, by the riders and crews of the hours after it."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..problem import Problem

RIDERS_A_STEP = 0.4  # few enough that two in one step hardly matter


def final_costs(problem: Problem, empty: Floats, full: Floats) -> Floats:
    """[station, level], above the station's best. `empty` and `full` are tomorrow's fines."""
    docks, weights = problem.network.docks.astype(np.int64), problem.parameters
    costs = np.zeros((len(docks), docks.max(initial=0) + 1))
    if (tomorrow := problem.tomorrow) is not None:
        rates = np.stack([tomorrow.rentals, tomorrow.returns]).astype(float) * weights.busy_day
        in_reach = 1 - np.exp(-weights.visits_in_reach * tomorrow.trucks / len(docks))
        riders = np.ones(len(docks)) if problem.rider_weights is None else problem.rider_weights
        fines = np.stack([empty, full]) / riders[:, None]
        _sweep_back(costs, docks, rates, fines, in_reach.astype(float), float(weights.visit_cost))
        costs *= riders[:, None]
    costs[list(problem.depots)] = weights.home_cost * np.arange(costs.shape[1])
    return costs


@kernel
def _sweep_back(
    costs: Floats, docks: Ints, rates: Floats, fines: Floats, in_reach: Floats, visit_cost: float
) -> None:
    for station in range(len(docks)):
        cost_to_go = costs[station, : docks[station] + 1]
        for slot in range(len(in_reach) - 1, -1, -1):
            rentals, returns = rates[0, station, slot], rates[1, station, slot]
            steps = max(math.ceil((rentals + returns) / RIDERS_A_STEP), 1)
            for _ in range(steps):
                _ride(cost_to_go, rentals / steps, returns / steps)
                cost_to_go[0] += fines[0, station, slot] / steps
                cost_to_go[-1] += fines[1, station, slot] / steps
            _allow_for_crews(cost_to_go, in_reach[slot], visit_cost)


@kernel
def _ride(cost_to_go: Floats, rental: float, returning: float) -> None:
    """Go back through a step in which one rider may come, with these chances."""
    below = cost_to_go[0] + 1
    for level in range(len(cost_to_go)):
        here = cost_to_go[level]
        above = cost_to_go[level + 1] if level + 1 < len(cost_to_go) else here + 1
        cost_to_go[level] += rental * (below - here) + returning * (above - here)
        below = here


@kernel
def _allow_for_crews(cost_to_go: Floats, in_reach: float, visit_cost: float) -> None:
    """A crew that is in reach brings the station to its best level, where that pays."""
    best = np.inf
    for cost in cost_to_go:
        best = min(best, cost)
    for level in range(len(cost_to_go)):
        excess = cost_to_go[level] - best
        cost_to_go[level] = excess - in_reach * max(excess - visit_cost, 0.0)

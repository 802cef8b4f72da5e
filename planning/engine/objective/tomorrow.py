"""What the stock that a day leaves will cost, by the riders and crews of the hours after it."""

import numpy as np

from ..model.objective_prices import KindPrices
from ..model.problem import Problem
from ..stock.chain.layers import docks_by_chain, layers_of, riders_by_chain
from ..stock.chain.transitions import STEPS_A_SLOT, Transitions, step_back, transitions_for
from ..support.arrays import Floats, Ints, remembered
from ..support.compiled import kernel, subroutine
from .crews import chance_in_reach
from .neighbours import next_door


def final_costs(problem: Problem, fines: Floats, kinds: KindPrices) -> Floats:
    """What the last stock costs above each chain's best, by [chain, level].

    `fines` are tomorrow's, as [empty or full, chain, half hour].
    """
    docks, weights, count = docks_by_chain(problem), problem.parameters, len(problem.network)
    costs = np.zeros((len(docks), docks.max(initial=0) + 1))
    if (tomorrow := problem.tomorrow) is not None:
        rentals, returns = np.array([tomorrow.rentals, tomorrow.returns], float) * weights.busy_day
        riders = riders_by_chain(problem, rentals, returns, kinds, problem.day.slots)
        riders.failing[:, list(next_door(problem))] = 0  # their riders count by the pool
        weight = np.ones(count) if problem.rider_weights is None else problem.rider_weights
        weight = np.tile(weight, layers_of(problem))[:, None]
        costs = _costs_to_go(docks, *riders, fines / weight, *_crews(problem)) * weight
    costs[list(problem.depots)] = weights.home_cost * np.arange(costs.shape[1])
    return costs


def pooled_final_costs(problem: Problem, stations: Ints, members: Ints) -> Floats:
    """The same for riders alone, by [pool, level]. `members` is [pool, one of the `stations`]."""
    docks = members @ problem.network.docks[stations].astype(np.int64)
    if (tomorrow := problem.tomorrow) is None:
        return np.zeros((len(docks), docks.max() + 1))
    rates = members @ np.array([tomorrow.rentals[stations], tomorrow.returns[stations]], float)
    rates *= problem.parameters.busy_day
    return _costs_to_go(docks, *rates, np.ones_like(rates), np.zeros_like(rates), *_crews(problem))


def _crews(problem: Problem) -> tuple[Floats, float]:
    """The chance that a station is in a crew's reach in each half hour, and a visit's cost."""
    assert problem.tomorrow
    return chance_in_reach(problem, problem.tomorrow.trucks), problem.parameters.visit_cost


@remembered  # tomorrow is the same for one replan after another
def _costs_to_go(
    docks: Ints,
    rentals: Floats,
    returns: Floats,
    failing: Floats,
    fines: Floats,
    in_reach: Floats,
    visit_cost: float,
) -> Floats:
    costs = np.zeros((len(docks), docks.max(initial=0) + 1))
    transitions = transitions_for(docks, rentals, returns, failing, fines)
    scratch = np.zeros((2, costs.shape[1]), dtype=np.float32)
    _sweep_back(costs, docks, transitions, in_reach, float(visit_cost), scratch)
    return costs


@kernel
def _sweep_back(
    costs: Floats,
    docks: Ints,
    transitions: Transitions,
    in_reach: Floats,
    visit_cost: float,
    scratch: Floats,
) -> None:
    for station in range(len(docks)):
        later, sooner = scratch[0, : docks[station] + 1], scratch[1, : docks[station] + 1]
        for level in range(len(later)):
            later[level] = 0
        for step in range(len(in_reach) * STEPS_A_SLOT - 1, -1, -1):
            step_back(transitions, station, step, later, sooner)
            later, sooner = sooner, later
            if step % STEPS_A_SLOT == 0:
                _allow_for_crews(later, in_reach[step // STEPS_A_SLOT], visit_cost)
        for level in range(len(later)):
            costs[station, level] = later[level]


@subroutine
def _allow_for_crews(cost_to_go: Floats, in_reach: float, visit_cost: float) -> None:
    """Lower the costs for the chance that a crew brings the station to its best level."""
    best = np.inf
    for cost in cost_to_go:
        best = min(best, cost)
    for level in range(len(cost_to_go)):
        excess = cost_to_go[level] - best
        cost_to_go[level] = excess - in_reach * max(excess - visit_cost, 0.0)

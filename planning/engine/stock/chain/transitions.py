"""How riders move a station's stock in five minutes."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import gammaincinv

from ...arrays import Floats, Ints
from ...clock import SLOT_SECONDS
from ...compiled import kernel
from ...problem import Problem

STEP_SECONDS = 300
STEPS_A_SLOT = SLOT_SECONDS // STEP_SECONDS
# More riders in one step than this chance allows are counted as the most that it does.
NEGLIGIBLE = 5e-4
# Far below any probability that matters, and far above the tiny floats that slow processors down.
FLOOR = 1e-20
# Of a goal's cost, in the half hour before it. Without it, crews are sent at the last minute.
LEAD_IN_SHARE = 0.1
# A station's riders in one step: how many of each kind, and what it costs if one fails.
RENTALS, RETURNS, LOST_RENTAL, FAILED_RETURN = range(4)


class Transitions(NamedTuple):
    """A banded matrix for each station and half hour, packed into one array.

    A block has a column for each stock. Its first row holds the failures expected in one step,
    and the others the chances that the stock changes by -reach, ..., +reach.
    """

    reach: Ints  # [station, slot]
    start: Ints  # [station, slot]
    blocks: Floats


_built: WeakKeyDictionary[Problem, Transitions] = WeakKeyDictionary()


def transitions_of(problem: Problem) -> Transitions:
    """Built once for a problem, since the search and every assessment of a plan need them."""
    if problem not in _built:
        _built[problem] = _build(problem)
    return _built[problem]


def transitions_for(
    docks: Ints,
    rentals: Floats,
    returns: Floats,
    costs: Floats | float = 1,
    outages: Floats | None = None,
) -> Transitions:
    """The transitions for rates by [station, half hour].

    `costs` are those of a lost rental and of a failed return, and `outages` those of a half hour
    spent empty and full.
    """
    riders = np.empty((*rentals.shape, 4))
    riders[..., RENTALS], riders[..., RETURNS] = rentals / STEPS_A_SLOT, returns / STEPS_A_SLOT
    riders[..., LOST_RENTAL], riders[..., FAILED_RETURN] = np.broadcast_to(
        costs, (2, *rentals.shape)
    )
    most = _most_riders(riders[..., RENTALS] + riders[..., RETURNS])
    reach = np.minimum(most, docks[:, None])
    sizes = (2 * reach + 2) * (docks[:, None] + 1)
    start = np.cumsum(sizes).reshape(sizes.shape) - sizes
    transitions = Transitions(reach, start, np.zeros(sizes.sum(), dtype=np.float32))
    scratch = np.zeros((3, max(docks.max(initial=0), most.max(initial=0)) + 1))
    _fill(transitions, docks, riders, most, scratch)
    if outages is not None:
        transitions.blocks[start] += outages[0] / STEPS_A_SLOT
        transitions.blocks[start + docks[:, None]] += outages[1] / STEPS_A_SLOT
    return transitions


def _build(problem: Problem) -> Transitions:
    ahead = np.arange(problem.day.slots) >= problem.now // SLOT_SECONDS
    stakes, docks = problem.stakes, problem.network.docks.astype(np.int64)
    rates = problem.demand.rentals * ahead, problem.demand.returns * ahead
    if stakes is None:
        return transitions_for(docks, *rates)
    transitions = transitions_for(
        docks, *rates, stakes.rider, np.stack([stakes.empty, stakes.full])
    )
    _add_goals(transitions, problem)
    return transitions


def _add_goals(transitions: Transitions, problem: Problem) -> None:
    """A goal counts in every half hour that it touches, and a little in the one before."""
    for goal in problem.goals:
        levels = np.arange(problem.network.docks[goal.station] + 1)
        missed = np.abs(levels - np.clip(levels, goal.least or 0, goal.most))
        cost = problem.parameters.goal_cost * missed / STEPS_A_SLOT
        first, last = goal.start // SLOT_SECONDS, max(goal.end - 1, goal.start) // SLOT_SECONDS
        for slot in range(max(first - 1, 0), min(last + 1, problem.day.slots)):
            share = 1 if slot >= first else LEAD_IN_SHARE
            transitions.blocks[transitions.start[goal.station, slot] + levels] += share * cost


def _most_riders(mean: Floats) -> Ints:
    """The fewest riders that are exceeded only by a negligible chance; at least the mean."""
    counts = np.arange(math.ceil(2 * mean.max(initial=0)) + 10)
    highest_means = gammaincinv(counts + 1, NEGLIGIBLE)
    return np.maximum(np.searchsorted(highest_means, mean), np.ceil(mean)).astype(np.int64)


@kernel
def _fill(
    transitions: Transitions, docks: Ints, riders: Floats, most_riders: Ints, scratch: Floats
) -> None:
    for station in range(len(docks)):
        for slot in range(riders.shape[1]):
            block = transitions.blocks[transitions.start[station, slot] :]
            most, full = most_riders[station, slot], docks[station]
            mean = riders[station, slot, RENTALS] + riders[station, slot, RETURNS]
            _fill_poisson(scratch[2], mean, most)
            for stock in range(full + 1):
                if most < stock < full - most:  # out of reach of both limits, like the one before
                    for row in range(2 * most + 2):
                        block[row * (full + 1) + stock] = block[row * (full + 1) + stock - 1]
                else:
                    _fill_column(block, full, stock, riders[station, slot], most, scratch)


@kernel
def _fill_poisson(chances: Floats, mean: float, most: int) -> None:
    chances[most] = 1.0
    for count in range(most):
        chances[count] = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
        chances[most] -= chances[count]


@kernel
def _fill_column(
    block: Floats, docks: int, stock: int, riders: Floats, most: int, scratch: Floats
) -> None:
    """The matrix exponential by uniformisation: riders come one by one, in a Poisson number."""
    reach = min(most, docks)
    low, high = max(stock - reach, 0), min(stock + reach, docks)
    chances, following, poisson = scratch[0], scratch[1], scratch[2]
    for level in range(low, high + 1):
        chances[level], following[level] = level == stock, 0.0
    mean = riders[RENTALS] + riders[RETURNS]
    renting = riders[RENTALS] / mean if mean > 0 else 0.0
    at_least = 1.0
    for count in range(most + 1):
        at_least -= poisson[count]
        if low == 0:
            block[stock] += at_least * chances[0] * renting * riders[LOST_RENTAL]
        if high == docks:
            block[stock] += at_least * chances[docks] * (1 - renting) * riders[FAILED_RETURN]
        for level in range(max(stock - count, low), min(stock + count, high) + 1):
            chance, chances[level] = chances[level], 0.0
            block[(1 + reach + level - stock) * (docks + 1) + stock] += poisson[count] * chance
            following[max(level - 1, low)] += chance * renting
            following[min(level + 1, high)] += chance * (1 - renting)
        chances, following = following, chances


@kernel
def step_forward(
    transitions: Transitions, station: int, step: int, before: Floats, after: Floats
) -> float:
    """Carry a distribution of stock through one step, and return the failures expected in it."""
    slot, levels = step // STEPS_A_SLOT, len(before)
    reach = transitions.reach[station, slot]
    block = transitions.blocks[transitions.start[station, slot] :]
    failures = np.float32(0)
    for level in range(levels):
        failures += block[level] * before[level]
        after[level] = FLOOR
    for change in range(-reach, reach + 1):
        first = max(-change, 0)
        chances = block[(1 + reach + change) * levels + first :]
        source, target = before[first:], after[first + change :]
        for level in range(levels - abs(change)):
            target[level] += chances[level] * source[level]
    return float(failures)


@kernel
def step_back(
    transitions: Transitions, station: int, step: int, after: Floats, before: Floats
) -> None:
    """From the failures still to come after a step, by stock, to those still to come before it."""
    slot, levels = step // STEPS_A_SLOT, len(after)
    reach = transitions.reach[station, slot]
    block = transitions.blocks[transitions.start[station, slot] :]
    for level in range(levels):
        before[level] = block[level] + np.float32(FLOOR)
    for change in range(-reach, reach + 1):
        first = max(-change, 0)
        chances = block[(1 + reach + change) * levels + first :]
        source, target = after[first + change :], before[first:]
        for level in range(levels - abs(change)):
            target[level] += chances[level] * source[level]

"""How riders move a station's stock in five minutes."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import gammaincinv

from ...model.clock import SLOT_SECONDS
from ...model.problem import Problem
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, subroutine
from ...support.references import by_reference
from .layers import LAYER_OF, docks_by_chain, layers_of, riders_by_chain

STEP_SECONDS = 300
STEPS_A_SLOT = SLOT_SECONDS // STEP_SECONDS
# More riders in one step than this chance allows are counted as the most that it does.
NEGLIGIBLE = 5e-4
# Far below any probability that matters, and far above the tiny floats that slow processors down.
FLOOR = 1e-20
# A station's riders in one step: how many of each kind, and what it costs if one fails.
RENTALS, RETURNS, LOST_RENTAL, FAILED_RETURN = range(4)


@by_reference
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
    """A problem's transitions. They are kept, since every assessment of a plan needs them."""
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
    bands = np.zeros((2, 2 * reach.max(initial=0) + 4, docks.max(initial=0) + 1), dtype=np.float32)
    _fill(transitions, docks, riders, most, np.zeros(most.max(initial=0) + 1), bands)
    if outages is not None:
        transitions.blocks[start] += outages[0] / STEPS_A_SLOT
        transitions.blocks[start + docks[:, None]] += outages[1] / STEPS_A_SLOT
    return transitions


def _build(problem: Problem) -> Transitions:
    ahead = np.arange(problem.day.slots) >= problem.now // SLOT_SECONDS
    stakes, docks = problem.stakes, docks_by_chain(problem)
    rentals, returns = problem.demand.rentals * ahead, problem.demand.returns * ahead
    if stakes is None:
        return transitions_for(docks, *riders_by_chain(problem, rentals, returns))
    riders = riders_by_chain(problem, rentals, returns, stakes.kinds)
    costs = riders.failing * np.tile(stakes.rider, (layers_of(problem), 1))
    outages = np.stack([stakes.empty, stakes.full])
    transitions = transitions_for(docks, riders.rentals, riders.returns, costs, outages)
    _add_goals(transitions, problem)
    return transitions


def _add_goals(transitions: Transitions, problem: Problem) -> None:
    """Charge for missing each goal in the half hours that it touches, and a little before."""
    for goal in problem.goals:
        if goal.kind and problem.kinds is None:
            continue
        chain = LAYER_OF[goal.kind] * len(problem.network) + goal.station
        levels = np.arange(problem.network.docks[goal.station] + 1)
        missed = np.abs(levels - np.clip(levels, goal.least or 0, goal.most))
        cost = problem.parameters.goal_cost * missed / STEPS_A_SLOT
        first, last = goal.start // SLOT_SECONDS, max(goal.end - 1, goal.start) // SLOT_SECONDS
        for slot in range(max(first - 1, 0), min(last + 1, problem.day.slots)):
            share = 1 if slot >= first else problem.parameters.goal_lead_in_share
            transitions.blocks[transitions.start[chain, slot] + levels] += share * cost


def _most_riders(mean: Floats) -> Ints:
    """The fewest riders that are exceeded only by a negligible chance; at least the mean."""
    counts = np.arange(math.ceil(2 * mean.max(initial=0)) + 10)
    highest_means = gammaincinv(counts + 1, NEGLIGIBLE)
    return np.maximum(np.searchsorted(highest_means, mean), np.ceil(mean)).astype(np.int64)


@kernel
def _fill(
    transitions: Transitions, docks: Ints, riders: Floats, most: Ints, spare: Floats, bands: Floats
) -> None:
    for station in range(len(docks)):
        for slot in range(riders.shape[1]):
            block = transitions.blocks[transitions.start[station, slot] :]
            mean = riders[station, slot, RENTALS] + riders[station, slot, RETURNS]
            poisson = spare[: most[station, slot] + 1]
            _fill_poisson(poisson, mean)
            _fill_step_matrix(block, docks[station], riders[station, slot], poisson, bands)


@subroutine
def _fill_poisson(chances: Floats, mean: float) -> None:
    """Fill in the chance of each number of riders. The last is that of so many or more."""
    chances[-1], chance = 1.0, math.exp(-mean)
    for count in range(len(chances) - 1):
        chances[count] = chance
        chances[-1] -= chance
        chance *= mean / (count + 1)


@subroutine
def _fill_step_matrix(
    block: Floats, docks: int, riders: Floats, poisson: Floats, bands: Floats
) -> None:
    """Write one station's five-minute transition matrix and expected failures into `block`.

    The matrix is the sum over n of the chance of n riders, times the n-th power of one rider's
    matrix (uniformisation). Horner's rule builds it from the most riders down to none, in two
    `bands` that take turns. A band is a block with a row of zeros on either side of the changes.
    """
    most, mean = len(poisson) - 1, riders[RENTALS] + riders[RETURNS]
    reach, renting = min(most, docks), np.float32(riders[RENTALS] / mean if mean > 0 else 0)
    unchanged, more = reach + 2, 0.0
    for row in range(2 * reach + 4):
        for stock in range(docks + 1):
            bands[0, row, stock] = bands[1, row, stock] = 0
    for count in range(most, -1, -1):
        later, band, spread = bands[(count + 1) % 2], bands[count % 2], min(most - count, reach)
        if count < most:
            _expect_over_rider(band[0], later[0], later[0], later[0], docks, renting)
            for row in range(unchanged - spread, unchanged + spread + 1):
                _expect_over_rider(
                    band[row], later[row + 1], later[row], later[row - 1], docks, renting
                )
        for stock in range(docks + 1):
            band[unchanged, stock] += np.float32(poisson[count])
        band[0, 0] += more * renting * riders[LOST_RENTAL]
        band[0, docks] += more * (1 - renting) * riders[FAILED_RETURN]
        more += poisson[count]
    for row in range(2 * reach + 2):
        source, target = bands[0, row + (row > 0)], block[row * (docks + 1) :]
        for stock in range(docks + 1):
            target[stock] = source[stock]


@subroutine
def _expect_over_rider(
    row: Floats, rented: Floats, failed: Floats, returned: Floats, docks: int, renting: np.float32
) -> None:
    """Fill `row` with the value to expect at each stock, just before one more rider comes.

    The next three hold the values by stock after a rental, a failure and a return. `renting` is
    the chance that the rider wants a bike, not a dock.
    """
    returning = np.float32(1) - renting
    for stock in range(docks - 1):
        row[stock + 1] = renting * rented[stock] + returning * returned[stock + 2]
    if docks:
        row[0] = renting * failed[0] + returning * returned[1]
        row[docks] = renting * rented[docks - 1] + returning * failed[docks]
    else:
        row[0] = failed[0]


@subroutine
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


@subroutine
def step_back(
    transitions: Transitions, station: int, step: int, after: Floats, before: Floats
) -> None:
    """Fill `before` with the failures to come before a step, by stock, from those after it."""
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

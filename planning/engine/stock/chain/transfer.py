"""A stop as a handover between two holders of bikes, a station and a truck.

Neither holder's level is known in advance, and bikes move only while both can go on. The two
play the same part, so one set of functions serves both. Each sums itself up for the other in an
offer, with a column for each bike n = 1, 2, ...:

    offer[CHANCE, n]  the chance that this holder can go on to an n-th bike
    offer[COST, n]    the failures that the n-th bike adds on its side, weighted by that chance
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.compiled import subroutine

CHANCE, COST = 0, 1
NEGLIGIBLE = 1e-4  # of a bike
# What ending a handover one bike sooner is taken to spare, at least. Else the bikes that a truck
# lacks would all be given up for nothing, and no earlier stop would fetch them.
LEAST_SPARED = 0.1


class Holder(NamedTuple):
    """A station or truck whose level moves in `direction` by up to `bikes`, not past `limit`."""

    direction: int
    bikes: int
    limit: int


@subroutine
def station_holder(load_change: int, target: int) -> Holder:
    return Holder(-1 if load_change > 0 else 1, abs(load_change), target)


@subroutine
def truck_holder(load_change: int, capacity: int) -> Holder:
    if load_change > 0:
        return Holder(1, abs(load_change), capacity)
    return Holder(-1, abs(load_change), 0)


@subroutine
def room(holder: Holder, level: int) -> int:
    return min(max((holder.limit - level) * holder.direction, 0), holder.bikes)


@subroutine
def offer_chances(holder: Holder, levels: Floats, offer: Floats) -> None:
    for bike in range(holder.bikes + 1):
        offer[CHANCE, bike] = 0
    for level in range(len(levels)):
        offer[CHANCE, room(holder, level)] += levels[level]
    for bike in range(holder.bikes - 1, -1, -1):
        offer[CHANCE, bike] += offer[CHANCE, bike + 1]


@subroutine
def offer_costs(holder: Holder, levels: Floats, cost_to_go: Floats, offer: Floats) -> None:
    """Fill an offer's costs, from the failures still to come after the stop at each level."""
    for bike in range(holder.bikes + 1):
        offer[COST, bike] = 0
    for level in range(len(levels)):
        for bike in range(1, room(holder, level) + 1):
            reached = level + holder.direction * bike
            marginal_cost = cost_to_go[reached] - cost_to_go[reached - holder.direction]
            offer[COST, bike] += levels[level] * marginal_cost


@subroutine
def offer_freely(
    direction: int,
    most: int,
    least: float,
    levels: Floats,
    cost_to_go: Floats,
    offer: Floats,
) -> int:
    """Fill the offer of a holder that has no limit, and return for how many bikes it was filled.

    It stops at a bike whose chance is below `least`. Until then it gives what `offer_chances` and
    `offer_costs` do, in loops that processors run much faster.
    """
    for bike in range(1, most + 1):
        first, count = bike if direction < 0 else 0, len(levels) - bike
        able, reached = levels[first:], cost_to_go[first + direction * bike :]
        before = cost_to_go[first + direction * (bike - 1) :]
        chance = cost = np.float32(0)
        for level in range(count):
            chance += able[level]
            cost += able[level] * (reached[level] - before[level])
        if chance < least:
            return bike - 1
        offer[CHANCE, bike], offer[COST, bike] = chance, cost
    return most


@subroutine
def carry_forward(holder: Holder, other: Floats, before: Floats, after: Floats) -> None:
    """Fill `after` with a holder's distribution after the stop, given the other's offer."""
    for level in range(len(after)):  # all of it, since a larger truck may have had this row
        after[level] = 0
    for level in range(len(before)):
        going_on, most = before[level], room(holder, level)
        for bike in range(most):
            next_too = before[level] * other[CHANCE, bike + 1]
            after[level + holder.direction * bike] += going_on - next_too
            going_on = next_too
        after[level + holder.direction * most] += going_on


@subroutine
def carry_back(holder: Holder, other: Floats, after: Floats, before: Floats) -> None:
    """Fill `before` with the failures to come before the stop, on both sides, by level."""
    for level in range(len(after)):
        total = after[level]
        for bike in range(1, room(holder, level) + 1):
            reached = level + holder.direction * bike
            marginal_cost = after[reached] - after[reached - holder.direction]
            total += other[CHANCE, bike] * marginal_cost + other[COST, bike]
        before[level] = total


@subroutine
def transfer_cost(own: Floats, other: Floats, bikes: int) -> float:
    """The failures that the stop adds on one side; negative where it helps."""
    total = 0.0
    for bike in range(1, bikes + 1):
        total += own[COST, bike] * other[CHANCE, bike]
    return total


@subroutine
def expected_bikes(offer: Floats, bikes: int) -> float:
    """How many of so many bikes a holder is expected to go on to."""
    total = 0.0
    for bike in range(1, bikes + 1):
        total += offer[CHANCE, bike]
    return total


@subroutine
def reach_of(giver: Floats, bikes: int, share: float) -> float:
    """After how many bikes a handover must end to move this share of those that the giver has.

    A fraction is the chance of going on to one more.
    """
    spared = (1 - share) * expected_bikes(giver, bikes)
    for bike in range(bikes, 0, -1):
        if spared <= NEGLIGIBLE:
            return bike
        chance = max(giver[CHANCE, bike], LEAST_SPARED)
        if spared < chance:
            return bike - spared / chance
        spared -= chance
    return 0


@subroutine
def cut_short(offer: Floats, bikes: int, reach: float, shortened: Floats) -> None:
    """Copy an offer for a handover that ends after `reach` bikes."""
    for bike in range(1, bikes + 1):
        chance = min(max(reach + 1 - bike, 0.0), 1.0)
        shortened[CHANCE, bike] = chance * offer[CHANCE, bike]
        shortened[COST, bike] = chance * offer[COST, bike]


@subroutine
def best_limit(
    holder: Holder, other: Floats, levels: Floats, cost_to_go: Floats, further: Floats
) -> int:
    """The limit that is best for both holders together. It allows at least one bike.

    `further` may hold costs of which neither holder knows, by the number of bikes moved.
    """
    top = len(levels) - 1
    best, least, total, moved = holder.limit, 1e30, 0.0, 0.0
    for distance in range(1, top + 1):
        # Moving the limit out to `reached` admits every bike that takes the level there.
        reached = distance if holder.direction > 0 else top - distance
        marginal_cost = cost_to_go[reached] - cost_to_go[reached - holder.direction]
        for bike in range(1, min(holder.bikes, distance) + 1):
            chance = levels[reached - holder.direction * bike]
            total += chance * (other[CHANCE, bike] * marginal_cost + other[COST, bike])
            moved += chance * other[CHANCE, bike]
        cost = total
        if len(further):
            whole = min(int(moved), len(further) - 2)
            cost += further[whole] + (moved - whole) * (further[whole + 1] - further[whole])
        if cost < least + 1e-6:
            best, least = reached, min(cost, least)
    return best

"""A stop as a handover between two holders of bikes, a station and a truck.

Neither holder's level is known in advance, and bikes move only while both can go on. The two
play the same part, so one set of functions serves both. Each sums itself up for the other in an
offer, with a column for each bike n = 1, 2, ...:

    offer[CHANCE, n]  the chance that this holder can go on to an n-th bike
    offer[COST, n]    the failures that the n-th bike adds on its side, weighted by that chance
"""

from typing import NamedTuple

from ...support.arrays import Floats
from ...support.compiled import subroutine

CHANCE, COST = 0, 1


class Side(NamedTuple):
    """One holder's part: its level moves in `direction` by up to `bikes`, and not past `limit`."""

    direction: int
    bikes: int
    limit: int


@subroutine
def station_side(load_change: int, target: int) -> Side:
    return Side(-1 if load_change > 0 else 1, abs(load_change), target + 0)


@subroutine
def truck_side(load_change: int, capacity: int) -> Side:
    if load_change > 0:
        return Side(1, abs(load_change), capacity + 0)
    return Side(-1, abs(load_change), 0)


@subroutine
def room(side: Side, level: int) -> int:
    return min(max((side.limit - level) * side.direction, 0), side.bikes)


@subroutine
def offer_chances(side: Side, levels: Floats, offer: Floats) -> None:
    for bike in range(side.bikes + 1):
        offer[CHANCE, bike] = 0
    for level in range(len(levels)):
        offer[CHANCE, room(side, level)] += levels[level]
    for bike in range(side.bikes - 1, -1, -1):
        offer[CHANCE, bike] += offer[CHANCE, bike + 1]


@subroutine
def offer_costs(side: Side, levels: Floats, cost_to_go: Floats, offer: Floats) -> None:
    """`cost_to_go` holds the failures still to come after the stop, by level."""
    for bike in range(side.bikes + 1):
        offer[COST, bike] = 0
    for level in range(len(levels)):
        for bike in range(1, room(side, level) + 1):
            reached = level + side.direction * bike
            marginal_cost = cost_to_go[reached] - cost_to_go[reached - side.direction]
            offer[COST, bike] += levels[level] * marginal_cost


@subroutine
def carry_forward(side: Side, other: Floats, before: Floats, after: Floats) -> None:
    """The holder's distribution after the stop, given the other holder's offer."""
    for level in range(len(before)):
        after[level] = 0
    for level in range(len(before)):
        going_on, most = before[level], room(side, level)
        for bike in range(most):
            next_too = before[level] * other[CHANCE, bike + 1]
            after[level + side.direction * bike] += going_on - next_too
            going_on = next_too
        after[level + side.direction * most] += going_on


@subroutine
def carry_back(side: Side, other: Floats, after: Floats, before: Floats) -> None:
    """The failures to come before the stop, counting what the level means to the other holder."""
    for level in range(len(after)):
        total = after[level]
        for bike in range(1, room(side, level) + 1):
            reached = level + side.direction * bike
            marginal_cost = after[reached] - after[reached - side.direction]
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
def best_limit(side: Side, other: Floats, levels: Floats, cost_to_go: Floats) -> int:
    """The limit that is best for both holders together. It allows at least one bike."""
    top = len(levels) - 1
    best, least, total = side.limit, 1e30, 0.0
    for distance in range(1, top + 1):
        # Moving the limit out to `reached` admits every bike that takes the level there.
        reached = distance if side.direction > 0 else top - distance
        marginal_cost = cost_to_go[reached] - cost_to_go[reached - side.direction]
        for bike in range(1, min(side.bikes, distance) + 1):
            chance = levels[reached - side.direction * bike]
            total += chance * (other[CHANCE, bike] * marginal_cost + other[COST, bike])
        if total < least + 1e-6:
            best, least = reached, min(total, least)
    return best

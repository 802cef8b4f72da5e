"""What makes a route hard to trust: stops taken away, undone, repeated or of use to nobody."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..stock.chain.layers import layers_of
from ..support.arrays import Bools
from .neighbours import next_door

# A stop at the same station, the same way and this near in time is the same stop to its driver.
SAME_STOP_SECONDS = 1800
# For so long after a stop, a crew would take the opposite one there for undoing it: an hour, and
# a margin for the first crew being late.
UNDONE_SECONDS = 4500
FOR_EVER = 1 << 40


class Promise(NamedTuple):
    truck: int
    stop: Stop
    cost: float  # of breaking it, in failures


def is_same(stop: Stop, other: Stop) -> bool:
    is_opposite = stop.load_change * other.load_change < 0
    is_near = abs(stop.arrival - other.arrival) <= SAME_STOP_SECONDS
    return stop.station == other.station and is_near and not is_opposite


def promises(problem: Problem) -> Iterator[Promise]:
    """The stops that crews have been shown, and that a plan is free to take away."""
    weights, rules = problem.parameters, problem.rules
    full_cost, soon = rules.cost_per_change / rules.value_per_failure, weights.soon_seconds
    for n, truck in enumerate(problem.trucks):
        for position, stop in enumerate(truck.promised):
            if not any(is_same(stop, fixed) for fixed in truck.fixed):
                share = 1 if position < weights.stops_in_mind else weights.later_change_share
                nearness = soon / max(stop.arrival - problem.now, soon)
                yield Promise(n, stop, full_cost * share * nearness)


def cost_of_changes(problem: Problem, plan: Plan) -> float:
    visits = defaultdict(list)
    for truck, route in enumerate(plan.routes):
        for stop in route:
            visits[truck, stop.station].append(stop)
    return sum(
        cost
        for truck, promised, cost in promises(problem)
        if not any(is_same(stop, promised) for stop in visits[truck, promised.station])
    )


def reversals(problem: Problem, plan: Plan) -> int:
    """How many pairs of stops there are of which one undoes the other, there or next door."""
    visits, pools = defaultdict(list), next_door(problem)
    for stop in (*problem.done, *plan.stops()):
        if problem.has_riders[stop.station]:
            visits[stop.station].append(stop)
    pairs = [pair for stops in visits.values() for pair in combinations(stops, 2)]
    for station, pool in pools.items():
        for other in pool[pool.index(station) + 1 :]:
            pairs += product(visits[station], visits[other])
    return sum(
        one.load_change * other.load_change < 0
        and abs(one.arrival - other.arrival) < UNDONE_SECONDS
        for one, other in pairs
    )


def repeat_seconds(problem: Problem) -> int:
    """The seconds within which a truck's two stops in a row at one station count as a repeat.

    Where kinds matter, a crew may have to bring one kind and later take the other.
    """
    return UNDONE_SECONDS if layers_of(problem) > 1 else FOR_EVER


def repeats(problem: Problem, plan: Plan) -> int:
    """How many stops repeat the stop before."""
    pairs = (pair for route in plan.routes for pair in pairwise(route))
    soon = repeat_seconds(problem)
    return sum(a.station == b.station and b.arrival - a.arrival < soon for a, b in pairs)


def out_of_reach(problem: Problem) -> Bools:
    """Whether bikes left at a [station, half hour] would be locked away from riders."""
    table = np.zeros((len(problem.network), problem.day.slots + 1), dtype=bool)
    starts = np.arange(table.shape[1]) * SLOT_SECONDS
    for shutdown in problem.shutdowns:
        is_shut = shutdown.overlaps(starts, starts + SLOT_SECONDS)
        is_shut &= starts < shutdown.end - problem.parameters.reopening_seconds
        table[list(shutdown.stations)] |= is_shut
    return table


def strandings(problem: Problem, plan: Plan) -> int:
    """How many drop-offs are at stations that are closed to riders."""
    if not problem.shutdowns:
        return 0
    table, last = out_of_reach(problem), problem.day.slots
    drop_offs = (stop for stop in plan.stops() if stop.dropoff)
    return sum(table.item(s.station, min(s.arrival // SLOT_SECONDS, last)) for s in drop_offs)

"""What one bike more or fewer is worth at each station, to its riders of the next hours.

It has the planner's chains, layers for kinds and pools of stations, but it loads no Numba.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.bike_kinds import BikeKind
from ..model.clock import SLOT_SECONDS
from ..model.contract import Clusters
from ..model.objective_prices import KindPrices
from ..model.problem import Problem
from ..stock.chain import layers
from ..stock.failures_ahead import FailuresAhead
from ..stock.projection import COARSE_STEP, FINE_STEP, Visit
from ..support.arrays import Floats, Ints
from .crews import chance_in_reach
from .neighbours import next_door

FINE_SECONDS = 3600  # later stops are timed more coarsely


class Worth(NamedTuple):
    """What is gained, as [one bike more or one fewer, station]. It is NaN where impossible."""

    failures: Floats  # avoided
    money: Floats


def bike_worth(
    problem: Problem, visits: Sequence[Visit], until: int, unplanned_trucks: Floats | None = None
) -> dict[BikeKind | None, Worth]:
    """The worth of a bike of each kind, and under None that of any, from now to the second `until`.

    `visits` are the stops still to come. `unplanned_trucks` are those on shift without a plan, in
    each half hour of today and tomorrow.
    """
    failures = valued = _gains(problem, visits, until, unplanned_trucks, None)
    if problem.kinds and problem.kinds.electric_weight != 1:
        valued = _gains(problem, visits, until, unplanned_trucks, layers.plain_prices(problem))
    weights = 1 if problem.rider_weights is None else problem.rider_weights
    money = _by_kind(problem, valued * weights * problem.rules.value_per_failure)
    return {kind: Worth(each, money[kind]) for kind, each in _by_kind(problem, failures).items()}


def _gains(
    problem: Problem,
    visits: Sequence[Visit],
    until: int,
    trucks: Floats | None,
    prices: KindPrices | None,
) -> Floats:
    """The failures that are avoided in each chain, as [layer, more or fewer, station]."""
    rates = np.array([problem.demand.rentals, problem.demand.returns])
    if tomorrow := problem.tomorrow:
        rates = np.concatenate([rates, [tomorrow.rentals, tomorrow.returns]], axis=2)
    rentals, returns, failing = layers.riders_by_chain(problem, rates[0], rates[1], prices)
    riders, pools, count = np.array([rentals, returns]), next_door(problem), len(problem.network)
    pooled = partial(_pooled, pools, count)
    docks, stock = pooled(layers.docks_by_chain(problem)), pooled(layers.stock_by_chain(problem))
    riders, failing = (np.array([*map(pooled, each)]) for each in (riders, riders * failing))
    ahead = FailuresAhead(docks, riders, failing, until)
    stops = _by_second(problem.now, until, _in_chains(problem, visits, pools, docks))
    in_reach = chance_in_reach(problem, np.zeros(rates.shape[2]) if trucks is None else trucks)
    # Crews who are not on their way yet need the half hour that has begun to get there.
    slots = range((problem.now // SLOT_SECONDS + 1) * SLOT_SECONDS, until, SLOT_SECONDS)
    for second in sorted({problem.now, *slots, *stops}, reverse=True):
        ahead.back_to(second)
        if second in slots and (chance := in_reach[second // SLOT_SECONDS]):
            ahead.allow_for_crews(chance, problem.parameters.visit_cost)
        for visit in reversed(stops.get(second, [])):
            ahead.before_visit(visit)
    gains = ahead.at(stock) - np.array([ahead.at(stock + 1), ahead.at(stock - 1)])
    return gains.reshape(2, -1, count).swapaxes(0, 1)


def _pooled(pools: Clusters, stations: int, by_chain: NDArray[Any]) -> NDArray[Any]:
    """The figures, with its pool's sum for each station that has another next door."""
    sums = by_chain.copy()
    for first in range(0, len(sums), stations):
        for station, pool in pools.items():
            sums[first + station] = by_chain[first + np.array(pool)].sum(axis=0)
    return sums


def _in_chains(
    problem: Problem, visits: Iterable[Visit], pools: Clusters, docks: Ints
) -> Iterator[Visit]:
    """Each visit in all the chains that it changes. `docks` are those of the pools."""
    count, has_layers = len(problem.network), layers.layers_of(problem) > 1
    for visit in visits:
        for station in pools.get(visit.station, [visit.station]):
            target = visit.target if station == visit.station else None
            if target is not None and station in pools:  # the others are taken to be as full
                target = round(target * docks[station] / problem.network.docks[station])
            yield Visit(visit.second, station, visit.bikes, target)
            if has_layers:  # a target counts both kinds
                electric = visit.electric or 0
                yield Visit(visit.second, layers.ELECTRIC * count + station, electric)
                yield Visit(visit.second, layers.CLASSIC * count + station, visit.bikes - electric)


def _by_second(now: int, until: int, visits: Iterable[Visit]) -> dict[int, list[Visit]]:
    """The visits in order, grouped at round times so that the chain need not pause for each."""
    grouped = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: visit.second):
        step = FINE_STEP if visit.second < now + FINE_SECONDS else COARSE_STEP
        if (second := max(round(visit.second / step) * step, now)) < until:
            grouped[second].append(visit)
    return grouped


def _by_kind(problem: Problem, gains: Floats) -> dict[BikeKind | None, Floats]:
    """Add up the layers that a bike belongs to."""
    has_room = problem.stock < problem.network.docks

    def if_possible(gain: Floats, stock: Ints) -> Floats:
        return np.where([has_room, stock > 0], gain, np.nan)

    if problem.kinds is None:
        return {None: if_possible(gains[layers.ALL], problem.stock)}
    of_kinds = gains[layers.ELECTRIC :] if len(gains) > 1 else np.zeros((2, 1, 1))
    electric, classic = gains[layers.ALL] + of_kinds
    # A bike that comes is as likely to be electric as any; one that goes, as those that are there.
    ebikes = problem.kinds.electric
    fleet_share = np.full(len(ebikes), ebikes.sum() / max(problem.stock.sum(), 1))
    share = np.array([fleet_share, ebikes / np.maximum(problem.stock, 1)])
    return {
        None: if_possible(share * electric + (1 - share) * classic, problem.stock),
        BikeKind.ELECTRIC: if_possible(electric, ebikes),
        BikeKind.CLASSIC: if_possible(classic, problem.stock - ebikes),
    }

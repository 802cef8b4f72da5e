"""The prices of stations that serve each other's riders.

Each station keeps its own chain, since trucks find its own bikes and docks. Its chain gains the
riders who come over from next door. A rider whom it turns away costs what one more rider costs
its pool, which is nothing while the pool has enough and a whole failure once it will run out. So a
bike is worth the same at all stations of a pool, and no haul between them pays.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.objective_prices import ObjectivePrices
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..stock.chain.layers import ELECTRIC, layers_of, riders_by_chain
from ..stock.chain.levels import Course, costs_to_go
from ..support.arrays import Floats, Ints
from .horizon import trusted
from .neighbours import next_door
from .pools import Pools


class _Figures(NamedTuple):
    """How pools stand under one plan. All but the last are [empty or full, row, half hour]."""

    rates: Floats  # of rentals and returns, with the riders from next door
    is_out: Floats  # the station's chance
    all_out: Floats  # its pool's
    weights: Floats  # what a rider whom the station turns away counts for
    final: Floats  # [row, level], the station's part of what its pool's last stock costs


class NextDoor:
    """What pools change in a problem and its prices, as they stand under the plan in force.

    `today` is what a failure counts for in each half hour, and `tomorrow` after the day's end.
    """

    def __init__(self, problem: Problem, in_force: Plan, today: Floats, tomorrow: float) -> None:
        self.problem, self._figures = problem, None
        if not (clusters := next_door(problem)):
            return
        pricing = _Pricing(Pools(problem, clusters), today, tomorrow)
        figures = left_alone = pricing.under(())
        if stops := [stop for stop in in_force.stops() if stop.station in clusters and stop.bikes]:
            pairs = zip(left_alone, pricing.under(stops), strict=True)
            figures = _Figures(*(trusted(problem, *pair) for pair in pairs))
        # Each station is priced as if the others stayed as they are, so trucks could empty all
        # for nothing. An outage that only trucks would cause therefore counts in full.
        caution = (1 - left_alone.is_out / problem.parameters.likely_outage).clip(0)
        self._figures = figures._replace(weights=np.maximum(figures.weights, caution))
        self._stations = pricing.pools.stations
        rentals, returns = problem.demand.rentals.copy(), problem.demand.returns.copy()
        rentals[self._stations], returns[self._stations] = figures.rates
        demand = replace(problem.demand, rentals=rentals, returns=returns)
        self.problem = replace(problem, demand=demand)

    def unserved(self, outages: Floats) -> Floats:
        """The chances that a rider finds no bike, or no dock, there or next door."""
        if self._figures is not None:
            own = outages[:, self._stations]
            outages[:, self._stations] = np.minimum(own, self._figures.all_out)
        return outages

    def priced(self, prices: ObjectivePrices) -> ObjectivePrices:
        if (figures := self._figures) is None:
            return prices
        problem, stations = self.problem, self._stations
        rider, empty, final = prices.rider.copy(), prices.empty.copy(), prices.final.copy()
        worth = prices.rider[0, stations]
        rider[:, stations] *= figures.weights
        final[stations, : figures.final.shape[1]] += figures.final * worth[:, -1:]
        for layer in range(ELECTRIC, layers_of(problem)):
            # A rider who finds only the other kind does not go next door, and counts in full.
            chains, has_bikes = layer * len(problem.network) + stations, 1 - figures.is_out[0]
            rates = problem.demand.rentals, problem.demand.returns
            riders = riders_by_chain(problem, *rates, prices.kinds)
            lost = riders.rentals[chains] * riders.failing[0, chains] * worth
            empty[chains] += lost * (1 - figures.weights[0]) * has_bikes
            final[chains] *= has_bikes[:, -1:]
        return replace(prices, rider=rider, empty=empty, final=final)


def compile_next_door(toy: Problem) -> None:
    """Call the kernels that only pools need."""
    pools = Pools(toy, dict.fromkeys((0, 1), (0, 1)))
    _Pricing(pools, np.ones(toy.day.slots), 1).under(())


class _Pricing:
    def __init__(self, pools: Pools, today: Floats, tomorrow: float) -> None:
        self.pools, self.today, self.tomorrow = pools, today, tomorrow
        self.pooled, self.final = pools.pooled_transitions(today), pools.final_costs()

    def under(self, stops: Sequence[Stop]) -> _Figures:
        pools = self.pools
        rates = self._with_overflow(pools.alone(pools.own_transitions, stops))
        alone = pools.alone(pools.transitions(rates), stops)
        # Riders from next door may end the very outage that sends others over there.
        rates = (rates + self._with_overflow(alone)) / 2
        moved = pools.members @ alone.moved
        together = pools.together(self.pooled, moved)
        to_go = costs_to_go(
            self.pooled,
            pools.pooled_docks,
            self.tomorrow * self.final,
            pools.first_step,
            pools.pooled_moves(moved),
        )
        held = alone.levels @ np.arange(alone.levels.shape[2])
        return _Figures(
            rates,
            _is_out(alone, pools.docks),
            _is_out(together, pools.pooled_docks),
            self._weights(together.levels[:, :-1], held[:, :-1], to_go),
            self._final_shares(together.levels[:, -1], held[:, -1]),
        )

    def _with_overflow(self, alone: Course) -> Floats:
        """The rates with the riders whom the others turn away, shared evenly among the rest."""
        pools = self.pools
        turned_away = pools.rates * _is_out(alone, pools.docks) / (pools.sizes[:, None] - 1)
        return pools.rates + pools.members @ turned_away - turned_away

    def _weights(self, chances: Floats, held: Floats, to_go: Floats) -> Floats:
        """What one more rental costs a pool whose station is empty, and a return if it is full."""
        pools, levels = self.pools, np.arange(chances.shape[2])
        docks, most = pools.docks[:, None, None], pools.pooled_docks[:, None, None]
        others = (levels - np.rint(held).astype(np.int64)[..., None]).clip(0, most - docks)
        of_rental, of_return = np.ones((2, *to_go.shape))  # by the pool's level
        of_return[..., :-1] = np.diff(to_go) / self.today[:, None]
        of_rental[..., 1:] = -of_return[..., :-1]
        of_return[pools.rows, :, pools.pooled_docks] = 1
        cells = others + np.arange(0, to_go.size, len(levels)).reshape(*held.shape, 1)
        costs = of_rental.take(cells), of_return.take(cells + docks)
        return np.array([np.einsum("rhl,rhl->rh", cost, chances) for cost in costs]).clip(0, 1)

    def _final_shares(self, chances: Floats, held: Floats) -> Floats:
        """Each station's part of its pool's final cost, as if all its stations changed alike.

        The cost is convex, so the parts never promise more than the pool gains.
        """
        pools = self.pools
        shares = np.zeros((len(pools.rows), pools.docks.max() + 1))
        for row, size in enumerate(pools.sizes):
            own, levels = np.arange(pools.docks[row] + 1), pools.pooled_docks[row] + 1
            cost, beyond = self.final[row, :levels], np.arange(1, size * len(own) + 1)
            # Past empty and full the cost goes on rising, if it does.
            below = cost[0] + max(cost[0] - cost[1], 0) * beyond[::-1]
            above = cost[-1] + max(cost[-1] - cost[-2], 0) * beyond
            by_change = np.correlate(np.concatenate([below, cost, above]), chances[row, :levels])
            changes = np.arange(-len(beyond), len(beyond) + 1)
            expected = np.interp(size * (own - held[row]), changes, by_change)
            shares[row, own] = (expected - expected.min()) / size
        return shares


def _is_out(course: Course, docks: Ints) -> Floats:
    """The chances of being [empty or full, row, half hour]."""
    return np.array([course.levels[:, :-1, 0], course.levels[np.arange(len(docks)), :-1, docks]])

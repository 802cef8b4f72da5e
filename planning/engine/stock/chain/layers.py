"""Two kinds of bike, as three layers of chains: one for all bikes, and one for each kind.

A joint chain would square the states, and is not needed. A rider fails if there is no bike at
all, or if the wanted kind is absent and the other will not do. So where a share s of the riders
would switch kinds, the chance of failing is s P(no bike) + (1 - s) P(none of the wanted kind), and
each layer can count its own part. Only the layer of all bikes minds the docks.

A chain is a station in one of the layers.
"""

from typing import NamedTuple

import numpy as np

from ...model.bike_kinds import BikeKind
from ...model.conditions import Kinds
from ...model.objective_prices import KindPrices
from ...model.problem import Problem
from ...support.arrays import Floats, Ints

ALL, ELECTRIC, CLASSIC = range(3)
LAYER_OF = {None: ALL, BikeKind.ELECTRIC: ELECTRIC, BikeKind.CLASSIC: CLASSIC}
GRAIN = 0.05  # of `coarse`
# The share of riders who are taken to find a bike that will do, even where all kinds are wrong now.
FEWEST_SERVED = 0.5


class Riders(NamedTuple):
    """The riders of each chain, as [chain, half hour]. Chains go layer by layer."""

    rentals: Floats
    returns: Floats
    failing: Floats  # [lost rental or failed return, chain, half hour], what one counts for


def layers_of(problem: Problem) -> int:
    """Three where it matters which kind of bike is where, and otherwise one."""
    if problem.kinds is None:
        return 1
    has_fines = problem.fines is not None and problem.fines.absent is not None
    is_named = has_fines or any(goal.kind for goal in problem.goals)
    return 3 if is_named or problem.kinds.switching <= problem.parameters.most_switching else 1


def docks_by_chain(problem: Problem) -> Ints:
    return np.tile(problem.network.docks.astype(np.int64), layers_of(problem))


def stock_by_chain(problem: Problem) -> Ints:
    if problem.kinds is None or layers_of(problem) == 1:
        return problem.stock
    electric = problem.kinds.electric
    return np.concatenate([problem.stock, electric, problem.stock - electric])


def riders_by_chain(
    problem: Problem,
    rentals: Floats,
    returns: Floats,
    prices: KindPrices | None = None,
    first: int = 0,
) -> Riders:
    """Share out the riders of some half hours, which begin with the day's half hour `first`.

    Without `prices`, failures are only counted, and not valued.
    """
    kinds, once = problem.kinds, np.ones_like(rentals)
    if kinds is None:
        return Riders(rentals, returns, np.stack([once, once]))
    slots = np.minimum(first + np.arange(rentals.shape[1]), kinds.rental_share.shape[1] - 1)
    wishes, weight = _both(kinds.rental_share[:, slots]), kinds.electric_weight if prices else 1
    stakes = wishes * np.reshape([weight, 1], (2, 1, 1))
    if layers_of(problem) == 1:
        return Riders(rentals, returns, np.stack([once if weight == 1 else stakes.sum(0), once]))

    found, prices = _chances_of_finding(problem, kinds), prices or plain_prices(problem)
    renting = _takers(wishes, found, kinds.switching)
    returning = _takers(_both(kinds.return_share[:, slots]), found, kinds.switching)
    returning[ELECTRIC:] *= found
    lost = np.array([stakes.sum(0), *(1 - kinds.switching) * stakes]) / np.maximum(renting, 1e-9)
    # A kind's chain sees a rented bike vanish, although it serves others where it is ridden to.
    comes_back = min(problem.demand.returns.sum() / (problem.demand.rentals.sum() + 1e-9), 1)
    lost[ELECTRIC:] += coarse(comes_back * prices.bike_worth)[ELECTRIC:, None, None]
    failing = np.array([lost * prices.weight[:, None, None], [once, 0 * once, 0 * once]])
    shape = -1, rentals.shape[1]
    rentals, returns = (rentals * renting).reshape(shape), (returns * returning).reshape(shape)
    return Riders(rentals, returns, failing.reshape(2, *shape))


def plain_prices(problem: Problem) -> KindPrices:
    """The prices at which the layers add up to the failures that are expected."""
    switching = problem.kinds.switching if problem.kinds else 1.0
    return KindPrices(np.zeros(3), np.array([switching, 1.0, 1.0]))


def coarse(figures: Floats) -> Floats:
    """The figures rounded, so that one replan after another can reuse tomorrow's costs."""
    return np.round(figures / GRAIN) * GRAIN


def _both(electric_share: Floats) -> Floats:
    return np.stack([electric_share, 1 - electric_share])


def _takers(wishes: Floats, found: Floats, switching: float) -> Floats:
    """The shares of the riders who take a bike of each layer, where there is one."""
    of_kinds = wishes + switching * ((1 - found) * wishes)[::-1]
    served = (wishes * (found + switching * (1 - found))).sum(axis=0)
    return np.array([np.maximum(served, FEWEST_SERVED), *of_kinds])


def _chances_of_finding(problem: Problem, kinds: Kinds) -> Floats:
    """The shares of the riders who find each kind, of those who find any, as the city stands."""
    riders = problem.demand.rentals.sum(axis=1) * (problem.stock > 0)
    wishes = _both(kinds.rental_share.mean(axis=1)) * riders + 1e-9
    is_there = stock_by_chain(problem).reshape(3, -1)[ELECTRIC:] > 0
    return coarse(np.average(is_there, axis=1, weights=wishes))[:, None, None]

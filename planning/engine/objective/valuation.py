"""Works out the objective's prices for a problem."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.loads import LOADS
from ..model.objective_prices import ObjectivePrices
from ..model.plan import Plan
from ..model.problem import Problem, Rules
from ..model.tasks import UPKEEP_TASKS
from ..stock.chain.chains import Chains
from ..support.arrays import Floats
from .fines import priced
from .knock_on import KnockOn
from .tomorrow import final_costs
from .upkeep import cargo_prices, rides_a_bike, task_worth

_latest: WeakKeyDictionary[Problem, tuple[Plan, Problem]] = WeakKeyDictionary()


def valued(problem: Problem, in_force: Plan) -> Problem:
    """The problem with its prices. It is kept, since a replan searches and then weighs."""
    if problem.stakes is not None:
        return problem
    if problem not in _latest or _latest[problem][0] != in_force:
        _latest[problem] = in_force, _valued(problem, in_force)
    return _latest[problem][1]


def with_tomorrow(problem: Problem) -> Problem:
    """The problem with prices for riders alone, tomorrow's as well as today's."""
    if problem.tomorrow is None:
        return problem
    plain = replace(problem, fines=None, rider_weights=None, goals=(), depots=frozenset())
    as_expected = plain.parameters._replace(busy_day=1.0)
    return replace(plain, stakes=_prices(replace(plain, parameters=as_expected)))


def _valued(problem: Problem, in_force: Plan) -> Problem:
    busy = _with_small_depots(priced(problem, in_force).on_a_busy_day)
    prices = _prices(busy)
    chains = Chains.of(replace(busy, stakes=prices), in_force)
    empty, full = chains.outages()
    if in_force == problem.idle_plan():  # a city without trucks says little of one with them
        weights = problem.parameters
        served = replace(busy, parameters=weights._replace(idle_cost=weights.first_idle_cost))
    else:
        knock_on = KnockOn(busy, empty, full)
        served = replace(busy, demand=knock_on.served_demand())
        rider = prices.rider * knock_on.failure_weights(_values_to_riders(chains))
        prices = _with_today_discounted(problem, replace(prices, rider=rider))
    if problem.upkeep is not None:
        worth = task_worth(served, empty, full)
        prices = replace(prices, task_worth=worth, cargo_price=cargo_prices(served))
    prices = _with_tomorrow_discounted(problem, prices)
    return replace(served, stakes=prices, rules=_as_steady_as_needed(problem))


def _values_to_riders(chains: Chains) -> Floats:
    # Goals and fines can make a bike worth far more, but those are the trucks' to see to.
    return chains.bike_values().clip(-1, 1)


def _weight_at(problem: Problem, seconds: Floats) -> Floats:
    weights = problem.parameters
    nearness = np.exp(-np.maximum(seconds - problem.now, 0) / 3600 / weights.fading_hours)
    return weights.weight_later + (weights.weight_now - weights.weight_later) * nearness


def _with_today_discounted(problem: Problem, prices: ObjectivePrices) -> ObjectivePrices:
    weight = _weight_at(problem, (np.arange(problem.day.slots) + 0.5) * SLOT_SECONDS)
    rider, empty, full = (table * weight for table in (prices.rider, prices.empty, prices.full))
    return replace(prices, rider=rider, empty=empty, full=full)


def _with_tomorrow_discounted(problem: Problem, prices: ObjectivePrices) -> ObjectivePrices:
    # A bike in a depot still costs what one on a truck does, or crews would stop to unload.
    felt_at = problem.day.seconds + problem.parameters.tomorrow_delay_seconds
    weight = _weight_at(problem, np.full(len(prices.final), felt_at))
    weight[list(problem.depots)] = 1
    return replace(prices, final=prices.final * weight[:, None])


def _as_steady_as_needed(problem: Problem) -> Rules:
    """The rules, with dearer changes where bikes turn over fast and most gains are noise."""
    factor = max(rides_a_bike(problem) / problem.parameters.steady_turnover, 1)
    return replace(problem.rules, cost_per_change=factor * problem.rules.cost_per_change)


def _with_small_depots(problem: Problem) -> Problem:
    if not problem.depots:
        return problem
    most = problem.parameters.depot_truckloads * max(
        (truck.capacity for truck in problem.trucks), default=0
    )
    docks, stock, depots = problem.network.docks.copy(), problem.stock.copy(), list(problem.depots)
    room = np.minimum(docks[depots] - stock[depots], most)
    stock[depots] = np.minimum(stock[depots], most)
    docks[depots] = stock[depots] + room
    return replace(problem, network=replace(problem.network, docks=docks), stock=stock)


def _prices(problem: Problem) -> ObjectivePrices:
    stations, slots = len(problem.network), problem.day.slots
    later = len(problem.tomorrow.trucks) if problem.tomorrow else 0
    fines = np.zeros((2, stations, slots + later))
    if problem.fines is not None:
        given = np.stack([problem.fines.empty, problem.fines.full])[:, :, : slots + later]
        per_slot = (
            problem.parameters.fines_owed * SLOT_SECONDS / 3600 / problem.rules.value_per_failure
        )
        fines[:, :, : given.shape[2]] = given * per_slot
    riders = np.ones(stations) if problem.rider_weights is None else problem.rider_weights
    return ObjectivePrices(
        np.ones((2, stations, slots)) * riders[:, None],
        empty=fines[0, :, :slots],
        full=fines[1, :, :slots],
        final=final_costs(problem, *fines[:, :, slots:]),
        task_worth=np.zeros((len(UPKEEP_TASKS), stations, slots)),
        cargo_price=np.zeros((len(LOADS), len(problem.trucks), slots)),
    )

"""Works out the objective's prices for a problem."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.loads import LOADS
from ..model.objective_prices import KindPrices, ObjectivePrices
from ..model.plan import Plan
from ..model.problem import Problem, Rules
from ..model.tasks import UPKEEP_TASKS
from ..stock.chain.chains import Chains
from ..stock.chain.layers import ALL, CLASSIC, ELECTRIC, coarse, layers_of, plain_prices
from ..support.arrays import Floats
from .fines import priced
from .knock_on import KnockOn
from .next_door import NextDoor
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
    if problem.kinds is not None:
        plain = replace(plain, kinds=replace(problem.kinds, electric_weight=1))
    as_expected = plain.parameters._replace(busy_day=1.0)
    return replace(plain, stakes=_prices(replace(plain, parameters=as_expected)))


def _valued(problem: Problem, in_force: Plan) -> Problem:
    busy = _with_small_depots(priced(problem, in_force).on_a_busy_day)
    is_first = in_force == problem.idle_plan()
    today = np.ones(problem.day.slots) if is_first else _weights_today(problem)
    next_door = NextDoor(busy, in_force, today, _weight_tomorrow(problem))
    busy = next_door.problem
    prices = next_door.priced(_prices(busy))
    chains = Chains.of(replace(busy, stakes=prices), in_force)
    empty, full = next_door.unserved(chains.outages())
    values = _values_to_riders(chains)
    if chains.layers > 1:
        prices = next_door.priced(_prices(busy, _kind_prices(chains, empty, values)))
    if is_first:  # a city without trucks says little of one with them
        weights = problem.parameters
        served = replace(busy, parameters=weights._replace(idle_cost=weights.first_idle_cost))
    else:
        knock_on = KnockOn(busy, empty, full)
        served = replace(busy, demand=knock_on.served_demand())
        rider = prices.rider * knock_on.failure_weights(values[ALL])
        prices = _with_today_discounted(problem, replace(prices, rider=rider))
    if problem.upkeep is not None:
        worth = task_worth(served, empty, full, values[ELECTRIC] if chains.layers > 1 else 0.0)
        prices = replace(prices, task_worth=worth, cargo_price=cargo_prices(served))
    prices = _with_tomorrow_discounted(problem, prices)
    return replace(served, stakes=prices, rules=_as_steady_as_needed(problem))


def _values_to_riders(chains: Chains) -> Floats:
    """What one more bike would save, as [layer, station, half hour]."""
    # Goals and fines can make a bike worth far more, but those are the trucks' to see to.
    return chains.bike_values().clip(-1, 1).reshape(chains.layers, len(chains.problem.network), -1)


def _kind_prices(chains: Chains, empty: Floats, values: Floats) -> KindPrices:
    """The prices of kinds, from the chances of having no bike and the values of bikes.

    Only the layer of all bikes sees how a target steadies the stock. So it counts a station without
    any bike in full, and each kind counts for the share of its outages in which the other is there.
    """
    problem = chains.problem
    slot = min(problem.now // SLOT_SECONDS, problem.day.slots - 1)
    returns = problem.demand.returns.sum(axis=1) + 1e-9
    worth = np.average(values[:, :, slot], axis=1, weights=returns)
    outages = np.array([empty, *(chains.outages(layer)[0] for layer in (ELECTRIC, CLASSIC))])
    met = (outages * problem.demand.rentals).sum(axis=(1, 2))
    weight = np.maximum(1 - met[ALL] / (met + 1e-9), problem.parameters.least_kind_weight)
    weight[ALL] = 1
    return KindPrices(coarse(worth), coarse(weight))


def _weight_at(problem: Problem, seconds: Floats) -> Floats:
    weights = problem.parameters
    nearness = np.exp(-np.maximum(seconds - problem.now, 0) / 3600 / weights.fading_hours)
    return weights.weight_later + (weights.weight_now - weights.weight_later) * nearness


def _weights_today(problem: Problem) -> Floats:
    return _weight_at(problem, (np.arange(problem.day.slots) + 0.5) * SLOT_SECONDS)


def _weight_tomorrow(problem: Problem) -> float:
    felt_at = problem.day.seconds + problem.parameters.tomorrow_delay_seconds
    return _weight_at(problem, np.array([felt_at])).item()


def _with_today_discounted(problem: Problem, prices: ObjectivePrices) -> ObjectivePrices:
    weight = _weights_today(problem)
    rider, empty, full = (table * weight for table in (prices.rider, prices.empty, prices.full))
    return replace(prices, rider=rider, empty=empty, full=full)


def _with_tomorrow_discounted(problem: Problem, prices: ObjectivePrices) -> ObjectivePrices:
    # A bike in a depot still costs what one on a truck does, or crews would stop to unload.
    weight = np.full(len(prices.final), _weight_tomorrow(problem))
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
    if (kinds := problem.kinds) is not None:  # both kinds stay on offer, as far as there are any
        classic = np.minimum(problem.stock - kinds.electric, stock // 2)
        electric = np.where(stock < problem.stock, stock - classic, kinds.electric)
        kinds = replace(kinds, electric=np.minimum(electric, kinds.electric))
    return replace(problem, network=replace(problem.network, docks=docks), stock=stock, kinds=kinds)


def _prices(problem: Problem, kinds: KindPrices | None = None) -> ObjectivePrices:
    stations, slots, kinds = len(problem.network), problem.day.slots, kinds or plain_prices(problem)
    fines = _fines_by_chain(problem)
    riders = np.ones(stations) if problem.rider_weights is None else problem.rider_weights
    return ObjectivePrices(
        np.ones((2, stations, slots)) * riders[:, None],
        empty=fines[0, :, :slots],
        full=fines[1, :, :slots],
        final=final_costs(problem, fines[:, :, slots:], kinds),
        task_worth=np.zeros((len(UPKEEP_TASKS), stations, slots)),
        cargo_price=np.zeros((len(LOADS), len(problem.trucks), slots)),
        kinds=kinds,
    )


def _fines_by_chain(problem: Problem) -> Floats:
    """The cost of standing [empty or full, chain, half hour of today and tomorrow]."""
    slots = problem.day.slots + (len(problem.tomorrow.trucks) if problem.tomorrow else 0)
    table = np.zeros((2, layers_of(problem), len(problem.network), slots))
    if (fines := problem.fines) is not None:
        known = min(fines.empty.shape[1], slots)
        table[:, ALL, :, :known] = fines.empty[:, :known], fines.full[:, :known]
        if fines.absent is not None and problem.kinds is not None:
            table[0, ELECTRIC:, :, :known] = fines.absent[:, :, :known]
    per_slot = problem.parameters.fines_owed * SLOT_SECONDS / 3600 / problem.rules.value_per_failure
    return table.reshape(2, -1, slots) * per_slot

"""Prices what is at stake at each station, for the objective."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats
from ..clock import SLOT_SECONDS
from ..demand import Demand
from ..plan import Plan
from ..problem import Problem
from ..stakes import COLLECT, SWAP, Stakes
from ..trips import NOWHERE
from ..upkeep import DUE, GROWTH, backlogs
from .chain.chains import Chains, Prospects
from .tomorrow import final_costs

SLOTS_A_DAY = 48
DEPOT_TRUCKLOADS = 2  # of bikes and of room; a plan has no use for knowing of more
PATIENCE_SLOTS = 144  # by when an unusable bike would have been seen to anyway

_latest: WeakKeyDictionary[Problem, tuple[Plan, Problem]] = WeakKeyDictionary()


def valued(problem: Problem, in_force: Plan) -> Problem:
    """Kept for a problem, since a replan first searches and then weighs its proposal."""
    if problem.stakes is not None:
        return problem
    if problem not in _latest or _latest[problem][0] != in_force:
        _latest[problem] = in_force, _valued(problem, in_force)
    return _latest[problem][1]


def with_tomorrow(problem: Problem) -> Problem:
    """Only riders are at stake, but tomorrow's as well as today's."""
    if problem.tomorrow is None:
        return problem
    plain = replace(problem, fines=None, rider_weights=None, goals=(), depots=frozenset())
    return replace(plain, stakes=_stakes(plain))


def _valued(problem: Problem, in_force: Plan) -> Problem:
    weights = problem.parameters
    busy = _with_small_depots(problem.on_a_busy_day)
    if weights.spread:
        d = busy.demand
        extra = weights.spread * (d.rentals + d.returns) / 2
        busy = replace(
            busy, demand=replace(d, rentals=d.rentals + extra, returns=d.returns + extra)
        )
    planning = replace(busy, stakes=_stakes(busy))
    stakes = planning.stakes
    if weights.served or weights.onward or problem.upkeep:
        for _ in range(int(weights.rounds)):
            prospects = Chains.of(planning, in_force).prospects()
            demand, lost, failed = _coupled(busy, prospects)
            planning = replace(
                busy,
                demand=demand,
                stakes=replace(
                    stakes,
                    lost_rental=stakes.lost_rental + lost,
                    failed_return=stakes.failed_return + failed,
                ),
            )
        if problem.upkeep:
            worth, price = _upkeep_prices(planning, prospects)
            planning = replace(
                planning, stakes=replace(planning.stakes, task_worth=worth, cargo_price=price)
            )
    return planning


def _with_small_depots(problem: Problem) -> Problem:
    if not problem.depots:
        return problem
    most = DEPOT_TRUCKLOADS * max((truck.capacity for truck in problem.trucks), default=0)
    docks, stock, depots = problem.network.docks.copy(), problem.stock.copy(), list(problem.depots)
    room = np.minimum(docks[depots] - stock[depots], most)
    stock[depots] = np.minimum(stock[depots], most)
    docks[depots] = stock[depots] + room
    return replace(problem, network=replace(problem.network, docks=docks), stock=stock)


def _stakes(problem: Problem) -> Stakes:
    stations, slots = len(problem.network), problem.day.slots
    riders = np.ones((stations, slots))
    if problem.rider_weights is not None:
        riders *= problem.rider_weights[:, None]
    fade = np.exp(
        -problem.parameters.discount
        * np.maximum(np.arange(slots) - problem.now / SLOT_SECONDS, 0)
        / 48
    )
    riders *= fade
    later = len(problem.tomorrow.trucks) if problem.tomorrow else 0
    fines = np.zeros((2, stations, slots + later))
    if problem.fines is not None:
        given = np.stack([problem.fines.empty, problem.fines.full])[:, :, : slots + later]
        per_slot = SLOT_SECONDS / 3600 / problem.rules.value_per_failure
        fines[:, :, : given.shape[2]] = given * per_slot
    return Stakes(
        riders,
        riders,
        *fines[:, :, :slots],
        final=final_costs(problem, *fines[:, :, slots:]) * fade[-1],
        task_worth=np.zeros((2, stations, slots)),
        cargo_price=np.zeros((2, len(problem.trucks), slots)),
    )


def _coupled(problem: Problem, prospects: Prospects) -> tuple[Demand, Floats, Floats]:
    demand, weights = problem.demand, problem.parameters
    flows, (stations, slots) = demand.flows, demand.rentals.shape
    first = problem.now // SLOT_SECONDS
    rows = np.flatnonzero(
        (flows.slot >= first)
        & (flows.slot < slots)
        & (flows.origin != NOWHERE)
        & (flows.destination != NOWHERE)
    )
    slot, rate = flows.slot[rows].astype(np.int64), flows.rate[rows]
    ends = np.minimum(slot + (flows.seconds[rows] + SLOT_SECONDS // 2) // SLOT_SECONDS, slots - 1)
    source = flows.origin[rows].astype(np.int64) * slots + slot
    sink = flows.destination[rows].astype(np.int64) * slots + ends

    def summed(cells, amounts):
        return np.bincount(cells, amounts, stations * slots).reshape(stations, slots)

    missing = summed(sink, rate * prospects.empty.ravel()[source])
    share = np.minimum(
        missing / np.maximum(np.maximum(summed(sink, rate), demand.returns), 1e-9), 1
    )
    returns = demand.returns * (1 - weights.served * share)
    overflow = returns * prospects.full
    km = problem.network.km + np.where(demand.returns.any(axis=1), 0, 1e6)
    np.fill_diagonal(km, 1e9)
    near = np.argsort(km, axis=1)[:, :3]
    left = np.ones_like(overflow)
    failed = np.zeros_like(overflow)
    for column in near.T:
        lands = left * (1 - prospects.full[column])
        np.add.at(returns, column, weights.served * overflow * lands)
        failed -= lands * prospects.bike_worth[column]
        left -= lands
    lost = summed(source, rate * prospects.bike_worth.ravel()[sink]) / np.maximum(
        summed(source, rate), 1e-9
    )
    return replace(demand, returns=returns), weights.onward * lost, weights.onward * failed


def _upkeep_prices(problem: Problem, prospects: Prospects) -> tuple[Floats, Floats]:
    """`Stakes.task_worth` and `Stakes.cargo_price`."""
    demand, weights, slots = problem.demand, problem.parameters, problem.day.slots
    a_day = (problem.tomorrow or demand).rentals.sum() / max(problem.stock.sum(), 1)
    in_service = weights.mended_worth * a_day
    ahead = np.maximum(np.arange(slots) - problem.now / SLOT_SECONDS, 0)

    # A swap gives the station a bike, and a collection a dock. Either saves one rider today if
    # any would have failed for want of it.
    failing = np.stack([demand.rentals * prospects.empty, demand.returns * prospects.full])
    still_to_fail = np.cumsum(failing[:, :, ::-1], axis=2)[:, :, ::-1]
    worth = 1 - np.exp(-still_to_fail) + in_service * (1 - ahead / PATIENCE_SLOTS)

    until = np.array([truck.until for truck in problem.trucks])[:, None]
    ready = np.array([problem.leaves_at(truck) for truck in problem.trucks])[:, None]
    hours_left = np.maximum(until - np.maximum(np.arange(slots) * SLOT_SECONDS, ready), 0) / 3600
    flat = backlogs(problem)[SWAP].sum(axis=0)
    swaps_an_hour = (flat[DUE] + flat[GROWTH] * problem.day.seconds) / max(
        hours_left[:, 0].sum(), 1
    )
    held = np.array([max(truck.batteries, 1) for truck in problem.trucks])[:, None]
    price = np.zeros((2, *hours_left.shape))
    # A battery that may be wanted for a flat bike is not spent on a low one.
    price[SWAP] = (
        weights.low_battery_share * in_service * np.minimum(swaps_an_hour * hours_left / held, 1)
    )
    price[COLLECT] = weights.place_cost * hours_left
    return worth, price

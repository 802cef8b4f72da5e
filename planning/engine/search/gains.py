"""The gain table: what a stop at each of a window's candidates would be worth, and when."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import DOCKING, SAME_BACKLOG, TASK_KINDS
from ..stock.chain.layers import ALL, CLASSIC, ELECTRIC
from ..stock.chain.state import NONE
from ..stock.chain.sweeps import chain_of, cost_of_docking, cost_to_go_at, step_of, stock_at
from ..stock.chain.transfer import CHANCE, COST, Holder, offer_chances, offer_costs, offer_freely
from ..stock.chain.transitions import STEP_SECONDS
from ..support.arrays import Floats, Ints
from ..support.compiled import subroutine
from ..support.references import by_reference
from .driving import leave_by, leg_cost
from .shortlist import DROPOFF, MOST_CANDIDATES, PICKUP
from .state import SearchState
from .stop_costs import (
    MOST_TASKS,
    Rivals,
    StopAt,
    best_tasks,
    cost_of_tasks,
    cost_to_stability,
    rivals_of,
)
from .window import LONGEST_WINDOW, Window

UNKNOWN = -1
NO_BIKES = 2  # beside the two ways
Entry = tuple[int, int, int]  # a candidate, a cell and a way

NOISE = 0.02  # in failures, on each candidate's gain
# A first target stops where one more bike would add about this many failures.
MEAN_TOLERANCE = 0.1
LEAST_CHANCE = 0.1  # a bike that is less likely to be there, or to fit, is not planned


@by_reference
class Gains(NamedTuple):
    """The gain table of one window. A cell is one step, and is filled when first asked for."""

    station: Ints  # [candidate]
    leave_by: Ints  # [candidate]
    detour: Floats  # [candidate], what it adds to the cost of the drive to the next stop
    noise: Floats  # [candidate]
    tolerance: Floats  # [way]
    most_bikes: Ints  # [candidate, cell, way, layer], or UNKNOWN
    target: Ints  # [candidate, cell, way]
    offer: Floats  # [candidate, cell, way, layer], the station's offer
    at_hand: Floats  # [candidate, cell], the offer for a pick-up that has no target
    stability: Floats  # [candidate, cell, way or NO_BIKES], as `cost_to_stability`
    most_tasks: Ints  # [candidate, cell, kind]
    tasks: Floats  # [candidate, cell, kind, how many], their cost

    @classmethod
    def empty(cls, layers: int, levels: int) -> "Gains":
        cells = (MOST_CANDIDATES, LONGEST_WINDOW // STEP_SECONDS + 2, 2)
        return cls(
            station=np.zeros(MOST_CANDIDATES, dtype=np.int64),
            leave_by=np.zeros(MOST_CANDIDATES, dtype=np.int64),
            detour=np.zeros(MOST_CANDIDATES),
            noise=np.zeros(MOST_CANDIDATES),
            tolerance=np.zeros(2),
            most_bikes=np.zeros((*cells, layers), dtype=np.int64),
            target=np.zeros(cells, dtype=np.int64),
            offer=np.zeros((*cells, layers, 2, levels), dtype=np.float32),
            at_hand=np.zeros((*cells[:2], 2, levels), dtype=np.float32),
            stability=np.zeros((*cells[:2], 3)),
            most_tasks=np.zeros((*cells[:2], TASK_KINDS), dtype=np.int64),
            tasks=np.zeros((*cells[:2], TASK_KINDS, MOST_TASKS + 1)),
        )


@subroutine
def way_of(load_change: int) -> int:
    return PICKUP if load_change > 0 else DROPOFF


@subroutine
def cell_of(window: Window, arrival: int) -> int:
    return step_of(arrival) - step_of(window.opens)


@subroutine
def reset(gains: Gains, candidates: Ints, state: SearchState, window: Window) -> None:
    """Empty the table for a lifted window's candidates, and draw fresh noise for them."""
    stops, driving = state.stops, state.driving
    for way in (PICKUP, DROPOFF):
        gains.tolerance[way] = np.random.exponential(MEAN_TOLERANCE)
    onward = stops.table[window.after]["station"]
    direct = leg_cost(driving, stops.table[window.before]["station"], onward)
    for candidate, station in enumerate(candidates):
        gains.station[candidate] = station
        latest = leave_by(driving, stops, station, window.after)
        gains.leave_by[candidate] = latest if driving.allowed[window.truck, station] else -1
        gains.detour[candidate] = leg_cost(driving, station, onward) - direct
        gains.noise[candidate] = np.random.normal(0, NOISE)
        for way in (PICKUP, DROPOFF):
            for cell in range(cell_of(window, window.closes) + 1):
                gains.most_bikes[candidate, cell, way, ALL] = UNKNOWN


@subroutine
def fill_cell(gains: Gains, state: SearchState, window: Window, candidate: int, cell: int) -> None:
    stations, stops, _, costs = state
    station, step = gains.station[candidate], step_of(window.opens) + cell
    at, stability = StopAt(window.truck, station, step), gains.stability[candidate, cell]
    # The chain has room for one stop a step, and two trucks have no business there at once.
    is_free = stations.visitor[station, step] == NONE
    most = min(stops.capacity[window.truck], stations.docks[station]) if is_free else 0
    for way in (PICKUP, DROPOFF):
        _fill_moves(gains, state, at, (candidate, cell, way), most)
        stability[way] = cost_to_stability(costs, stations, stops, at, 1 if way == PICKUP else -1)
    if stops.layers > 1:
        stock = stock_at(stations, stops, station, step)
        offer_chances(Holder(-1, most, 0), stock, gains.at_hand[candidate, cell])
    if costs.has_upkeep:
        stability[NO_BIKES] = cost_to_stability(costs, stations, stops, at, 0)
        _fill_tasks(state, at, gains.most_tasks[candidate, cell], gains.tasks[candidate, cell])
        for kind in range(0 if is_free else TASK_KINDS):
            gains.most_tasks[candidate, cell, kind] = 0


@subroutine
def _fill_moves(gains: Gains, state: SearchState, at: StopAt, entry: Entry, most: int) -> None:
    """Fill in the offers of an entry. What a kind would gain lets the target go further."""
    stations, stops, _, costs = state
    direction, for_kinds = -1 if entry[2] == PICKUP else 1, 0.0
    for layer in range(ELECTRIC, stops.layers):
        if _fill_kind(gains, state, at, entry, layer, min(most, 1)):
            offer, on_board = gains.offer[entry][layer], costs.bike_worth[layer] * (direction < 0)
            for_kinds = max(for_kinds, on_board * offer[CHANCE, 1] - offer[COST, 1])
    stock = stock_at(stations, stops, at.station, at.step)
    cost_to_go = cost_to_go_at(stations, stops, at.station, at.step)
    target = _best_level(cost_to_go, (gains.tolerance[entry[2]] + for_kinds) * direction)
    if not stations.has_riders[at.station]:
        target = 0 if direction < 0 else len(stock) - 1
    offer, bikes = gains.offer[entry][ALL], 0
    offer_chances(Holder(direction, most, target), stock, offer)
    while bikes < most and offer[CHANCE, bikes + 1] >= LEAST_CHANCE:
        bikes += 1
    offer_costs(Holder(direction, bikes, target), stock, cost_to_go, offer)
    gains.most_bikes[entry][ALL], gains.target[entry] = bikes, target
    for layer in range(ELECTRIC, stops.layers):
        gains.most_bikes[entry][layer] = _fill_kind(gains, state, at, entry, layer, bikes)


@subroutine
def _fill_kind(
    gains: Gains, state: SearchState, at: StopAt, entry: Entry, layer: int, most: int
) -> int:
    """Fill in a kind's offer for up to so many bikes, and return how many it is likely to allow."""
    chain, direction = chain_of(state.stations, layer, at.station), 2 * entry[2] - 1
    stock = stock_at(state.stations, state.stops, chain, at.step)
    cost_to_go = cost_to_go_at(state.stations, state.stops, chain, at.step)
    return offer_freely(direction, most, LEAST_CHANCE, stock, cost_to_go, gains.offer[entry][layer])


@subroutine
def _fill_tasks(state: SearchState, at: StopAt, most: Ints, table: Floats) -> None:
    """Fill in how many tasks of each kind pay at a stop, and the cost of each number of them."""
    stations, stops, _, costs = state
    for kind in range(TASK_KINDS):
        most[kind] = 0
        if not costs.can_do[at.truck, kind]:
            continue
        if kind == DOCKING and costs.takes_flat[at.station]:
            most[kind] = _fill_docking(state, at, table[kind])
        elif costs.has_backlog[kind, at.station]:
            rivals = rivals_of(stations, stops, at, kind, 0)
            most[kind] = best_tasks(costs, at, kind, rivals)
            for tasks in range(1, most[kind] + 1):
                table[kind, tasks] = cost_of_tasks(costs, at, kind, rivals, tasks)
        # Bikes go to the first task in the order of work, unless a later one has more use for them.
        for first in range(kind if most[kind] else 0):
            if SAME_BACKLOG[first, kind] and table[kind, 1] < table[first, 1]:
                most[first] = 0


@subroutine
def _fill_docking(state: SearchState, at: StopAt, table: Floats) -> int:
    """Fill in the cost of docking each number of flat bikes, and return how many pay."""
    stations, stops, _, costs = state
    for flat in range(1, MOST_TASKS + 1):
        table[flat] = cost_of_tasks(costs, at, DOCKING, Rivals(0, 0, at.step), flat)
        for layer in range(min(stops.layers, CLASSIC)):
            chain = chain_of(stations, layer, at.station)
            stock = stock_at(stations, stops, chain, at.step)
            cost_to_go = cost_to_go_at(stations, stops, chain, at.step)
            table[flat] += cost_of_docking(stops, layer, stock, cost_to_go, flat)
        if table[flat] >= table[flat - 1]:
            return flat - 1
    return MOST_TASKS


@subroutine
def _best_level(cost_to_go: Floats, bonus_a_bike: float) -> int:
    best = 0
    for level in range(len(cost_to_go)):
        if cost_to_go[level] - cost_to_go[best] < bonus_a_bike * (level - best):
            best = level
    return best

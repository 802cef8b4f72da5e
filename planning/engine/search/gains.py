"""The gain table: what a stop at each of a window's candidates would be worth, and when."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import KINDS
from ..stock.chain.state import NONE
from ..stock.chain.sweeps import cost_to_go_at, step_of, stock_at
from ..stock.chain.transfer import CHANCE, Holder, offer_chances, offer_costs
from ..stock.chain.transitions import STEP_SECONDS
from ..support.arrays import Floats, Ints
from ..support.compiled import subroutine
from ..support.references import by_reference
from .driving import leave_by, leg_cost
from .shortlist import DROPOFF, MOST_CANDIDATES, PICKUP
from .state import SearchState
from .stop_costs import MOST_TASKS, StopAt, best_tasks, cost_of_tasks, cost_to_stability, rivals_of
from .window import LONGEST_WINDOW, Window

UNKNOWN = -1
NO_BIKES = 2  # beside the two ways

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
    most_bikes: Ints  # [candidate, cell, way], or UNKNOWN
    target: Ints  # [candidate, cell, way]
    offer: Floats  # [candidate, cell, way], the station's offer
    stability: Floats  # [candidate, cell, way or NO_BIKES], as `cost_to_stability`
    most_tasks: Ints  # [candidate, cell, kind]
    tasks: Floats  # [candidate, cell, kind, how many], their cost

    @classmethod
    def empty(cls, levels: int) -> "Gains":
        cells = (MOST_CANDIDATES, LONGEST_WINDOW // STEP_SECONDS + 2, 2)
        return cls(
            station=np.zeros(MOST_CANDIDATES, dtype=np.int64),
            leave_by=np.zeros(MOST_CANDIDATES, dtype=np.int64),
            detour=np.zeros(MOST_CANDIDATES),
            noise=np.zeros(MOST_CANDIDATES),
            tolerance=np.zeros(2),
            most_bikes=np.zeros(cells, dtype=np.int64),
            target=np.zeros(cells, dtype=np.int64),
            offer=np.zeros((*cells, 2, levels), dtype=np.float32),
            stability=np.zeros((*cells[:2], 3)),
            most_tasks=np.zeros((*cells[:2], KINDS), dtype=np.int64),
            tasks=np.zeros((*cells[:2], KINDS, MOST_TASKS + 1)),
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
                gains.most_bikes[candidate, cell, way] = UNKNOWN


@subroutine
def fill_cell(gains: Gains, state: SearchState, window: Window, candidate: int, cell: int) -> None:
    stations, stops, _, costs = state
    station, step = gains.station[candidate], step_of(window.opens) + cell
    at, stability = StopAt(window.truck, station, step), gains.stability[candidate, cell]
    stock = stock_at(stations, stops, station, step)
    cost_to_go = cost_to_go_at(stations, stops, station, step)
    # The chain has room for one stop a step, and two trucks have no business there at once.
    is_free = stations.visitor[station, step] == NONE
    most = min(stops.capacity[window.truck], len(stock) - 1) if is_free else 0
    for way in (PICKUP, DROPOFF):
        direction = -1 if way == PICKUP else 1
        target = _best_level(cost_to_go, gains.tolerance[way] * direction)
        if not stations.has_riders[station]:
            target = 0 if way == PICKUP else len(stock) - 1
        offer, bikes = gains.offer[candidate, cell, way], 0
        offer_chances(Holder(direction, most, target), stock, offer)
        while bikes < most and offer[CHANCE, bikes + 1] >= LEAST_CHANCE:
            bikes += 1
        offer_costs(Holder(direction, bikes, target), stock, cost_to_go, offer)
        gains.most_bikes[candidate, cell, way] = bikes
        gains.target[candidate, cell, way] = target
        stability[way] = cost_to_stability(costs, stations, stops, at, -direction)
    if costs.has_upkeep:
        stability[NO_BIKES] = cost_to_stability(costs, stations, stops, at, 0)
        for kind in range(KINDS):
            rivals = rivals_of(stations, stops, at, kind, 0)
            most = best_tasks(costs, at, kind, rivals) if is_free else 0
            gains.most_tasks[candidate, cell, kind] = most
            for tasks in range(1, most + 1):
                cost = cost_of_tasks(costs, at, kind, rivals, tasks)
                gains.tasks[candidate, cell, kind, tasks] = cost


@subroutine
def _best_level(cost_to_go: Floats, bonus_a_bike: float) -> int:
    best = 0
    for level in range(len(cost_to_go)):
        if cost_to_go[level] - cost_to_go[best] < bonus_a_bike * (level - best):
            best = level
    return best

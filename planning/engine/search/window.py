"""A stretch of one route, which can be lifted out of the plan and put back or replaced."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import EFFECT, IS_SUPPLY, LOAD_KINDS, TASK_KINDS
from ..stock.chain.passes import (
    chance_of_moving,
    cost_at_station,
    cost_of_shortage,
    enter,
    on_arrival,
    pass_back,
    pass_forward,
    withdraw,
)
from ..stock.chain.state import Stations, Stops
from ..stock.chain.sweeps import row_of
from ..support.arrays import Floats, Ints
from ..support.compiled import subroutine
from .driving import leg_cost
from .state import SearchState
from .stop_costs import (
    StopAt,
    cost_of_repeat,
    cost_of_tasks,
    cost_to_stability,
    on_same_bikes,
    rivals_of,
    worth_of_restocking,
)

# In seconds. Short windows improve a plan fastest, but a long drive pays only within a long one.
SHORTEST_WINDOW, USUAL_LONGEST_WINDOW, LONGEST_WINDOW = 900, 3300, 9000
LONG_SHARE = 0.02


class Window(NamedTuple):
    """A route's stops between `before` and `after`. New ones arrive in [opens, closes)."""

    truck: int
    before: int
    after: int
    opens: int
    closes: int


class Stretch(NamedTuple):
    """Linked stops that fill a window. An empty one starts at `after` and ends at `before`."""

    first: int
    last: int


@subroutine
def random_length() -> int:
    if np.random.random() < LONG_SHARE:
        return np.random.randint(USUAL_LONGEST_WINDOW, LONGEST_WINDOW)
    return int(SHORTEST_WINDOW * (USUAL_LONGEST_WINDOW / SHORTEST_WINDOW) ** np.random.random())


@subroutine
def open_window(state: SearchState, bookmark: int, opens: int, closes: int) -> Window:
    """Find a window by walking on from `bookmark`, and update the loads on the way."""
    stations, stops, driving, _ = state
    table, before = stops.table, bookmark
    truck = table[before]["truck"]
    start, end = 2 * truck, 2 * truck + 1
    while before != start and table[before]["arrival"] >= opens:
        before = table[before]["previous"]
    after = table[before]["next"]
    while after != end and table[after]["arrival"] < opens:
        pass_forward(stations, stops, after)
        before, after = after, table[after]["next"]
    while not table[after]["fixed"] and table[after]["arrival"] < closes:
        pass_forward(stations, stops, after)
        after = table[after]["next"]
    closes = min(closes, table[after]["arrival"], driving.day_end)
    return Window(truck, before, after, max(opens, table[before]["departure"]), closes)


@subroutine
def contents(stops: Stops, window: Window) -> Stretch:
    return Stretch(stops.table[window.before]["next"], stops.table[window.after]["previous"])


@subroutine
def lift(state: SearchState, window: Window) -> float:
    """Hide a window's stops from their stations, and return its share of the objective."""
    stops = state.stops
    stop = stops.table[window.after]["previous"]
    cost = _cost_of_leg(state, window.truck, stop, window.after)
    for layer in range(stops.layers):
        ahead = stops.cost_to_go_before[row_of(stops, layer, window.after)]
        cost += cost_of_load(stops.load_after[row_of(stops, layer, stop)], ahead)
    for load in range(LOAD_KINDS):
        cost += price_of_keeping(state, window, load) * stops.table[stop]["cargo"][load]
    # Last first, so that two stops at one station do not both claim the same gain.
    while stop != window.before:
        previous = stops.table[stop]["previous"]
        cost += _cost_of_leg(state, window.truck, previous, stop) + _withdrawn(state, stop)
        stop = previous
    return cost


@subroutine
def _cost_of_leg(state: SearchState, truck: int, origin: int, destination: int) -> float:
    here, there = state.stops.table[origin], state.stops.table[destination]
    cost = leg_cost(state.driving, here["station"], there["station"])
    if here["station"] == there["station"] and origin != 2 * truck and destination != 2 * truck + 1:
        cost += cost_of_repeat(state.costs, here["arrival"], there["arrival"])
    return cost


@subroutine
def _withdrawn(state: SearchState, stop: int) -> float:
    """Withdraw a stop, and return what it cost."""
    stations, stops, driving, costs = state
    record, weights = stops.table[stop], costs.weights
    at, bikes = StopAt(record["truck"], record["station"], record["step"]), abs(record["change"])
    at_station = cost_at_station(stations, stops, stop)
    withdraw(stations, stops, stop)
    cost = driving.stop_cost + weights.bike_cost * bikes
    cost += at_station + record["share"] * cost_of_shortage(stops, stop)
    cost += cost_to_stability(costs, stations, stops, at, record["change"])

    before, tasks, all_tasks = stops.table[record["previous"]]["cargo"], record["tasks"], 0
    for load in range(LOAD_KINDS):
        count = on_arrival(stations, stops, at.truck, at.station, load, before[load])
        cost -= worth_of_restocking(costs, at, load, count - before[load])
    for kind in range(TASK_KINDS):
        count = tasks[kind]
        all_tasks += count
        for load in range(LOAD_KINDS):
            count = min(count, before[load]) if EFFECT[kind, load] < 0 else count
        if count:
            rivals = rivals_of(stations, stops, at, kind, on_same_bikes(tasks, kind, kind))
            cost += cost_of_tasks(costs, at, kind, rivals, count)
    if bikes and not all_tasks:
        cost += weights.idle_cost * (1 - chance_of_moving(stops, stop))
    return cost


@subroutine
def price_of_keeping(state: SearchState, window: Window, load: int) -> float:
    """What one more of a load at the window's end costs where the route next restocks it."""
    table, stop = state.stops.table, window.after
    while stop != 2 * window.truck + 1:
        at = StopAt(window.truck, table[stop]["station"], table[stop]["step"])
        if state.stations.restocks[at.station, load]:
            worth = worth_of_restocking(state.costs, at, load, 1)
            return worth if IS_SUPPLY[load] else -worth
        stop = table[stop]["next"]
    return 0.0


@subroutine
def cost_of_load(load: Floats, cost_to_go: Floats) -> float:
    """What the load with which a truck leaves a window costs on the rest of its route."""
    total = 0.0
    for level in range(len(load)):
        total += load[level] * (cost_to_go[level] - cost_to_go[0])
    return total


@subroutine
def place(stations: Stations, stops: Stops, window: Window, stretch: Stretch) -> None:
    """Fill a lifted window, and give its stops their best targets."""
    table = stops.table
    table[window.before]["next"], table[window.after]["previous"] = stretch.first, stretch.last
    stop = stretch.first
    while stop != window.after:
        enter(stations, stops, stop)
        pass_forward(stations, stops, stop)
        stop = table[stop]["next"]
    stop = stretch.last
    while stop != window.before:
        pass_back(stations, stops, stop, 1.0)
        stop = table[stop]["previous"]
    stop = stretch.first
    while stop != window.after:
        pass_forward(stations, stops, stop)
        stop = table[stop]["next"]


@subroutine
def take_row(spare: Ints) -> int:
    """Pop a row of the stop table from `spare`, a stack whose first entry is its height."""
    spare[0] -= 1
    return spare[spare[0] + 1]


@subroutine
def discard(stops: Stops, spare: Ints, window: Window, stretch: Stretch) -> None:
    """Push the rows of a lifted stretch on the stack of spare ones."""
    stop = stretch.first
    while stop != window.after:
        spare[0] += 1
        spare[spare[0]] = stop
        stop = stops.table[stop]["next"]

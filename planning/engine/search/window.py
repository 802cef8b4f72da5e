"""A stretch of one route, which can be lifted out of the plan and put back or replaced."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..stock.chain.state import Stations, Stops
from ..stock.chain.sweeps import enter, pass_back, pass_forward, price_station, withdraw
from ..stock.chain.transfer import transfer_cost
from .driving import Driving, leg_cost

# In seconds. Short windows improve a plan fastest, but a long drive pays only within a long one.
SHORTEST_WINDOW, USUAL_LONGEST_WINDOW, LONGEST_WINDOW = 900, 3300, 9000
LONG_SHARE = 0.02


class Window(NamedTuple):
    """The stops between `before` and `after` may change. New ones arrive in [opens, closes)."""

    truck: int
    before: int
    after: int
    opens: int
    closes: int


class Stretch(NamedTuple):
    """Linked stops that fill a window. An empty one starts at `after` and ends at `before`."""

    first: int
    last: int


@kernel
def random_length() -> int:
    if np.random.random() < LONG_SHARE:
        return np.random.randint(USUAL_LONGEST_WINDOW, LONGEST_WINDOW)
    return int(SHORTEST_WINDOW * (USUAL_LONGEST_WINDOW / SHORTEST_WINDOW) ** np.random.random())


@kernel
def open_window(
    stations: Stations, stops: Stops, driving: Driving, bookmark: int, opens: int, closes: int
) -> Window:
    """Find the window from a stop whose load is up to date, bringing the load along."""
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


@kernel
def contents(stops: Stops, window: Window) -> Stretch:
    return Stretch(stops.table[window.before]["next"], stops.table[window.after]["previous"])


@kernel
def lift(stations: Stations, stops: Stops, driving: Driving, window: Window) -> float:
    """Hide the window's stops from their stations, and return what they cost against that."""
    table = stops.table
    stop = table[window.after]["previous"]
    cost = leg_cost(driving, table[stop]["station"], table[window.after]["station"])
    cost += cost_of_load(stops.load_after[stop], stops.cost_to_go_before[window.after])
    # Last first, so that two stops at one station do not both claim the same failures.
    while stop != window.before:
        bikes, previous = abs(table[stop]["change"]), table[stop]["previous"]
        price_station(stations, stops, stop)
        cost += transfer_cost(stops.station_offer[stop], stops.truck_offer[stop], bikes)
        cost += driving.cost[table[previous]["station"], table[stop]["station"]]
        cost += driving.stop_cost + driving.parameters.bike_cost * bikes
        withdraw(stations, stops, stop)
        stop = previous
    return cost


@kernel
def cost_of_load(load: Floats, cost_to_go: Floats) -> float:
    """What the load with which a truck leaves a window means for the rest of its route."""
    total = 0.0
    for level in range(len(load)):
        total += load[level] * (cost_to_go[level] - cost_to_go[0])
    return total


@kernel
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


@kernel
def take_row(spare: Ints) -> int:
    """`spare` is a stack of unused rows of the stop table, with its height in front."""
    spare[0] -= 1
    return spare[spare[0] + 1]


@kernel
def discard(stops: Stops, spare: Ints, window: Window, stretch: Stretch) -> None:
    """Give a lifted stretch's rows back."""
    stop = stretch.first
    while stop != window.after:
        spare[0] += 1
        spare[spare[0]] = stop
        stop = stops.table[stop]["next"]

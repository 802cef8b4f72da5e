"""Routes one carrier through a few steps, by labelling over (step, station, load).

In the proportional form the dual of constraint (2), the worth of one more bike at a station, takes
three values: a fare while the station is heading for empty, minus the overflow cost while it is
heading for full, and zero between. `stock_ahead` finds the two stocks at which it changes, which
prices a move of any size without solving an LP.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel, subroutine
from ..support.references import by_reference
from .decisions import ON_THE_ROAD
from .fluid import move_range, rented
from .instance import HANDLING_COST, Instance, Stations

ANY_LOAD = -1


class StockAhead(NamedTuple):
    """Each station's stock at each step's end, as [t, s], before this carrier moves anything."""

    level: Floats  # may lie beyond the docks
    gained: Floats  # returns and the other visits' drop-offs, less their pick-ups
    needed: Floats  # below this stock, one more bike will serve one more rider
    tolerated: Floats  # above it, one more bike will overflow


class StepWindow(NamedTuple):
    first: int  # the step at which it opens
    carrier: int
    stations: Ints  # those considered; the kernels number them by their position here
    free: Bools  # [step, position] where the carrier may be, from `first` to the window's close
    longest: Ints  # [step] the longest leg that may begin; zero when off duty
    load: int
    closing_load: int
    fares: Floats  # [position] what a rider served is taken to be worth
    overflow_costs: Floats  # [position]


@by_reference
class StepLabels(NamedTuple):
    """A window, the best way found to each of its [step, position, load], and room to work in."""

    instance: Instance
    ahead: StockAhead
    window: StepWindow
    value: Floats  # on arrival
    came_from: Ints  # the position before, for the load on arrival
    load_before: Ints  # the load on arrival, for the load on leaving
    legs: Ints  # [position, position] steps
    leaving: Floats  # [load] the values on leaving the station in hand
    earlier: Ints  # [step] what the label in hand has already moved at its station


def stock_ahead(stations: Stations, gained: Floats) -> StockAhead:
    ahead = StockAhead(np.empty_like(gained), gained, np.zeros_like(gained), stations.docks.copy())
    _look_ahead(stations, ahead)
    return ahead


def route_window(
    instance: Instance, ahead: StockAhead, window: StepWindow
) -> tuple[Ints, Ints] | None:
    """The places and moves in the window, unless no route meets its close."""
    shape = (*window.free.shape, instance.carriers.capacity[window.carrier] + 1)
    labels = StepLabels(
        instance,
        ahead,
        window,
        np.full(shape, -np.inf),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        instance.roads.steps[window.stations[:, None], window.stations],
        np.empty(shape[2]),
        np.empty(shape[0], np.int64),
    )
    labels.value[0, :, window.load] = 0
    _label(labels)
    closing = labels.value[-1]
    load = closing.max(axis=0).argmax() if window.closing_load == ANY_LOAD else window.closing_load
    at = closing[:, load].argmax()
    if closing[at, load] == -np.inf:
        return None
    places, moves = np.full(shape[0], ON_THE_ROAD), np.zeros(shape[0] - 1, np.int64)
    _trace(labels, int(at), int(load), places, moves)
    return places, moves


@kernel
def _look_ahead(stations: Stations, ahead: StockAhead) -> None:
    level, gained, needed, tolerated = ahead
    for s in range(len(stations.stock)):
        stock = stations.stock[s]
        for t in range(len(level)):
            level[t, s] = _next_level(stations, gained, t, s, stock)
            stock = min(max(level[t, s], 0.0), stations.docks[t, s])
        for t in range(len(level) - 1, 0, -1):
            used = stations.rentals[t, s] + stations.stranded[t, s]
            lost = stations.rentals[t, s] - gained[t, s]
            needed[t - 1, s] = min(max(used, needed[t, s] + lost), stations.docks[t - 1, s])
            tolerated[t - 1, s] = min(max(used, tolerated[t, s] + lost), stations.docks[t - 1, s])


@kernel
def _label(labels: StepLabels) -> None:
    window = labels.window
    for step in range(len(window.free) - 1):
        for at in range(len(window.stations)):
            if not window.free[step, at]:
                continue
            labels.leaving[:] = -np.inf
            for load in range(len(labels.leaving)):
                if labels.value[step, at, load] > -np.inf:
                    _recall_moves(labels, step, at, load)
                    _work(labels, step, at, load, _level_after(labels, at, labels.earlier[:step]))
            _drive(labels, step, at)


@subroutine
def _next_level(stations: Stations, gained: Floats, t: int, s: int, stock: float) -> float:
    return stock - rented(stock, stations.stranded[t, s], stations.rentals[t, s]) + gained[t, s]


@subroutine
def _recall_moves(labels: StepLabels, step: int, at: int, load: int) -> None:
    """Note what a label has moved at its station before, so that no gain is earned twice."""
    labels.earlier[:step] = 0
    here = at
    while step > 0:
        step, here, move = _step_back(labels, step, here, load)
        if here == at:
            labels.earlier[step] = move
        load -= move


@subroutine
def _step_back(labels: StepLabels, step: int, at: int, load: int) -> tuple[int, int, int]:
    """The step, position and move of the visit before."""
    before = labels.came_from[step, at, load]
    step -= labels.legs[before, at]
    return step, before, load - labels.load_before[step, before, load]


@subroutine
def _level_after(labels: StepLabels, at: int, moves: Ints) -> float:
    """The station's level one step after these moves."""
    stations, ahead, window = labels.instance.stations, labels.ahead, labels.window
    s, level = window.stations[at], ahead.level[window.first + len(moves), window.stations[at]]
    changed = False
    for step in range(len(moves)):
        t = window.first + step
        if moves[step] and not changed:
            changed, level = True, ahead.level[t, s]
        if changed:
            stock = min(max(level - moves[step], 0.0), stations.docks[t, s])
            level = _next_level(stations, ahead.gained, t + 1, s, stock)
    return level


@subroutine
def _work(labels: StepLabels, step: int, at: int, load: int, level: float) -> None:
    """Extend one label by every move that it can make at its station."""
    instance, ahead, window = labels.instance, labels.ahead, labels.window
    t, s, leaving = window.first + step, window.stations[at], labels.leaving
    limit = instance.carriers.most_moved[window.carrier, s] if window.longest[step] else 0
    fewest, most = move_range(level, instance.stations.docks[t, s], load, len(leaving) - 1)
    short, over = ahead.needed[t, s] - level, level - ahead.tolerated[t, s]
    fare, overflow_cost = window.fares[at], window.overflow_costs[at]
    base = labels.value[step, at, load] + fare * max(short, 0) + overflow_cost * max(over, 0)
    for move in range(max(fewest, -limit), min(most, limit) + 1):
        loss = fare * max(short + move, 0) + overflow_cost * max(over - move, 0)
        value = base - loss - HANDLING_COST * abs(move)
        if value > leaving[load + move]:
            leaving[load + move] = value
            labels.load_before[step, at, load + move] = load


@subroutine
def _drive(labels: StepLabels, step: int, at: int) -> None:
    instance, window = labels.instance, labels.window
    for there in range(len(window.stations)):
        arrival = step + labels.legs[at, there]
        in_time = there == at or labels.legs[at, there] <= window.longest[step]
        if in_time and arrival < len(window.free) and window.free[arrival, there]:
            cost = instance.roads.cost[window.stations[at], window.stations[there]]
            value, came_from = labels.value[arrival, there], labels.came_from[arrival, there]
            for load in range(len(value)):
                if labels.leaving[load] - cost > value[load]:
                    value[load], came_from[load] = labels.leaving[load] - cost, at


@kernel
def _trace(labels: StepLabels, at: int, load: int, places: Ints, moves: Ints) -> None:
    step, window = len(moves), labels.window
    places[step] = window.stations[at]
    while step > 0:
        step, at, move = _step_back(labels, step, at, load)
        places[step], moves[step] = window.stations[at], move
        load -= move

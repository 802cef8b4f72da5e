"""Which stations a window considers, and what a stop at each would be worth."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..chain.handover import CHANCE, Side, offer_chances, offer_harms
from ..chain.state import NONE, Stations, Stops
from ..chain.sweeps import step_of, stock_at, to_come_at
from ..chain.transitions import STEP_SECONDS
from ..compiled import kernel
from .driving import Driving, latest_departure
from .window import Window

PICKUP, DROPOFF = 0, 1
UNKNOWN = -1000

LONGEST_WINDOW = 9000
MOST_STATIONS = 40
NEWCOMERS_A_WAY = 10
MEAN_TOLERANCE = 0.1
NOISE = 0.02
APPEAL_LOST_A_SECOND = 0.0015
PROMISE_LASTS_STEPS = 6
BIKE_BONUS = 0.01
LUCK = 0.6


class Shortlist(NamedTuple):
    """Workspace. `promise` lasts from window to window; the rest is filled for each."""

    allowed: Bools  # [station], where this team may add stops
    promise: Floats  # [station, way], roughly the failures that one stop could save
    promised_at: Ints  # [station], the step for which that was worked out
    appeal: Floats  # [way, rank], of the best stations found so far
    ranked: Ints
    station: Ints  # [candidate]
    leave_by: Ints  # [candidate], to be in time for the stop after the window
    noise: Floats  # [candidate]
    tolerance: Floats  # [way], the harm that one more bike may do before the target stops it
    most_bikes: Ints  # [candidate, step, way], UNKNOWN until asked for
    target: Ints
    offer: Floats

    @classmethod
    def empty(cls, stations: int, levels: int) -> "Shortlist":
        table = (MOST_STATIONS, LONGEST_WINDOW // STEP_SECONDS + 2, 2)
        return cls(
            np.zeros(stations, dtype=np.bool_),
            np.zeros((stations, 2)),
            np.full(stations, UNKNOWN),
            np.zeros((2, MOST_STATIONS)),
            np.zeros((2, MOST_STATIONS), dtype=np.int64),
            np.zeros(MOST_STATIONS, dtype=np.int64),
            np.zeros(MOST_STATIONS, dtype=np.int64),
            np.zeros(MOST_STATIONS),
            np.zeros(2),
            np.zeros(table, dtype=np.int64),
            np.zeros(table, dtype=np.int64),
            np.zeros((*table, 2, levels), dtype=np.float32),
        )


@kernel
def draw_up(
    shortlist: Shortlist,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
    rival: Window,
) -> int:
    """List most stations that the lifted windows visited, then promising ones near their way."""
    table, count = stops.table, 0
    centre, seen = table[window.before]["station"], 1
    stop = table[window.before]["next"]
    while stop != window.after:
        seen += 1
        if np.random.randint(seen) == 0:
            centre = table[stop]["station"]
        if np.random.random() < 1:
            count = _add(shortlist, stops, driving, window, count, table[stop]["station"])
        stop = table[stop]["next"]
    if rival.truck != window.truck:
        stop = table[rival.before]["next"]
        while stop != rival.after:
            count = _add(shortlist, stops, driving, window, count, table[stop]["station"])
            stop = table[stop]["next"]

    wanted = int(NEWCOMERS_A_WAY)
    _rank(shortlist, stations, stops, driving, window, centre, wanted)
    for rank in range(wanted):
        for way in (PICKUP, DROPOFF):
            if shortlist.ranked[way, rank] != NONE:
                count = _add(shortlist, stops, driving, window, count, shortlist.ranked[way, rank])
    for way in (PICKUP, DROPOFF):
        shortlist.tolerance[way] = np.random.exponential(MEAN_TOLERANCE) + 0
    return count


@kernel
def _add(
    shortlist: Shortlist, stops: Stops, driving: Driving, window: Window, count: int, station: int
) -> int:
    for candidate in range(count):
        if shortlist.station[candidate] == station:
            return count
    if count == MOST_STATIONS:
        return count
    shortlist.station[count] = station
    shortlist.leave_by[count] = leave_by(stops, driving, window, station)
    shortlist.noise[count] = np.random.normal(0, NOISE)
    shortlist.promised_at[station] = UNKNOWN  # its stops may be about to change
    for step in range(shortlist.most_bikes.shape[1]):
        shortlist.most_bikes[count, step, PICKUP] = UNKNOWN
        shortlist.most_bikes[count, step, DROPOFF] = UNKNOWN
    return count + 1


@kernel
def leave_by(stops: Stops, driving: Driving, window: Window, station: int) -> int:
    after = stops.table[window.after]
    seconds = 0 if after["station"] == NONE else driving.seconds[station, after["station"]]
    shift_end = stops.table[2 * window.truck + 1]["arrival"]
    return min(latest_departure(driving.breaks[window.truck], after["arrival"], seconds), shift_end)


@kernel
def _rank(
    shortlist: Shortlist,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
    centre: int,
    wanted: int,
) -> None:
    """Find the stations with most appeal for each way: promise, less distance, plus chance."""
    for way in (PICKUP, DROPOFF):
        for rank in range(wanted):
            shortlist.appeal[way, rank], shortlist.ranked[way, rank] = -1e9, NONE
    before, after = stops.table[window.before], stops.table[window.after]
    time_free = after["arrival"] - before["departure"] - driving.parking_seconds
    step = step_of((window.opens + window.closes) // 2)
    per_second = APPEAL_LOST_A_SECOND * np.exp(np.random.uniform(-1, 1))
    for station in range(len(shortlist.allowed)):
        if not shortlist.allowed[station]:
            continue
        way_there = driving.seconds[before["station"], station]
        if way_there > time_free:
            continue
        if (
            after["station"] != NONE
            and way_there + driving.seconds[after["station"], station] > time_free
        ):
            continue
        if abs(step - shortlist.promised_at[station]) > PROMISE_LASTS_STEPS:
            _weigh_promise(shortlist, stations, stops, station, step, BIKE_BONUS)
        luck = 1 + LUCK * (np.random.random() - 0.5)
        distance = per_second * driving.seconds[centre, station]
        for way in (PICKUP, DROPOFF):
            appeal = shortlist.promise[station, way] * luck - distance * (2 - luck)
            rank = wanted
            while rank > 0 and shortlist.appeal[way, rank - 1] < appeal:
                shortlist.appeal[way, rank] = shortlist.appeal[way, rank - 1]
                shortlist.ranked[way, rank] = shortlist.ranked[way, rank - 1]
                rank -= 1
            shortlist.appeal[way, rank], shortlist.ranked[way, rank] = appeal, station


@kernel
def _weigh_promise(
    shortlist: Shortlist, stations: Stations, stops: Stops, station: int, step: int, bonus: float
) -> None:
    """What a truck without limits would save, if each bike moved were also of use elsewhere."""
    stock = stock_at(stations, stops, station, step)
    to_come = to_come_at(stations, stops, station, step)
    for way in (PICKUP, DROPOFF):
        best, promise = 1e30, 0.0
        for distance in range(len(stock)):
            level = distance if way == PICKUP else len(stock) - 1 - distance
            best = min(best - bonus, to_come[level])
            promise += stock[level] * (to_come[level] - best)
        shortlist.promise[station, way] = promise
    shortlist.promised_at[station] = step


@kernel
def work_out_offers(
    shortlist: Shortlist,
    stations: Stations,
    stops: Stops,
    window: Window,
    candidate: int,
    step: int,
    least: float,
) -> None:
    """Fill one cell of the gain table: a candidate's target and offer each way at one step."""
    station, cell = shortlist.station[candidate], step - step_of(window.opens)
    stock = stock_at(stations, stops, station, step)
    to_come = to_come_at(stations, stops, station, step)
    capacity = min(stops.capacity[window.truck], len(stock) - 1)
    for way in (PICKUP, DROPOFF):
        direction = -1 if way == PICKUP else 1
        target, lowest = 0, 1e30
        for level in range(len(stock)):
            value = to_come[level] - shortlist.tolerance[way] * direction * level
            if value < lowest:
                target, lowest = level, value
        offer = shortlist.offer[candidate, cell, way]
        offer_chances(Side(direction, capacity, target), stock, offer)
        bikes = 0
        if stations.visitor[station, step] == NONE:
            while bikes < capacity and offer[CHANCE, bikes + 1] >= least:
                bikes += 1
        offer_harms(Side(direction, bikes, target), stock, to_come, offer)
        shortlist.most_bikes[candidate, cell, way] = bikes
        shortlist.target[candidate, cell, way] = target

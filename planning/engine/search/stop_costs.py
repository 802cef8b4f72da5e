"""What a stop costs beyond its station's chain: the terms of stability and upkeep.

Each is the difference that the stop makes, given the other stops that its station is shown.
"""

from typing import NamedTuple

import numpy as np

from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.tasks import DOCK_FLAT, UPKEEP_TASKS
from ..objective import stability, upkeep
from ..objective.neighbours import next_door
from ..objective.stability import SAME_STOP_SECONDS, UNDONE_SECONDS
from ..stock.chain.cargo import SAME_BACKLOG, TASK_KINDS
from ..stock.chain.state import NONE, Records, Stations, Stops
from ..stock.chain.transitions import STEP_SECONDS, STEPS_A_SLOT
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import subroutine
from ..support.references import by_reference

MOST_TASKS = 15  # of one kind at one stop
NEAREST_CHARGERS = 2
# Stops are placed in steps here, and must still count as the same when placed in seconds.
SAME_STOP_STEPS = SAME_STOP_SECONDS // STEP_SECONDS - 1
UNDONE_STEPS = UNDONE_SECONDS // STEP_SECONDS

PROMISE = np.dtype([("truck", "i8"), ("step", "i8"), ("change", "i8"), ("cost", "f8")])

by_reference(Parameters)
work_found = subroutine(upkeep.work_found)


@by_reference
class StopCosts(NamedTuple):
    promises: Records  # by station
    first_promise: Ints  # [station], and one past the last
    lately_done: Ints  # [station, (drop-offs, pick-ups), step], that a stop could still undo
    pool: Ints  # [station, member]: itself and the stations next door, filled up with NONE
    out_of_reach: Bools  # as `stability.out_of_reach`
    repeat_seconds: int  # as `stability.repeat_seconds`
    has_upkeep: bool
    can_do: Bools  # [truck, kind]
    backlog: Floats  # as `upkeep.backlogs`
    has_backlog: Bools  # [kind, station]
    takes_flat: Bools  # [station], whether flat bikes can be docked there
    task_worth: Floats  # as in `ObjectivePrices`
    cargo_price: Floats
    task_cost: Floats  # [kind, truck, half hour], with the price of the cargo that it uses
    depots: Ints  # the places where trucks can restock
    nearest_chargers: Ints  # [station, rank], where flat bikes can be docked
    bike_worth: Floats  # [layer], of a bike at an average station
    weights: Parameters

    @classmethod
    def of(cls, problem: Problem) -> "StopCosts":
        assert problem.stakes is not None
        stations = len(problem.network)
        promises = sorted(stability.promises(problem), key=lambda promise: promise.stop.station)
        rows = [
            (truck, round(stop.arrival / STEP_SECONDS), stop.load_change, cost)
            for truck, stop, cost in promises
        ]
        lately_done = np.zeros((stations, 2, problem.day.seconds // STEP_SECONDS + 2), np.int8)
        pools = _pools(problem)
        for stop in problem.done:
            until = round(stop.arrival / STEP_SECONDS) + UNDONE_STEPS
            pool = pools[stop.station][pools[stop.station] != NONE]
            lately_done[pool, int(stop.pickup > 0), : max(until, 0)] += stop.bikes > 0
        can_do = [upkeep.can_do(truck, task) for truck in problem.trucks for task in UPKEEP_TASKS]
        return cls(
            np.array(rows, PROMISE),
            np.searchsorted([promise.stop.station for promise in promises], range(stations + 1)),
            lately_done,
            pools,
            stability.out_of_reach(problem),
            stability.repeat_seconds(problem),
            problem.upkeep is not None,
            np.array(can_do, dtype=bool).reshape(-1, TASK_KINDS),
            backlogs := upkeep.backlogs(problem),
            np.count_nonzero(backlogs, axis=2) > 0,
            np.array([DOCK_FLAT.suits(place) for place in problem.places], dtype=bool),
            problem.stakes.task_worth.copy(),
            problem.stakes.cargo_price.copy(),
            problem.parameters.task_cost + np.tensordot(upkeep.USES, problem.stakes.cargo_price, 1),
            np.flatnonzero([place.restocks and place.admits_trucks for place in problem.places]),
            _nearest_chargers(problem),
            problem.stakes.kinds.bike_worth.copy(),
            Parameters._make(map(float, problem.parameters)),
        )


def _pools(problem: Problem) -> Ints:
    clusters = next_door(problem)
    pools = np.full((len(problem.network), max(map(len, clusters.values()), default=1)), NONE)
    pools[:, 0] = range(len(pools))
    for station, pool in clusters.items():
        pools[station, : len(pool)] = pool
    return pools


def _nearest_chargers(problem: Problem) -> Ints:
    suits = [DOCK_FLAT.suits(place) and place.admits_trucks for place in problem.places]
    chargers = np.flatnonzero(suits)
    ranks = np.argsort(problem.network.drive_seconds[:, chargers], axis=1, kind="stable")
    return np.ascontiguousarray(chargers[ranks[:, :NEAREST_CHARGERS]])


class StopAt(NamedTuple):
    """A stop's truck, station and five-minute step."""

    truck: int
    station: int
    step: int


@subroutine
def cost_to_stability(
    costs: StopCosts, stations: Stations, stops: Stops, at: StopAt, change: int
) -> float:
    """The penalties for undoing stops and stranding bikes, less the cost of a promise kept."""
    cost = 0.0
    if change and stations.has_riders[at.station]:
        undone = int(costs.lately_done[at.station, int(change < 0), at.step])
        for station in costs.pool[at.station]:
            if station == NONE:
                break
            visitors = stations.visitor[station]
            for other in visitors[max(at.step - UNDONE_STEPS + 1, 0) : at.step + UNDONE_STEPS]:
                undone += other != NONE and stops.table[other]["change"] * change < 0
        cost += costs.weights.undoing_cost * undone
    if change < 0 and costs.out_of_reach[at.station, at.step // STEPS_A_SLOT]:
        cost += costs.weights.stranding_cost
    for row in range(costs.first_promise[at.station], costs.first_promise[at.station + 1]):
        promise = costs.promises[row]
        if (
            promise["truck"] == at.truck
            and abs(promise["step"] - at.step) <= SAME_STOP_STEPS
            and promise["change"] * change >= 0
            and not _is_kept(stations.visitor[at.station], stops.table, costs.promises, row)
        ):
            cost -= promise["cost"]
    return cost


@subroutine
def cost_of_repeat(costs: StopCosts, earlier: int, later: int) -> float:
    """The penalty for a truck that arrives at one station at these two times in a row."""
    return costs.weights.undoing_cost * (later - earlier < costs.repeat_seconds)


@subroutine
def _is_kept(visitors: Ints, table: Records, promises: Records, row: int) -> bool:
    promise = promises[row]
    first, last = promise["step"] - SAME_STOP_STEPS, promise["step"] + SAME_STOP_STEPS
    for stop in visitors[max(first, 0) : last + 1]:
        is_its_truck = stop != NONE and table[stop]["truck"] == promise["truck"]
        if is_its_truck and table[stop]["change"] * promise["change"] >= 0:
            return True
    return False


class Rivals(NamedTuple):
    """The other tasks at a station that work on the same bikes as one kind does."""

    earlier: int
    later: int
    later_step: int  # of the first of the later ones


@subroutine
def on_same_bikes(tasks: Ints, kind: int, kinds: int) -> int:
    """How many of a stop's tasks, of its first `kinds`, work on the same bikes as `kind` does."""
    total = 0
    for other in range(kinds):
        total += SAME_BACKLOG[kind, other] * tasks[other]
    return total


@subroutine
def rivals_of(stations: Stations, stops: Stops, at: StopAt, kind: int, earlier: int) -> Rivals:
    """Count the other stops' tasks, on top of so many `earlier` ones at this stop."""
    later, later_step = 0, at.step
    for step, stop in enumerate(stations.visitor[at.station]):
        if stop == NONE:
            continue
        tasks = on_same_bikes(stops.table[stop]["tasks"], kind, TASK_KINDS)
        if step < at.step:
            earlier += tasks
        elif tasks:
            later_step = later_step if later else step
            later += tasks
    return Rivals(earlier, later, later_step)


@subroutine
def cost_of_tasks(costs: StopCosts, at: StopAt, kind: int, rivals: Rivals, tasks: int) -> float:
    """What a stop's tasks of one kind cost, which is below zero where they pay.

    Work that they take from later stops gains only by being done sooner.
    """
    earlier, later, later_step = rivals
    here, there = at.station, at.step
    worth = _worth(costs, kind, here, there, earlier, tasks)
    worth += _worth(costs, kind, here, later_step, earlier + tasks, later)
    worth -= _worth(costs, kind, here, later_step, earlier, later)
    return tasks * costs.task_cost[kind, at.truck, _slot_of(costs, there)] - worth


@subroutine
def best_tasks(costs: StopCosts, at: StopAt, kind: int, rivals: Rivals) -> int:
    tasks, least = 0, 0.0
    while tasks < MOST_TASKS:
        cost = cost_of_tasks(costs, at, kind, rivals, tasks + 1)
        if cost >= least:
            break
        tasks, least = tasks + 1, cost
    return tasks


@subroutine
def worth_of_restocking(costs: StopCosts, at: StopAt, load: int, change: int) -> float:
    return abs(change) * costs.cargo_price[load, at.truck, _slot_of(costs, at.step)]


@subroutine
def _worth(costs: StopCosts, kind: int, station: int, step: int, earlier: int, tasks: int) -> float:
    backlog, low_share = costs.backlog[kind, station], costs.weights.low_battery_share
    found = work_found(backlog, step * STEP_SECONDS, float(earlier + tasks), low_share)
    found -= work_found(backlog, step * STEP_SECONDS, float(earlier), low_share)
    return found * costs.task_worth[kind, station, _slot_of(costs, step)]


@subroutine
def _slot_of(costs: StopCosts, step: int) -> int:
    return min(step // STEPS_A_SLOT, costs.task_worth.shape[2] - 1)

"""Swaps and collections: how much work a crew will find at a station, and what it is worth."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..model.cargo import Cargo, cargoes
from ..model.clock import SLOT_SECONDS
from ..model.loads import BATTERIES, BROKEN
from ..model.objective_prices import COLLECT, SWAP
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..model.timetable import drivable_plan
from ..support.arrays import Floats

DUE, GROWTH, LOW = range(3)


def backlogs(problem: Problem) -> Floats:
    """[SWAP or COLLECT, station]: bikes DUE at the day's start, their GROWTH a second, and LOW."""
    table, upkeep = np.zeros((2, len(problem.network), 3)), problem.upkeep
    if upkeep is not None:
        table[:, :, GROWTH] = np.array([upkeep.draining, upkeep.breaking]) / 3600
        table[:, :, DUE] = [upkeep.flat, upkeep.broken] - table[:, :, GROWTH] * problem.now
        table[SWAP, :, LOW] = upkeep.low
        table[:, list(problem.depots)] = 0
    return table


def work_found(backlog: Floats, at: int, tasks: float, low_share: float) -> float:
    """The unusable bikes that a station's first tasks meet. A low battery counts for a share."""
    due = np.floor(backlog[DUE] + backlog[GROWTH] * at + 0.5)  # no crew is sent for half a bike
    return min(tasks, due) + low_share * min(max(tasks - due, 0.0), backlog[LOW])


def cost_of_upkeep(problem: Problem, plan: Plan) -> float:
    """In failures: the cargo that tasks use up, less what they are worth."""
    stakes, total = problem.stakes, 0.0
    if stakes is None or problem.upkeep is None:
        return total
    backlog, low_share = backlogs(problem), problem.parameters.low_battery_share
    earlier: Counter[tuple[int, int]] = Counter()
    for at, truck, stop, done, restored in sorted(_tasks(problem, plan), key=lambda row: row[0]):
        slot = min(at // SLOT_SECONDS, problem.day.slots - 1)
        for kind in (SWAP, COLLECT):
            place = kind, stop.station
            before = work_found(backlog[place], at, earlier[place], low_share)
            earlier[place] += done[kind]
            found = work_found(backlog[place], at, earlier[place], low_share) - before
            total += stakes.cargo_price[kind, truck, slot] * (done[kind] - restored[kind])
            total -= stakes.task_worth[kind, stop.station, slot] * found
    return float(total)


def with_upkeep(problem: Problem, plan: Plan) -> Plan:
    """For a method that only moves bikes: its crews see to the unusable ones that they meet."""
    due = backlogs(problem)
    left = np.rint(due[:, :, DUE] + due[:, :, GROWTH] * problem.now).astype(int)
    routes = [list(route) for route in plan.routes]
    for truck, route in zip(problem.trucks, routes, strict=True):
        cargo, loads = Cargo.of(truck), [each.bikes for each in cargoes(problem, truck, route)]
        for position, stop in enumerate(route):
            if stop not in truck.fixed:
                swap, collect = left[:, stop.station].tolist()
                room = max(truck.capacity - cargo[BROKEN.index] - max(loads[position:]), 0)
                wanted = replace(stop, swap=swap, collect=min(collect, room))
                route[position] = stop = cargo.fitted(problem, truck, wanted)
                left[:, stop.station] -= stop.swap, stop.collect
            cargo = cargo.after(problem, truck, stop)
    return drivable_plan(problem, routes)


Pair = tuple[int, int]  # by SWAP and COLLECT


def _tasks(problem: Problem, plan: Plan) -> list[tuple[int, int, Stop, Pair, Pair]]:
    """Each stop's time and truck, the tasks that it has cargo for, and what a depot restores."""
    rows = []
    for n, (truck, route) in enumerate(zip(problem.trucks, plan.routes, strict=True)):
        cargo = Cargo.of(truck)
        for stop in route:
            found = cargo.on_arrival(problem, truck, stop.station)
            restored = (
                found[BATTERIES.index] - cargo[BATTERIES.index],
                cargo[BROKEN.index] - found[BROKEN.index],
            )
            cargo = cargo.after(problem, truck, stop)
            done = (
                found[BATTERIES.index] - cargo[BATTERIES.index],
                cargo[BROKEN.index] - found[BROKEN.index],
            )
            if any(done + restored):
                rows.append((max(stop.arrival, problem.now), n, stop, done, restored))
    return rows

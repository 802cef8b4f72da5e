"""Plays a day ride by ride, with or without trucks. docs/benchmarks.md states the rules."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..model.cargo import Cargo
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..model.tasks import COLLECT, DROPOFF, MOVES, PICKUP, SWAP, TASKS, Task
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Ints
from .wear import Wear


class EventKind(IntEnum):
    """The kinds of event, in the order in which they happen within one second."""

    RETURN = 0
    STOP = 1
    RENTAL = 2


class UpkeepDone:
    """Gives the counts in a result's `done` under the names that released programs read."""

    done: Counter[str]

    @property
    def swapped(self) -> int:
        return self.done[SWAP.key]

    @property
    def collected(self) -> int:
        return self.done[COLLECT.key]


@dataclass(frozen=True)
class SimulatedStop(UpkeepDone):
    """A stop, with the work that its truck turned out to do there."""

    truck: int
    stop: Stop
    done: Counter[str]  # by the task's key

    @property
    def load_change(self) -> int:
        return self.done[PICKUP.key] - self.done[DROPOFF.key]


@dataclass(frozen=True, eq=False)
class DayOutcome(UpkeepDone):
    requests: int
    lost_by_station: Ints
    failed_by_station: Ints
    visits: tuple[SimulatedStop, ...]

    @property
    def lost_rentals(self) -> int:
        return int(self.lost_by_station.sum())

    @property
    def failed_returns(self) -> int:
        return int(self.failed_by_station.sum())

    @property
    def failures(self) -> int:
        return self.lost_rentals + self.failed_returns

    @cached_property
    def done(self) -> Counter[str]:  # type: ignore[override]  # nobody writes it
        """How often each task was done, by its key."""
        return sum((visit.done for visit in self.visits), Counter())

    @property
    def bikes_picked_up(self) -> int:
        return self.done[PICKUP.key]


class Simulation:
    """One day from `problem.now`. It can be paused, looked at and given further stops."""

    def __init__(self, problem: Problem, trips: Trips) -> None:
        self.problem = problem
        self.stock: list[int] = problem.stock.tolist()
        self.docks: list[int] = problem.network.docks.tolist()  # that no unusable bike blocks
        self.cargoes = [Cargo.of(truck) for truck in problem.trucks]
        self.wear = Wear(problem)
        self.in_repair = 0
        self.visits: list[SimulatedStop] = []
        self._lost = [0] * len(self.stock)
        self._failed = [0] * len(self.stock)
        self._requests = 0
        self._served: list[bool] = []  # for each ride so far, in order of start
        self._neighbours: dict[int, list[int]] = {}

        epoch = problem.day.start_epoch
        self._today = today = trips.starting_between(
            epoch + problem.now, epoch + problem.day.seconds
        )
        rides = zip(
            today.origin.tolist(),
            today.destination.tolist(),
            (today.end - epoch).tolist(),
            # Drawn beforehand, so that the same rides wear their bikes out under every plan.
            np.random.default_rng(epoch % 2**32).random(len(today)).tolist(),
            strict=True,
        )
        self._serial = itertools.count()
        self._events: list[tuple[int, EventKind, int, Any]] = [
            (start, EventKind.RENTAL, next(self._serial), ride)
            for start, ride in zip((today.start - epoch).tolist(), rides, strict=True)
        ]
        heapq.heapify(self._events)

    def as_it_stands(self, now: int) -> Problem:
        """The problem with the stations as they are, and the trucks as they began."""
        problem, wear = self.problem, self.wear
        if problem.upkeep is None:
            return replace(problem, now=now, stock=np.array(self.stock))
        network = replace(problem.network, docks=np.array(self.docks))
        broken, flat, low = map(np.array, (wear.broken, wear.flat, wear.low))
        upkeep = replace(problem.upkeep, broken=broken, flat=flat, low=low)
        return replace(problem, now=now, stock=np.array(self.stock), network=network, upkeep=upkeep)

    def rides(self) -> Trips:
        """The rides that have begun. An operator never hears of a rider who found no bike."""
        by_start = np.argsort(self._today.start, kind="stable")
        return self._today[by_start[np.flatnonzero(self._served)]]

    def send(self, truck: int, stops: Sequence[Stop]) -> None:
        for stop in stops:
            self._schedule(stop.arrival, EventKind.STOP, (truck, stop))

    def run(self, until: float = math.inf) -> DayOutcome:
        """Play everything before `until`, and say how the day has gone so far."""
        until = min(until, self.problem.day.seconds)
        while self._events and self._events[0][0] < until:
            _, event, _, details = heapq.heappop(self._events)
            if event is EventKind.RENTAL:
                self._rent(*details)
            elif event is EventKind.RETURN:
                self._take_back(*details)
            else:
                self._serve(*details)
        lost, failed = np.array(self._lost), np.array(self._failed)
        return DayOutcome(self._requests, lost, failed, tuple(self.visits))

    def _schedule(self, when: int, event: EventKind, details: object) -> None:
        heapq.heappush(self._events, (when, event, next(self._serial), details))

    def _rent(self, origin: int, destination: int, ends: int, luck: float) -> None:
        self._served.append(origin == NOWHERE or self.stock[origin] > 0)
        if origin != NOWHERE:
            self._requests += 1
            if self.stock[origin] == 0:
                self._lost[origin] += 1
                return
            self.stock[origin] -= 1
        if destination != NOWHERE:
            self._schedule(ends, EventKind.RETURN, (destination, luck))

    def _take_back(self, station: int, luck: float) -> None:
        if self.stock[station] < self.docks[station]:
            self._dock(station, luck)
            return
        self._failed[station] += 1
        if station not in self._neighbours:
            by_distance = np.argsort(self.problem.network.km[station], kind="stable").tolist()
            self._neighbours[station] = [n for n in by_distance if self.problem.has_riders[n]]
        for neighbour in self._neighbours[station]:
            if self.stock[neighbour] < self.docks[neighbour]:
                self._dock(neighbour, luck)
                return

    def _dock(self, station: int, luck: float) -> None:
        if self.wear.disables(station, luck):
            self.docks[station] -= 1
        else:
            self.stock[station] += 1

    def _serve(self, n: int, stop: Stop) -> None:
        truck, done = self.problem.trucks[n], Counter[str]()
        cargo = self.cargoes[n].on_arrival(self.problem, truck, stop.station)
        self.in_repair += unloaded(self.cargoes[n], cargo)
        for task in TASKS:
            if most := cargo.allows(truck, task, getattr(stop, task.key)):
                work = self._move if task in MOVES else self._maintain
                done[task.key] = work(task, stop, most)
                cargo = cargo.after_task(task, done[task.key])
        self.cargoes[n] = cargo
        self.visits.append(SimulatedStop(n, stop, done))

    def _move(self, task: Task, stop: Stop, most: int) -> int:
        """Move bikes until the station reaches its target, and return how many that took."""
        stock, docks = self.stock[stop.station], self.docks[stop.station]
        if task is PICKUP:
            on_offer = stock - (stop.target or 0)
        else:
            on_offer = (docks if stop.target is None else min(stop.target, docks)) - stock
        moved = max(min(most, on_offer), 0)
        self.stock[stop.station] -= task.sign * moved
        return moved

    def _maintain(self, task: Task, stop: Stop, most: int) -> int:
        """Do a task of upkeep while the station has bikes that need it, and return how often."""
        unusable, *others = self.wear.work(task, stop.station, most)
        self.docks[stop.station] += unusable
        self.stock[stop.station] += unusable * task.returns_to_service
        return unusable + sum(others)


def unloaded(before: Cargo, after: Cargo) -> int:
    """How many unusable bikes a truck left at a depot, which are back in service the next day."""
    return sum(before[load.index] - n for load, n in after.items() if not load.is_supply)


def simulate(problem: Problem, trips: Trips, plan: Plan | None = None) -> DayOutcome:
    """Replay `trips` to the end of the day; with no trucks where there is no plan."""
    simulation = Simulation(problem, trips)
    for truck, route in enumerate(plan.routes if plan else ()):
        simulation.send(truck, route)
    return simulation.run()


def sampled_days(problem: Problem, count: int, seed: int) -> list[Trips]:
    """Poisson samples of the problem's demand, to compare plans on the same days."""
    random = np.random.default_rng(seed)
    return [problem.demand.sample(problem.day, random) for _ in range(count)]

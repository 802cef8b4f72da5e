"""Plays a day ride by ride, with or without trucks. docs/daily-work/studies.md has the rules."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..hindsight.changes import Changes
from ..hindsight.ledger import EventKind
from ..model.bike_kinds import Split
from ..model.cargo import NO_EBIKES, Cargo
from ..model.loads import BROKEN, FLAT
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..model.tasks import DOCK_FLAT, MOVES, PICKUP, TASKS, Task
from ..model.trips import NOWHERE, Trips
from .neighbours import Neighbours
from .outcome import DayOutcome, Failure, KindsOutcome, SimulatedStop
from .riders import riders_of
from .stations import Stations


class Simulation:
    """One day from `problem.now`. It can be paused, looked at and given further stops."""

    def __init__(self, problem: Problem, trips: Trips) -> None:
        self.problem, self.stations = problem, Stations(problem)
        self.stock, self.docks = self.stations.stock, self.stations.docks
        self.electric, self.wear = self.stations.electric, self.stations.wear
        self.cargoes = [Cargo.of(truck) for truck in problem.trucks]
        # The bikes that were left at a depot and are ready the next day, and the flat among them.
        self.in_repair = self.flat_in_repair = 0
        self.visits: list[SimulatedStop] = []
        self.failures: list[Failure] = []
        self._now = problem.now
        self._neighbours = Neighbours(problem)
        self._lost, self._electric_lost, self._failed = ([0] * len(self.stock) for _ in range(3))
        self._requests = self._electric_requests = self._lost_for_kind = self._took_other_kind = 0
        # For each rider so far, in order of start: whether served, at which station, on an e-bike.
        self._rentals: list[tuple[bool, int, bool]] = []

        epoch = problem.day.start_epoch
        self._today = today = trips.starting_between(
            epoch + problem.now, epoch + problem.day.seconds
        )
        starts, self._serial = (today.start - epoch).tolist(), itertools.count()
        self._events: list[tuple[int, EventKind, int, Any]] = [
            (start, EventKind.RENTAL, next(self._serial), rider)
            for start, rider in zip(starts, riders_of(problem, today), strict=True)
        ]
        heapq.heapify(self._events)

    def as_it_stands(self, now: int) -> Problem:
        """The problem with the stations as they are, and the trucks as they began."""
        return replace(self.stations.as_problem(self._now), now=now)

    def rides(self) -> Trips:
        """The rides that have begun, as they began. Nobody hears of a rider who found no bike."""
        served, origin, is_electric = np.array(self._rentals, dtype=int).reshape(-1, 3).T
        wanted = self._today[np.argsort(self._today.start, kind="stable")[: len(served)]]
        kinds = is_electric.astype(np.int8) if self.problem.kinds else wanted.is_electric
        return replace(wanted, origin=origin, is_electric=kinds)[served > 0]

    def send(self, truck: int, stops: Sequence[Stop]) -> None:
        for stop in stops:
            self._schedule(stop.arrival, EventKind.STOP, (truck, stop))

    def impose(self, changes: Changes) -> None:
        """Let stations gain and lose bikes and docks, as they did on a real day."""
        seconds = changes.at - self.problem.day.start_epoch
        for second, *change in np.c_[
            seconds, changes.station, changes.bikes, changes.docks
        ].tolist():
            self._schedule(second, EventKind.CHANGE, change)

    def run(self, until: float = math.inf) -> DayOutcome:
        """Play everything before `until`, and say how the day has gone so far."""
        self.play(until)
        lost, failed = np.array(self._lost), np.array(self._failed)
        return DayOutcome(self._requests, lost, failed, tuple(self.visits), self._by_kind())

    def play(self, until: float) -> None:
        until, charging = math.ceil(min(until, self.problem.day.seconds)), self.stations.charging
        while self._events and self._events[0][0] < until:
            self._now, event, _, details = heapq.heappop(self._events)
            if charging:
                self.stations.charge(self._now)
            if event is EventKind.RENTAL:
                self._rent(*details)
            elif event is EventKind.RETURN:
                self._take_back(*details)
            elif event is EventKind.STOP:
                self._serve(*details)
            else:
                self._change(*details)
        self._now = max(self._now, until)
        self.stations.charge(until - 1)

    def _by_kind(self) -> KindsOutcome | None:
        if self.problem.kinds is None:
            return None
        second_choices = self._lost_for_kind, self._took_other_kind
        return KindsOutcome(self._electric_requests, np.array(self._electric_lost), *second_choices)

    def _schedule(self, when: int, event: EventKind, details: object) -> None:
        heapq.heappush(self._events, (when, event, next(self._serial), details))

    def _rent(
        self,
        origin: int,
        destination: int,
        ends: int,
        luck: float,
        is_electric: bool,
        is_flexible: bool,
    ) -> None:
        if origin != NOWHERE:
            self._requests += 1
            self._electric_requests += is_electric
            ebikes = self.electric[origin]
            if not (ebikes if is_electric else self.stock[origin] - ebikes):
                if not (found := self._second_choice(origin, is_electric, is_flexible)):
                    self._lost[origin] += 1
                    self.failures.append(Failure(self._now, origin, is_return=False))
                    self._electric_lost[origin] += is_electric
                    self._rentals.append((False, origin, is_electric))
                    return
                origin, is_electric = found
            self.stock[origin] -= 1
            self.electric[origin] -= is_electric
        self._rentals.append((True, origin, is_electric))
        if destination != NOWHERE:
            self._schedule(ends, EventKind.RETURN, (destination, luck, is_electric))

    def _second_choice(
        self, origin: int, wants_electric: bool, is_flexible: bool
    ) -> tuple[int, bool] | None:
        """The station and the kind that a rider takes who misses their own. None if lost."""
        station: int | None = origin
        if not self.stock[origin]:
            station = self._neighbours.next_door(origin, self.stations.has_bike, self._now)
        if station is None:
            return None
        if self.stations.of_kind(station, wants_electric):
            return station, wants_electric
        self._took_other_kind += is_flexible
        self._lost_for_kind += not is_flexible
        return (station, not wants_electric) if is_flexible else None

    def _take_back(self, destination: int, luck: float, is_electric: bool) -> int | None:
        """End a ride, and return where it found a dock. None if the whole city is full."""
        station: int | None = destination
        if self.stock[destination] >= self.docks[destination]:
            station = self._neighbours.next_door(destination, self.stations.free_docks, self._now)
        if station is None:
            self._failed[destination] += 1
            self.failures.append(Failure(self._now, destination, is_return=True))
            station = self._neighbours.nearest(destination, self.stations.free_docks)
        if station is not None:
            self.stations.take_back(station, luck, is_electric, self._now)
        return station

    def _change(self, station: int, bikes: int, docks: int) -> None:
        """Make an imposed change. Neighbours give or take the bikes that the station cannot."""
        stations = self.stations
        for _ in range(abs(beyond := stations.change(station, bikes, docks))):
            can_help = stations.free_docks if beyond > 0 else stations.has_bike
            if (neighbour := self._neighbours.nearest(station, can_help)) is not None:
                stations.change(neighbour, 1 if beyond > 0 else -1, 0)

    def _serve(self, n: int, stop: Stop) -> None:
        truck, place = self.problem.trucks[n], self.problem.places[stop.station]
        cargo, done, electric = self.unload(n, stop.station), Counter[str](), 0
        for task in TASKS:
            asked = getattr(stop, task.key)
            if not (asked and task.suits(place) and (most := cargo.allows(truck, task, asked))):
                continue
            if task in MOVES:
                done[task.key], electric = self._move(task, stop, most, cargo)
            elif task is DOCK_FLAT:
                done[task.key] = min(most, self.stations.free_docks(stop.station))
                self.stations.dock_flat(stop.station, done[task.key], self._now)
            else:
                done[task.key] = self.stations.maintain(task, stop.station, most)
            cargo = cargo.after_task(task, done[task.key], Split(electric))
        self.cargoes[n] = cargo
        self.visits.append(SimulatedStop(n, stop, done, electric, cargo))

    def unload(self, n: int, station: int) -> Cargo:
        """Let a truck restock as it reaches a place, and return its cargo."""
        before, truck = self.cargoes[n], self.problem.trucks[n]
        self.cargoes[n] = after = before.on_arrival(self.problem, truck, station)
        broken, flat = (before[load.index] - after[load.index] for load in (BROKEN, FLAT))
        self.in_repair += broken
        if self.problem.places[station].charges:
            self.stations.dock_flat(station, flat, self._now)
        else:
            self.in_repair += flat
            self.flat_in_repair += flat
        return after

    def _move(self, task: Task, stop: Stop, most: int, cargo: Cargo) -> tuple[int, int]:
        """Move bikes until the station reaches its target. Returns how many, and the e-bikes."""
        stock, docks = self.stock[stop.station], self.docks[stop.station]
        if task is PICKUP:
            on_offer, bikes, ebikes = stock - (stop.target or 0), stock, self.electric[stop.station]
        else:
            on_offer = (docks if stop.target is None else min(stop.target, docks)) - stock
            bikes, ebikes = cargo.bikes, cargo.electric if self.problem.kinds else 0
        moved, split = max(min(most, on_offer), 0), stop.split if self.problem.kinds else NO_EBIKES
        if split.is_binding:
            electric = min(moved, split.electric, ebikes)
            moved = min(moved, electric + min(stop.bikes - split.electric, bikes - ebikes))
        else:  # they come as they are mixed
            electric = round(moved * ebikes / max(bikes, 1))
        self.stations.add(stop.station, -task.sign * moved, -task.sign * electric)
        return moved, electric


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

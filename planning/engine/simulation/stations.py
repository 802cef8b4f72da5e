"""The bikes in a simulated city's docks: by kind, and by the work that they need."""

from collections import deque
from dataclasses import replace

import numpy as np

from ..model.problem import Problem
from ..model.tasks import Task
from .wear import Wear

READY_SOON = 3600  # a bike that has charged within so many seconds is stock to a planner


class Stations:
    """Where the problem has no kinds, no bike counts as electric."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._has_kinds = problem, problem.kinds is not None
        self.stock: list[int] = problem.stock.tolist()
        self.electric: list[int] = (
            problem.kinds.electric.tolist() if problem.kinds else [0] * len(self.stock)
        )
        self.docks: list[int] = problem.network.docks.tolist()  # that no unusable bike blocks
        self.wear = Wear(problem)
        # When each flat bike in a charging dock is ready, and its station; the soonest first.
        self.charging: deque[tuple[int, int]] = deque()
        for station in sorted(problem.chargers):
            self._start_charging(station, self.wear.flat[station], problem.now)
            self.wear.low[station] = 0

    def has_bike(self, station: int) -> bool:
        return self.stock[station] > 0

    def free_docks(self, station: int) -> int:
        return max(self.docks[station] - self.stock[station], 0)

    def of_kind(self, station: int, is_electric: bool) -> int:
        electric = self.electric[station]
        return electric if is_electric else self.stock[station] - electric

    def add(self, station: int, bikes: int, electric: int) -> None:
        """Change a station's stock by so many bikes, of which so many are e-bikes."""
        self.stock[station] += bikes
        self.electric[station] += electric

    def change(self, station: int, bikes: int, docks: int) -> int:
        """Add bikes and docks. Returns the bikes that are left over, or lacking if negative."""
        self.docks[station] = max(self.docks[station] + docks, 0)
        wanted = self.stock[station] + bikes
        self.stock[station] = min(max(wanted, 0), self.docks[station])
        return wanted - self.stock[station]

    def take_back(self, station: int, luck: float, is_electric: bool, now: int) -> None:
        """Dock a rider's bike, which may turn out to be broken or flat."""
        if not (need := self.wear.outcome(station, luck, is_electric)):
            self.stock[station] += 1
            self.electric[station] += is_electric
        elif need == "flat":
            self.dock_flat(station, 1, now)
        else:
            self.wear.broken[station] += 1
            self.wear.broken_ebikes += is_electric
            self.docks[station] -= 1

    def dock_flat(self, station: int, count: int, now: int) -> None:
        """Dock flat bikes. A depot finds room for more than it has places for."""
        self.wear.flat[station] += count
        self.docks[station] = max(self.docks[station] - count, self.stock[station])
        if self._problem.places[station].charges:
            self._start_charging(station, count, now)

    def charge(self, now: float) -> None:
        """Return the bikes that have charged by now to the stock."""
        while self.charging and self.charging[0][0] <= now:
            _, station = self.charging.popleft()
            self.wear.flat[station] -= 1
            self.docks[station] += 1
            self.add(station, 1, self._has_kinds)

    def maintain(self, task: Task, station: int, most: int) -> int:
        """Do a task of upkeep while the station has bikes that need it, and return how often."""
        if self._has_kinds:  # riders have taken some of the low ones away
            self.wear.low[station] = min(self.wear.low[station], self.electric[station])
        unusable, *others = self.wear.work(task, station, most)
        self.docks[station] += unusable
        if task.returns_to_service:
            self.add(station, unusable, unusable * self._has_kinds)
        return unusable + sum(others)

    def as_problem(self, now: float) -> Problem:
        """The problem with these bikes and docks. Those that are soon charged count as stock."""
        problem, wear = self._problem, self.wear
        soon = [station for ready, station in self.charging if ready <= now + READY_SOON]
        charged = np.bincount(np.array(soon, dtype=int), minlength=len(self.stock))
        kinds = problem.kinds and replace(problem.kinds, electric=self.electric + charged)
        network, upkeep = problem.network, problem.upkeep
        if upkeep or problem.chargers or self.docks != network.docks.tolist():
            network = replace(network, docks=self.docks + charged)
        if upkeep:
            low = np.minimum(wear.low, self.electric) if kinds else np.array(wear.low)
            upkeep = replace(
                upkeep, broken=np.array(wear.broken), flat=wear.flat - charged, low=low
            )
        stock = self.stock + charged
        return replace(problem, stock=stock, kinds=kinds, network=network, upkeep=upkeep)

    def _start_charging(self, station: int, count: int, now: int) -> None:
        self.charging.extend([(now + self._problem.rules.seconds_to_charge, station)] * count)

"""Where a simulated rider goes who finds no bike, or no dock."""

from collections.abc import Callable

import numpy as np

from ..model.problem import Problem

CanServe = Callable[[int], int]


class Neighbours:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._next_door: dict[int, list[int]] = {}
        self._by_road: dict[int, list[int]] = {}

    def next_door(self, station: int, can_serve: CanServe, now: int) -> int | None:
        """The nearest open station that riders use without minding, if one can serve them."""
        problem, network = self._problem, self._problem.network
        if not problem.rules.next_door_m:
            return None
        if station not in self._next_door:
            metres = network.km_from((network.lat[station], network.lon[station])) * 1000
            near = np.flatnonzero((metres < problem.rules.next_door_m) & problem.has_riders)
            self._next_door[station] = sorted(near.tolist(), key=metres.item)
        shut = [each.stations for each in problem.shutdowns if each.overlaps(now, now + 1)]
        able = filter(can_serve, self._next_door[station])
        return next((n for n in able if not any(n in stations for stations in shut)), None)

    def nearest(self, station: int, can_serve: CanServe) -> int | None:
        """The nearest station that can serve a rider, however far it is."""
        if station not in self._by_road:
            by_distance = np.argsort(self._problem.network.km[station], kind="stable")
            self._by_road[station] = by_distance[self._problem.has_riders[by_distance]].tolist()
        return next(filter(can_serve, self._by_road[station]), None)

"""A simulated day as its operator would see it."""

import numpy as np

from ..problem import Problem
from ..simulator import Simulation
from ..trips import Trips


class RecordedDay(Simulation):
    """Keeps the rides that really happened, for rides with a station at both ends."""

    def __init__(self, problem: Problem, wanted: Trips) -> None:
        super().__init__(problem, wanted)
        epoch = problem.day.start_epoch
        today = wanted.starting_between(epoch + problem.now, epoch + problem.day.seconds)
        self._wanted = today[np.argsort(today.start, kind="stable")]
        self._served: list[bool] = []
        self._docked_at: list[int] = []

    def finished_trips(self) -> Trips:
        """In order of end, without riders who found no bike, and ending where a dock was free."""
        served = self._wanted[np.flatnonzero(self._served)]
        ended = served[np.argsort(served.end, kind="stable")[: len(self._docked_at)]]
        return Trips(ended.start, ended.end, ended.origin, np.array(self._docked_at, np.int64))

    def _rent(self, origin: int, destination: int, ends: int) -> None:
        self._served.append(self.stock[origin] > 0)
        super()._rent(origin, destination, ends)

    def _take_back(self, station: int) -> None:
        is_full = self.stock[station] >= self._docks[station]
        before = self.stock.copy() if is_full else None
        super()._take_back(station)
        self._docked_at.append(int(np.subtract(self.stock, before).argmax()) if before else station)

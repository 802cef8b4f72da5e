"""A simulated day as its operator would see it."""

import numpy as np

from ..problem import Problem
from ..simulator import WatchedSimulation
from ..trips import Trips


class RecordedDay(WatchedSimulation):
    """Keeps the rides that really happened, for rides with a station at both ends."""

    def __init__(self, problem: Problem, wanted: Trips) -> None:
        super().__init__(problem, wanted)
        self._docked_at: list[int] = []

    def finished_trips(self) -> Trips:
        """In order of end, without riders who found no bike, and ending where a dock was free."""
        served = self.rides()
        ended = served[np.argsort(served.end, kind="stable")[: len(self._docked_at)]]
        return Trips(ended.start, ended.end, ended.origin, np.array(self._docked_at, np.int64))

    def _take_back(self, station: int) -> None:
        is_full = self.stock[station] >= self._docks[station]
        before = self.stock.copy() if is_full else None
        super()._take_back(station)
        self._docked_at.append(int(np.subtract(self.stock, before).argmax()) if before else station)

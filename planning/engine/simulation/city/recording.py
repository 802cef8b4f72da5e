"""A simulated day as its operator would see it."""

import numpy as np

from ...model.problem import Problem
from ...model.trips import Trips
from ..simulator import Simulation


class RecordedDay(Simulation):
    """Keeps the rides that really happened, for rides with a station at both ends."""

    def __init__(self, problem: Problem, wanted: Trips) -> None:
        super().__init__(problem, wanted)
        self._docked_at: list[int] = []

    def finished_trips(self) -> Trips:
        """The rides that have ended, in order of end, each at the station where it found a dock."""
        served = self.rides()
        ended = served[np.argsort(served.end, kind="stable")[: len(self._docked_at)]]
        return Trips(ended.start, ended.end, ended.origin, np.array(self._docked_at, np.int64))

    def _take_back(self, station: int, luck: float) -> None:
        self._docked_at.append(station)
        super()._take_back(station, luck)

    def _dock(self, station: int, luck: float) -> None:
        self._docked_at[-1] = station
        super()._dock(station, luck)

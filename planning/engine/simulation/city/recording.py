"""A simulated day as its operator would see it."""

from dataclasses import replace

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
        return replace(ended, destination=np.array(self._docked_at, np.int64))

    def _take_back(self, destination: int, luck: float, is_electric: bool) -> int | None:
        station = super()._take_back(destination, luck, is_electric)
        self._docked_at.append(destination if station is None else station)
        return station

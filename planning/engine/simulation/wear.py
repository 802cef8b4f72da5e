"""Broken bikes and batteries in a simulated day."""

import numpy as np

from ..model.problem import Problem


class Wear:
    """Each station's bikes that need work. They come in with riders, at the problem's rates."""

    def __init__(self, problem: Problem) -> None:
        counts = np.zeros((3, len(problem.network)), dtype=np.int64)
        chances = np.zeros((2, len(problem.network)))
        if (upkeep := problem.upkeep) is not None:
            counts[:] = upkeep.broken, upkeep.flat, upkeep.low
            returns_an_hour = problem.demand.returns.sum(axis=1) / (problem.day.seconds / 3600)
            rates = np.array([upkeep.breaking, upkeep.breaking + upkeep.draining])
            np.divide(rates, returns_an_hour, chances, where=returns_an_hour > 0)
        self.broken: list[int]
        self.flat: list[int]
        self.low: list[int]
        self.broken, self.flat, self.low = counts.tolist()
        self._breaks, self._breaks_or_drains = chances.tolist()

    def disables(self, station: int, luck: float) -> bool:
        """Whether a returned bike is left unusable. Its rider's `luck` lies between 0 and 1."""
        if luck >= self._breaks_or_drains[station]:
            return False
        (self.broken if luck < self._breaks[station] else self.flat)[station] += 1
        return True

    def swap(self, station: int, most: int) -> tuple[int, int]:
        """Emptiest first. Returns the bikes made usable, and the batteries spent."""
        flat = min(most, self.flat[station])
        low = min(most - flat, self.low[station])
        self.flat[station] -= flat
        self.low[station] -= low
        return flat, flat + low

    def collect(self, station: int, most: int) -> int:
        collected = min(most, self.broken[station])
        self.broken[station] -= collected
        return collected

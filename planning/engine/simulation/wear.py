"""Broken bikes and batteries in a simulated day."""

import numpy as np

from ..model.problem import Problem
from ..model.tasks import Task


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
        by_kind: list[list[int]] = counts.tolist()
        self.broken, self.flat, self.low = by_kind
        self._breaks, self._breaks_or_drains = chances.tolist()

    def disables(self, station: int, luck: float) -> bool:
        """Whether a returned bike is left unusable. Its rider's `luck` lies between 0 and 1."""
        if luck >= self._breaks_or_drains[station]:
            return False
        (self.broken if luck < self._breaks[station] else self.flat)[station] += 1
        return True

    def work(self, task: Task, station: int, most: int) -> list[int]:
        """Do a task up to `most` times. Returns how many of each of its `works_on` it met."""
        met: list[int] = []
        for kind in task.works_on:
            waiting = getattr(self, kind)
            met.append(min(most - sum(met), waiting[station]))
            waiting[station] -= met[-1]
        return met

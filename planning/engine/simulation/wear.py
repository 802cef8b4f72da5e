"""Broken bikes and batteries in a simulated day."""

import numpy as np

from ..model.loads import BROKEN
from ..model.problem import Problem
from ..model.tasks import Task


class Wear:
    """Each station's bikes that need work. They come in with riders, at the problem's rates."""

    def __init__(self, problem: Problem) -> None:
        counts = np.zeros((3, len(problem.network)), dtype=np.int64)
        chances = np.zeros((2, len(problem.network)))
        if (upkeep := problem.upkeep) is not None:
            counts[:] = upkeep.broken, upkeep.flat, upkeep.low
            returns = np.array([problem.demand.returns] * 2)
            if problem.kinds:
                returns[1] *= problem.kinds.return_share[:, : returns.shape[2]]
            an_hour = returns.sum(axis=2) / (problem.day.seconds / 3600)
            np.divide([upkeep.breaking, upkeep.draining], an_hour, chances, where=an_hour > 0)
        by_need: list[list[int]] = counts.tolist()
        self.broken, self.flat, self.low = by_need
        self._breaks, self._breaks_or_drains = chances.cumsum(axis=0).tolist()
        self._has_kinds = problem.kinds is not None
        # The e-bikes among all broken ones: in docks, on trucks and in repair. Nobody reports
        # which they are, so at first they are taken to be as many as among the working bikes.
        broken = sum(self.broken) + sum(getattr(t, BROKEN.truck_field) for t in problem.trucks)
        self.broken_ebikes = round(broken * electric_share(problem))

    def outcome(self, station: int, luck: float, is_electric: bool) -> str:
        """Whether a returned bike is "broken", "flat" or neither, by a `luck` between 0 and 1."""
        if luck >= self._breaks_or_drains[station]:
            return ""
        if luck < self._breaks[station]:
            return "broken"
        return "flat" if is_electric or not self._has_kinds else ""

    def work(self, task: Task, station: int, most: int) -> list[int]:
        """Do a task up to `most` times. Returns how many of each of its `works_on` it met."""
        met: list[int] = []
        for need in task.works_on:
            waiting = getattr(self, need)
            met.append(min(most - sum(met), waiting[station]))
            waiting[station] -= met[-1]
        return met


def electric_share(problem: Problem) -> float:
    """The share of e-bikes in the whole stock; 0 where the problem has no kinds."""
    if problem.kinds is None:
        return 0
    return float(problem.kinds.electric.sum() / max(problem.stock.sum(), 1))

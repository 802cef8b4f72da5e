"""Scores any plan as section 7 does: by proportional flows, station by station."""

from dataclasses import dataclass

import numpy as np

from ..model.plan import Plan
from ..support.arrays import Floats
from .fluid import earnings, play
from .horizon import Horizon


@dataclass(frozen=True, eq=False)
class Evaluation:
    demand: Floats  # [t, s] rentals asked for
    served: Floats  # [t, s]
    failed_returns: float
    revenue: float

    @property
    def lost_rentals(self) -> float:
        return float((self.demand - self.served).sum())

    @property
    def lost_demand(self) -> float:
        """The rides that lack a bike at the start or a dock at the end: F less x in Table 2."""
        return self.lost_rentals + self.failed_returns


def evaluate(horizon: Horizon, plan: Plan) -> Evaluation:
    """Play a plan, each stop in the step of its arrival. A failed return docks at the nearest."""
    instance = horizon.instance
    neighbours = np.argsort(horizon.problem.network.km, axis=1, kind="stable")
    flow = play(instance, horizon.visits(plan), neighbours)
    failed_returns, revenue = float(flow.overflow.sum()), float(flow.revenue.sum())
    return Evaluation(instance.stations.rentals, flow.served, failed_returns, revenue)


def plan_profit(horizon: Horizon, plan: Plan) -> float:
    """Objective (1), in the proportional form, of a plan in clock time."""
    flow = play(horizon.instance, horizon.visits(plan))
    travel = horizon.problem.rules.cost_per_km * horizon.problem.km(plan)
    return earnings(horizon.instance, flow) - travel

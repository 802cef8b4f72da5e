"""The studies share a week of problems, a way to solve with progress, and their measures."""

import datetime as dt
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from planning.engine.learning.demand.pooling import Pooling
from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan, Solution
from planning.engine.model.problem import Problem
from planning.engine.model.trips import Trips
from planning.engine.paper import subsets
from planning.engine.paper.evaluation import Evaluation, evaluate, plan_profit
from planning.engine.paper.horizon import Horizon
from planning.engine.simulation.simulator import simulate
from planning.engine.support.errors import Cancelled

from .settings import Settings

Item = TypeVar("Item")
SUBSET_CARRIERS = 2


@dataclass(frozen=True, eq=False)
class PlanTrial:
    """A plan compared with no trucks, by the paper's proportional flows and ride by ride."""

    problem: Problem
    solution: Solution
    trips: Trips
    cpu_seconds: float = 0.0

    @cached_property
    def _horizon(self) -> Horizon:
        return Horizon(self.problem)

    @cached_property
    def before(self) -> Evaluation:
        return evaluate(self._horizon, self.problem.idle_plan())

    @cached_property
    def after(self) -> Evaluation:
        return evaluate(self._horizon, self.solution.plan)

    @cached_property
    def failures_before(self) -> int:
        return simulate(self.problem, self.trips).failures

    @cached_property
    def failures_after(self) -> int:
        return simulate(self.problem, self.trips, self.solution.plan).failures

    @cached_property
    def idle_profit(self) -> float:
        return self.profit_of(self.problem.idle_plan())

    @cached_property
    def gain(self) -> float:
        return self.profit_of(self.solution.plan) - self.idle_profit

    @property
    def revenue_gain(self) -> float:
        return percent(self.after.revenue - self.before.revenue, self.before.revenue)

    @property
    def cut(self) -> float:
        return percent(self.before.lost_demand - self.after.lost_demand, self.before.lost_demand)

    @property
    def replayed_cut(self) -> float:
        return percent(self.failures_before - self.failures_after, self.failures_before)

    def profit_of(self, plan: Plan) -> float:
        return plan_profit(self._horizon, plan)


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 1e-6 else math.nan


@dataclass
class Lab:
    dates: Sequence[dt.date]  # the days of the week to replay on which trucks work
    load: Callable[[dt.date, Pooling], Problem]  # learns only from trips before the date
    recorded: Trips
    settings: Settings = field(default_factory=Settings)
    budget: Budget = field(default_factory=Budget)  # the back end, options and callbacks
    backends: set[str] = field(default_factory=set)
    _days: dict[tuple[dt.date, Pooling], PlanTrial] = field(default_factory=dict)
    _span: tuple[float, float] = (0.0, 1.0)
    _doing: str = ""

    @property
    def working_day(self) -> dt.date:
        return next((date for date in self.dates if date.weekday() < 5), self.dates[0])

    @cached_property
    def weekday_problem(self) -> Problem:
        """The working days' mean demand."""
        return self.load(self.working_day, Pooling.LIKE_DAYS)

    def subset(self, stations: int) -> tuple[Problem, Trips]:
        """Section 7's synthetic data: the busiest stations, with their real demand."""
        whole = self.weekday_problem
        problem = subsets.with_carriers(subsets.busiest(whole, stations), SUBSET_CARRIERS)
        return problem, subsets.trips_between_busiest(whole, stations, self.recorded)

    def day(self, date: dt.date, pooling: Pooling = Pooling.SAME_WEEKDAY) -> PlanTrial:
        """The whole system's plan for a day, which several studies look at."""
        if (date, pooling) not in self._days:
            self._days[date, pooling] = self.cluster(self.load(date, pooling))
        return self._days[date, pooling]

    def cluster(self, problem: Problem) -> PlanTrial:
        return self.solve(problem, "clustered", self.recorded, groups=self.settings.groups)

    def solve(
        self, problem: Problem, method: str, trips: Trips, groups: int | None = None
    ) -> PlanTrial:
        budget = replace(
            self.budget,
            seconds=self.settings.time_limit,
            seed=self.settings.seed,
            paper=replace(self.budget.paper, groups=groups),
            on_progress=lambda share, message: None,
        )
        started = time.process_time()
        solution = solve(problem, method, budget)
        self._stop_if_asked()
        reason = f" ({solution.fallback_reason})" if solution.fallback_reason else ""
        self.backends.add(f"{solution.backend}{reason}")
        return PlanTrial(problem, solution, trips, time.process_time() - started)

    def each(self, items: Sequence[Item], doing: Callable[[Item], str]) -> Iterator[Item]:
        """Yield the items in turn, reporting progress and stopping if asked. Loops may nest."""
        (start, width), outer = self._span, self._doing
        for done, item in enumerate(items):
            self._stop_if_asked()
            self._span = start + width * done / len(items), width / len(items)
            self._doing = f"{outer}: {doing(item)}" if outer else doing(item)
            self.budget.on_progress(self._span[0], self._doing)
            yield item
        self._span, self._doing = (start, width), outer

    def _stop_if_asked(self) -> None:
        if self.budget.should_stop():
            raise Cancelled("The experiments were stopped, and nothing was written.")

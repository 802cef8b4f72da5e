"""The search from start to end: build a plan, then improve it in rounds on every core."""

import datetime as dt
import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ..budget import Budget, Stopwatch
from ..chain.state import Records
from ..clock import ServiceDay
from ..compiled import one_compiler_at_a_time
from ..demand import Demand, Flows
from ..network import Network
from ..outlook import assess
from ..plan import Iteration, Plan, Solution
from ..problem import Problem, Truck
from ..timetable import drivable_plan
from .driving import Driving
from .teams import Team, form_teams
from .worker import Worker

MOST_TEAMS = 8
# With an iteration limit the teams must not depend on the machine, or neither would the plan.
REPRODUCIBLE_TEAMS = 2
WINDOWS_A_TRUCK_HOUR = 6
FIRST_TEMPERATURE = 0.05
NEAR_FUTURE_SECONDS = 10800
NEAR_FUTURE_SHARE = 0.7


def search(problem: Problem, budget: Budget, initial: Plan | None = None) -> Solution:
    """An iteration is one window. `initial` need not fit the problem: what does fit is kept."""
    compile_kernels()
    return _Search(problem, budget, initial).run()


@cache
def compile_kernels() -> None:
    """Compile or load every kernel by planning a toy, so that no time limit pays for it."""
    day = ServiceDay(dt.date(2000, 1, 1), ZoneInfo("UTC"), dt.time(0), dt.time(1))
    network = Network.from_positions("AB", "AB", [0, 0], [0, 0.01], [4, 4])
    flows = Flows(*np.array([[1], [0], [1], [600]]), np.array([4.0]))
    trucks = (Truck("Truck", 4, 0, 0, day.seconds),)
    problem = Problem(day, network, np.array([0, 4]), trucks, Demand.from_flows(flows, 2, 2))
    with one_compiler_at_a_time():
        assess(problem, _Search(problem, Budget(iterations=4), None).run().plan)


class _Search:
    def __init__(self, problem: Problem, budget: Budget, initial: Plan | None) -> None:
        self.watch = Stopwatch(budget)
        self.problem, self.budget = problem, budget
        self.random = np.random.default_rng(budget.seed)
        plan = drivable_plan(problem, initial.routes) if initial else problem.idle_plan()
        self.needs_building = plan == problem.idle_plan()

        teams = budget.threads if budget.iterations is None else REPRODUCIBLE_TEAMS
        teams = max(min(teams, len(problem.trucks), MOST_TEAMS), 1)
        driving = Driving.of(problem)
        self.workers = [Worker(problem, driving, plan.stop_count) for _ in range(teams)]
        self.routes = self.workers[0].forecast.records(plan)

        self.truck_hours = sum(
            max(min(truck.until, problem.day.seconds) - problem.leaves_at(truck), 0) / 3600
            for truck in problem.trucks
        )
        self.windows = 0
        # Past this many windows more bring next to nothing, so a generous limit is not used up.
        enough = math.ceil(self.truck_hours * min(len(problem.network), 100) * 40)
        self.most_windows = enough if budget.iterations is None or not enough else budget.iterations

    def run(self) -> Solution:
        scorer = self.workers[0]
        without_trucks = scorer.forecast.failures()
        best, least, history = self.routes, math.inf, []
        with ThreadPoolExecutor(min(len(self.workers), self.budget.threads)) as threads:
            while True:
                scorer.take(self.routes)
                cost = scorer.cost(self.routes)
                if cost < least:
                    best, least = self.routes, cost
                    gain = (without_trucks - cost) * self.problem.rules.value_per_failure
                    history.append(Iteration(self.windows, self.watch.elapsed, gain))
                if self._share_spent() >= 1 or self.budget.should_stop():
                    break
                self.budget.on_progress(
                    self._share_spent(), f"Searching: expected gain {gain:,.0f}"
                )
                self._round(threads)
        plan = scorer.forecast.plan(best)
        history.append(Iteration(self.windows, self.watch.elapsed, gain))
        return Solution(plan, "search", self.watch.elapsed, history=tuple(history))

    def _share_spent(self) -> float:
        by_windows = self.windows / self.most_windows if self.most_windows else 1.0
        return max(self.watch.share_spent(), by_windows)

    def _round(self, threads: ThreadPoolExecutor) -> None:
        """Each team improves its own routes while it takes the others' as they were."""
        count = 1 if self.needs_building else len(self.workers)
        teams = form_teams(self.problem, self.routes, count, self.random)
        windows = min(
            math.ceil(self.truck_hours * WINDOWS_A_TRUCK_HOUR), self.most_windows - self.windows
        )
        quota = math.ceil(windows / count)
        temperature = FIRST_TEMPERATURE * (1 - self._share_spent())
        jobs = [
            threads.submit(self._improve, worker, team, quota, temperature, random)
            for worker, team, random in zip(
                self.workers, teams, self.random.spawn(count), strict=False
            )
        ]
        self.windows += sum(job.result() for job in jobs)
        routes: dict[int, Records] = {
            truck: worker.route(truck)
            for worker, team in zip(self.workers, teams, strict=False)
            for truck in team.trucks
        }
        self.routes = [routes[truck] for truck in sorted(routes)]
        self.needs_building = False

    def _improve(
        self,
        worker: Worker,
        team: Team,
        quota: int,
        temperature: float,
        random: np.random.Generator,
    ) -> int:
        if worker is not self.workers[0]:
            worker.take(self.routes)
        now, end = self.problem.now, self.problem.day.seconds
        done = 0
        start = now if self.needs_building or now else int(random.integers(now, end))
        while done < quota and not self.watch.is_up():
            until = (
                min(end, now + int(NEAR_FUTURE_SECONDS))
                if now and random.random() < NEAR_FUTURE_SHARE
                else end
            )
            done += max(
                worker.sweep(
                    team.trucks,
                    team.stations,
                    (start, until),
                    quota - done,
                    temperature,
                    random,
                    self.watch.is_up,
                ),
                1,
            )
            start = now
        return done

"""The search from start to end: build a plan, then improve it in rounds on every core."""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache

import numpy as np

from ..budget import Budget, Stopwatch
from ..compiled import one_compiler_at_a_time
from ..outlook import assess, risks, station_forecast
from ..plan import Iteration, Plan, Solution
from ..problem import Problem
from ..timetable import drivable_plan
from ..toy import toy_problem
from .driving import Driving
from .teams import Team, form_teams
from .worker import Worker

MOST_TEAMS = 8
# With an iteration limit the teams must not depend on the machine, or the plan would too.
REPRODUCIBLE_TEAMS = 2
# Windows for each hour that a truck works: in a round, and in all for each station up to a
# hundred. More bring next to nothing, so a generous time limit is not used up.
WINDOWS_A_ROUND, WINDOWS_ENOUGH = 12, 40
FIRST_TEMPERATURE = 0.08  # in failures; it falls to zero as the budget is spent
# What lies further ahead in a replan will be replanned again, so most sweeps stop short of it.
NEAR_FUTURE_SECONDS, NEAR_FUTURE_SHARE = 2 * 3600, 0.8


def search(problem: Problem, budget: Budget, initial: Plan | None = None) -> Solution:
    """An iteration is one window. `initial` need not fit the problem: what does fit is kept."""
    compile_kernels()
    return _Search(problem.on_a_busy_day, budget, initial).run()


@cache
def compile_kernels() -> None:
    """Compile or load every kernel by planning a toy, so that no time limit pays for it."""
    toy = toy_problem()
    with one_compiler_at_a_time():
        plan = _Search(toy, Budget(iterations=4), None).run().plan
        assess(toy, plan)
        risks(toy, plan, 0)
        station_forecast(toy, plan, 0)


class _Search:
    def __init__(self, problem: Problem, budget: Budget, initial: Plan | None) -> None:
        self.watch = Stopwatch(budget)
        self.problem, self.budget = problem, budget
        self.random = np.random.default_rng(budget.seed)
        plan = drivable_plan(problem, initial.routes) if initial else problem.idle_plan()
        self.is_building = plan == problem.idle_plan()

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
        self.most_windows = math.ceil(
            self.truck_hours * min(len(problem.network), 100) * WINDOWS_ENOUGH
        )
        if budget.iterations is not None and self.truck_hours:
            self.most_windows = budget.iterations

    def run(self) -> Solution:
        scorer, best = self.workers[0], self.routes
        without_trucks = scorer.forecast.failures()
        history: list[Iteration] = []
        with ThreadPoolExecutor(min(len(self.workers), self.budget.threads)) as threads:
            while True:
                saved = without_trucks - scorer.cost(self.routes)
                gain = saved * self.problem.rules.value_per_failure
                if not history or gain > history[-1].primal:
                    best = self.routes
                    history.append(Iteration(self.windows, self.watch.elapsed, gain))
                if self._share_spent() >= 1 or self.budget.should_stop():
                    break
                message = f"Searching; expected gain {history[-1].primal:,.0f}"
                self.budget.on_progress(self._share_spent(), message)
                self._round(threads)
        history.append(Iteration(self.windows, self.watch.elapsed, history[-1].primal))
        plan = scorer.forecast.plan(best)
        return Solution(plan, "search", self.watch.elapsed, history=tuple(history))

    def _share_spent(self) -> float:
        by_windows = self.windows / self.most_windows if self.most_windows else 1.0
        return max(self.watch.share_spent(), by_windows)

    def _round(self, threads: Executor) -> None:
        """Each team improves its own routes, and takes the others' as they were."""
        # Teams that built apart would each go to the same stations.
        count = 1 if self.is_building else len(self.workers)
        teams = form_teams(self.problem, self.routes, count, self.random)
        windows = min(self.truck_hours * WINDOWS_A_ROUND, self.most_windows - self.windows)
        quota = math.ceil(windows / count)
        temperature = FIRST_TEMPERATURE * (1 - self._share_spent())
        crews = list(zip(self.workers, teams, self.random.spawn(count), strict=False))
        jobs = [threads.submit(self._improve, *crew, quota, temperature) for crew in crews]
        self.windows += sum(job.result() for job in jobs)
        routes = {truck: worker.route(truck) for worker, team, _ in crews for truck in team.trucks}
        self.routes = [routes[truck] for truck in sorted(routes)]
        self.is_building = False

    def _improve(
        self,
        worker: Worker,
        team: Team,
        random: np.random.Generator,
        quota: int,
        temperature: float,
    ) -> int:
        if worker is not self.workers[0]:  # which took them to score them
            worker.take(self.routes)
        done = sweeps = 0
        while max(done, sweeps) < quota:  # a team with no time left has sweeps but no windows
            period = self._period(random, is_first=not sweeps)
            for windows in worker.sweep(team, period, quota - done, temperature, random):
                done += windows
                if self.watch.is_up():
                    return done
            sweeps += 1
        return done

    def _period(self, random: np.random.Generator, is_first: bool) -> tuple[int, int]:
        now, end = self.problem.now, self.problem.day.seconds
        if self.is_building:
            return now, end
        if now and random.random() < NEAR_FUTURE_SHARE:
            return now, min(now + NEAR_FUTURE_SECONDS, end)
        # A round's last sweep is cut short, so its first starts late to even things out.
        return int(random.integers(now, end)) if is_first else now, end

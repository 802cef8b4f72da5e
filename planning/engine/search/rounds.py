"""The search from start to end: build a plan, then improve it in rounds on every core."""

import math
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from ..model.budget import Budget, Stopwatch
from ..model.cargo import Cargo
from ..model.plan import Iteration, Plan, Solution
from ..model.problem import Problem, Truck
from ..model.timetable import as_drivable, drivable_plan
from ..model.toy import toy_problem
from ..objective.next_door import compile_next_door
from ..objective.outlook import assess
from ..objective.terms import for_planning
from ..stock.chain.chains import Chains
from ..stock.chain.outages import outage_chances
from ..stock.chain.state import Records
from ..support.warm_up import KernelGroup, warm_up
from .driving import Driving
from .naming import compile_naming, with_kinds_named
from .stop_costs import StopCosts
from .teams import Team, form_teams, whole_fleet
from .worker import Draft, Worker

MOST_WORKERS = 8
# Where work is counted their number must not depend on the machine, or the plan would too.
REPRODUCIBLE_WORKERS = 2
# Windows for each hour that a truck works: in a round, and in all for each station up to a
# hundred. More bring next to nothing, so a generous time limit is not used up.
WINDOWS_A_ROUND, WINDOWS_ENOUGH = 12, 40
FEWEST_WINDOWS = 4000  # long windows are rare, and even a tiny problem may need one
FEWEST_TRUCK_HOURS = 10  # that an effort is multiplied by, for the same reason
# What lies further ahead in a replan will be replanned again, so most sweeps stop short of it.
NEAR_FUTURE_SECONDS, NEAR_FUTURE_SHARE = 2 * 3600, 0.8
CUT_SHORT = "The time limit came before the count of iterations, so this plan may not repeat."


def search(problem: Problem, budget: Budget, initial: Plan | None = None) -> Solution:
    """The best plan found within the budget, of which an iteration is one window.

    `initial` need not fit the problem: what does fit is kept. Only `should_stop` cuts the first
    sweep of a new plan short, since half a sweep leaves the trucks idle for the rest of the day.
    """
    warm_up([KERNELS], budget.on_waiting)
    watch = Stopwatch(budget)
    plan = as_drivable(problem, initial)
    return _Search(for_planning(problem, plan), watch, plan).run()


def _plan_a_toy() -> None:
    toy = toy_problem()
    plan = _Search(for_planning(toy), Stopwatch(Budget(iterations=4)), toy.idle_plan()).run().plan
    assess(toy, plan)
    chains = Chains.of(toy, plan)
    chains.bike_values()
    compile_naming(chains)
    compile_next_door(toy)
    docks, first = toy.network.docks, np.zeros(1, dtype=np.int64)
    outage_chances(chains.stations.transitions, docks, toy.stock, 0, first, first[:, None])


KERNELS = KernelGroup(
    ("planning.engine.search", "planning.engine.stock", "planning.engine.objective"), _plan_a_toy
)


def _has_places_taken(truck: Truck) -> bool:
    return Cargo.of(truck).room(truck) < truck.capacity - truck.load


def _tidied(problem: Problem, plan: Plan) -> Plan:
    """Drop each route's last stops if they have no task, and cut tasks to the cargo.

    A window does not see that no work follows a depot, nor that a fixed stop is cut short.
    """
    routes = [list(route) for route in plan.routes]
    for route in routes:
        while route and not route[-1].tasks:
            route.pop()
    return drivable_plan(problem, routes)


class _Search:
    def __init__(self, problem: Problem, watch: Stopwatch, plan: Plan) -> None:
        self.problem, self.watch = problem, watch
        self.budget = budget = watch.budget
        self.random = np.random.default_rng(budget.seed)
        self.is_building = plan == problem.idle_plan()

        self.is_timed = not budget.counts_work
        copies = budget.threads if self.is_timed else REPRODUCIBLE_WORKERS
        rules = Driving.of(problem), StopCosts.of(problem)
        self.workers = [
            Worker(problem, *rules, plan.stop_count) for _ in range(min(copies, MOST_WORKERS))
        ]
        chains = self.workers[0].chains
        self.without_trucks = chains.failures() + chains.final_cost()
        self.first = self.workers[0].scored(chains.records(plan))

        self.truck_hours = sum(
            max(min(truck.until, problem.day.seconds) - problem.leaves_at(truck), 0) / 3600
            for truck in problem.trucks
        )
        self.windows, self.most_windows = 0, self._most_windows()
        # A limit that was spent on loading must not pass for a finding that no change pays.
        self.owes_a_sweep = bool(self.truck_hours) and (self.is_building or self.is_timed)

    def _most_windows(self) -> int:
        if not self.truck_hours:
            return 0
        if self.budget.iterations is not None:
            return self.budget.iterations
        if self.budget.effort is not None:
            return math.ceil(self.budget.effort * max(self.truck_hours, FEWEST_TRUCK_HOURS))
        enough = self.truck_hours * min(len(self.problem.network), 100) * WINDOWS_ENOUGH
        return max(math.ceil(enough), FEWEST_WINDOWS)

    def run(self) -> Solution:
        best, history = self.first, [self._iteration(self.first)]
        with ThreadPoolExecutor(min(len(self.workers), self.budget.threads)) as threads:
            drafts = self._drafts(threads)
            while (self.owes_a_sweep or self._share_spent() < 1) and not self.budget.should_stop():
                message = f"Searching; expected gain {history[-1].primal:,.0f}"
                self.budget.on_progress(self._share_spent(), message)
                if (draft := next(drafts)).cost < best.cost:
                    best = draft
                    history.append(self._iteration(best))
        history.append(self._iteration(best))
        chains = self.workers[0].chains
        plan = chains.plan(best.routes)
        if chains.layers > 1:
            chains.lay(best.routes)
            plan = with_kinds_named(chains, plan)
        if self.problem.scope or any(map(_has_places_taken, self.problem.trucks)):
            plan = _tidied(self.problem, plan)
        is_cut = not (self.is_timed or self.watch.remaining) and self.windows < self.most_windows
        notes = (CUT_SHORT,) if is_cut else ()
        return Solution(plan, "search", self.watch.elapsed, history=tuple(history), notes=notes)

    def _iteration(self, draft: Draft) -> Iteration:
        gain = (self.without_trucks - draft.cost) * self.problem.rules.value_per_failure
        return Iteration(self.windows, self.watch.elapsed, gain)

    def _share_spent(self) -> float:
        return max(self.watch.share_spent(), self._share_of_windows())

    def _share_of_windows(self) -> float:
        return min(self.windows / self.most_windows, 1.0) if self.most_windows else 1.0

    def _drafts(self, threads: Executor) -> Iterator[Draft]:
        """Yield the plan after each round. Teams are quicker, but spoil each other's finer work."""
        draft = self.first
        if self.is_building:  # teams that built apart would each go to the same stations
            # Counted iterations may be too few to build twice.
            draft = self._race(threads, draft, copies=len(self.workers) if self.is_timed else 1)
            self.is_building = False
            yield draft
        teams = min(len(self.workers), len(self.problem.trucks))
        while teams > 1:
            yield (merged := self._split(threads, draft, teams))
            if merged.cost >= draft.cost:
                break
            draft = merged
        while True:
            yield (draft := self._race(threads, draft, copies=len(self.workers)))

    def _split(self, threads: Executor, draft: Draft, count: int) -> Draft:
        """Let each team improve its own routes, while it takes the others' as they were."""
        teams = form_teams(self.problem, draft.routes, count, self.random)
        merged = list(draft.routes)
        for team, routes in zip(teams, self._round(threads, draft, teams), strict=True):
            for truck in team.trucks:
                merged[truck] = routes[truck]
        return self.workers[0].scored(merged)

    def _race(self, threads: Executor, draft: Draft, copies: int) -> Draft:
        """Let each worker improve all the routes in its own way, and return the best draft."""
        rivals = self._round(threads, draft, [whole_fleet(self.problem)] * copies)
        return min(threads.map(Worker.scored, self.workers, rivals), key=lambda rival: rival.cost)

    def _round(self, threads: Executor, draft: Draft, teams: list[Team]) -> list[list[Records]]:
        """Give each team a worker and a copy of the draft, and return what became of the copies."""
        fleets = sum(len(team.trucks) for team in teams) / len(self.problem.trucks)
        windows = min(fleets * self.truck_hours * WINDOWS_A_ROUND, self.most_windows - self.windows)
        quota = max(math.ceil(windows / len(teams)), 1)
        # Counted work cools by its count alone, even where a time limit stands behind it.
        spent = self._share_spent() if self.is_timed else self._share_of_windows()
        temperature = self.problem.parameters.first_temperature * (1 - spent)
        one_is_done = threading.Event()  # against the clock, no worker waits for a slower one

        def is_late() -> bool:
            return not self.watch.remaining or (self.is_timed and one_is_done.is_set())

        def improve(worker: Worker, team: Team, random: np.random.Generator) -> int:
            worker.take(draft.routes)
            done = sweeps = 0
            while max(done, sweeps) < quota:  # a team with no time left has sweeps but no windows
                is_owed = self.owes_a_sweep and not sweeps
                period = self._period(random, starts_late=not (sweeps or is_owed))
                most = sys.maxsize if is_owed else quota - done
                for revised in worker.sweep(team, period, most, temperature, random):
                    done += revised
                    if self.budget.should_stop() or (not is_owed and is_late()):
                        return done
                sweeps += 1
                if is_late():
                    break
            one_is_done.set()
            return done

        workers = self.workers[: len(teams)]
        self.windows += sum(threads.map(improve, workers, teams, self.random.spawn(len(teams))))
        self.owes_a_sweep = False
        return [worker.routes() for worker in workers]

    def _period(self, random: np.random.Generator, starts_late: bool) -> tuple[int, int]:
        now, end = self.problem.now, self.problem.day.seconds
        if self.is_building:
            return now, end
        if now and random.random() < NEAR_FUTURE_SHARE:
            return now, min(now + NEAR_FUTURE_SECONDS, end)
        # A round's last sweep is cut short, so its first starts late to even things out.
        return int(random.integers(now, end)) if starts_late else now, end

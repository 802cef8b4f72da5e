"""The default method: the paper's and `search` side by side, and whichever plan does best."""

import math
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .budget import Budget, Stopwatch
from .errors import PlanningError
from .objective import money_gained
from .paper.horizon import Horizon
from .paper.methods import compile_kernels as compile_paper_kernels
from .paper.methods import solve_as_paper
from .plan import Candidate, Plan, Solution
from .problem import Problem
from .search import compile_kernels as compile_search_kernels
from .search import search
from .simulator import simulate
from .solvers import UnavailableError

DEFAULT_SECONDS = 300.0
SOLVER_SHARE = 0.4  # of the limit
SCORING_SHARE = 0.06
SAMPLED_DAYS = (3, 100)  # at least, and at most
MOST_LEGS_FOR_MILP = 2000
MOST_STATIONS_FOR_LDD = 60
# In a larger city the solver would take a core and gigabytes from `search`, and give no plan.
MOST_STATIONS_FOR_A_SOLVER = 1000
# `search` takes the solver's plan further, so there is no call to prove it optimal.
SOLVER_GAP = 0.05
POLL_SECONDS = 0.2


@dataclass(frozen=True)
class SolverLane:
    """The solver's solution and what `search` made of it, or why there is neither."""

    solved: Solution | None = None
    improved: Solution | None = None
    failure: str = ""


def auto(problem: Problem, budget: Budget, initial: Plan | None = None) -> Solution:
    limit = budget.seconds if math.isfinite(budget.seconds) else DEFAULT_SECONDS
    if len(problem.network) > MOST_STATIONS_FOR_A_SOLVER:
        note = "The plan is from search alone, since the system is too large for the solver."
        searched = search(problem, replace(budget, seconds=limit), initial)
        return replace(searched, method="auto", notes=(note,))
    compile_kernels()
    watch, method = Stopwatch(budget), paper_method_for(problem)
    searched, lane = _side_by_side(problem, method, initial, watch, limit)

    plans, notes = {"search": searched.plan}, [*searched.notes]
    if lane.solved and lane.improved:
        plans |= {method: lane.solved.plan, f"{method} + search": lane.improved.plan}
    else:
        notes.append(f"The plan is from search alone, since {method} gave none. {lane.failure}")
    scoring = Stopwatch(replace(budget, seconds=SCORING_SHARE * limit))
    candidates = _score(problem, plans, scoring)
    chosen = next(candidate.name for candidate in candidates if candidate.chosen)

    # The back end and the history are the solver's. The rest holds for its own plan only.
    story = lane.solved or searched
    if chosen == method:
        notes += story.notes
    else:
        story = replace(story, profit=None, profit_bound=None)
    return replace(
        story,
        plan=plans[chosen],
        method="auto",
        seconds=watch.elapsed,
        candidates=candidates,
        notes=tuple(notes),
    )


def compile_kernels() -> None:
    """Those of every method."""
    compile_search_kernels()
    compile_paper_kernels()


def paper_method_for(problem: Problem) -> str:
    stations = len(problem.network)
    if Horizon(problem).steps * len(problem.trucks) * stations**2 <= MOST_LEGS_FOR_MILP:
        return "milp"
    return "ldd" if stations <= MOST_STATIONS_FOR_LDD else "clustered"


def _side_by_side(
    problem: Problem, method: str, initial: Plan | None, watch: Stopwatch, limit: float
) -> tuple[Solution, SolverLane]:
    """Each lane has half the threads. Only this thread talks to the caller's callbacks."""
    budget, stop = watch.budget, threading.Event()
    lane = replace(
        budget,
        seconds=(1 - SCORING_SHARE) * limit,
        threads=max(budget.threads // 2, 1),
        should_stop=stop.is_set,
        on_progress=lambda share, message: None,
    )
    with ThreadPoolExecutor(2) as pool:
        searching = pool.submit(search, problem, lane, initial)
        solving = pool.submit(_solve_and_improve, problem, method, lane)
        runs: list[Future[Any]] = [searching, solving]
        try:
            while wait(runs, POLL_SECONDS, FIRST_EXCEPTION).not_done:
                if budget.should_stop() or any(run.done() and run.exception() for run in runs):
                    break
                budget.on_progress(min(watch.elapsed / limit, 1), f"Running {method} and search")
        finally:
            stop.set()
        return searching.result(), solving.result()


def _solve_and_improve(problem: Problem, method: str, lane: Budget) -> SolverLane:
    watch = Stopwatch(lane)
    options = replace(lane.paper, gap=max(lane.paper.gap, SOLVER_GAP))
    share = replace(lane, seconds=SOLVER_SHARE * lane.seconds, iterations=None, paper=options)
    try:
        solved = solve_as_paper(problem, method, share)
    except UnavailableError:
        raise  # staff asked for a back end by name, and must hear that it is not there
    except PlanningError as error:
        return SolverLane(failure=str(error))
    rest = replace(lane, seconds=watch.remaining, seed=lane.seed + 1)
    return SolverLane(solved, search(problem, rest, solved.plan))


def _score(problem: Problem, plans: dict[str, Plan], watch: Stopwatch) -> tuple[Candidate, ...]:
    """Play every plan on the same sampled days, as many as there is time for."""
    random = np.random.default_rng(watch.budget.seed)
    days: list[list[int]] = []
    while len(days) < SAMPLED_DAYS[0] or (len(days) < SAMPLED_DAYS[1] and not watch.is_up()):
        trips = problem.demand.sample(problem.day, random)
        days.append([simulate(problem, trips, plan).failures for plan in (None, *plans.values())])
    without, *failures = np.mean(days, axis=0).tolist()
    candidates = []
    for (name, plan), left in zip(plans.items(), failures, strict=True):
        gain = money_gained(problem, without - left, problem.km(plan), plan.stop_count)
        candidates.append(Candidate(name, plan.stop_count, left, gain))
    best = max(candidates, key=lambda candidate: candidate.gain)
    return tuple(replace(candidate, chosen=candidate is best) for candidate in candidates)

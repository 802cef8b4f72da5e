"""The default method: the paper's and `search` side by side, and whichever plan does best."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from ..model.budget import Budget, Stopwatch
from ..model.plan import Candidate, Plan, Solution
from ..model.problem import Problem
from ..model.timetable import as_drivable
from ..objective.terms import expected_gains, for_planning
from ..paper.horizon import Horizon
from ..paper.methods import KERNELS as PAPER_KERNELS
from ..paper.methods import solve_as_paper
from ..search import search
from ..search.rounds import KERNELS as SEARCH_KERNELS
from ..solvers.session import UnavailableError
from ..stock.chain.chains import Chains
from ..support.background import in_background
from ..support.errors import PlanningError
from ..support.warm_up import warm_up

DEFAULT_SECONDS = 300.0
SOLVER_SHARE = 0.4  # of the limit
SCORING_SHARE = 0.06
MOST_LEGS_FOR_MILP = 2000
MOST_STATIONS_FOR_LDD = 60
# In a larger city the solver would take a core and gigabytes from `search`, and give no plan.
MOST_STATIONS_FOR_A_SOLVER = 1000
# `search` takes the solver's plan further, so there is no call to prove it optimal.
SOLVER_GAP = 0.05
SOLVER_EFFORT = 2000  # where iterations are counted; about as much as its share of five minutes
POLL_SECONDS = 0.2
STOPPING_SECONDS = 2.0


@dataclass(frozen=True)
class SolverLane:
    """The solver's solution and what `search` made of it, or why there is neither."""

    solved: Solution | None = None
    improved: Solution | None = None
    failure: str = ""


def auto(problem: Problem, budget: Budget, initial: Plan | None = None) -> Solution:
    if not (math.isfinite(budget.seconds) or budget.counts_work):
        budget = replace(budget, seconds=DEFAULT_SECONDS)
    if reason := _why_search_alone(problem, budget):
        searched = search(problem, budget, initial)
        notes = [*searched.notes, f"The plan is from search alone, since {reason}."]
        return replace(searched, method="auto", notes=tuple(notes))
    compile_kernels(budget.on_waiting)
    watch = Stopwatch(budget)
    in_force = as_drivable(problem, initial)
    planning, method = for_planning(problem, in_force), paper_method_for(problem)
    searched, lane = _side_by_side(problem, planning, in_force, watch)

    plans, notes = {"search": searched.plan}, [*searched.notes]
    if lane.solved and lane.improved:
        plans |= {method: lane.solved.plan, f"{method} + search": lane.improved.plan}
    else:
        notes.append(f"The plan is from search alone, since {method} gave none. {lane.failure}")
    candidates = _candidates(problem, planning, plans)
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


def compile_kernels(on_progress: Callable[[float, str], None] = lambda *_: None) -> None:
    """Compile every method's kernels, or load them. `on_progress` hears the share that is done."""
    warm_up([SEARCH_KERNELS, PAPER_KERNELS], on_progress)


def paper_method_for(problem: Problem) -> str:
    stations = len(problem.network)
    if Horizon(problem).steps * len(problem.trucks) * stations**2 <= MOST_LEGS_FOR_MILP:
        return "milp"
    return "ldd" if stations <= MOST_STATIONS_FOR_LDD else "clustered"


def _why_search_alone(problem: Problem, budget: Budget) -> str:
    if len(problem.network) > MOST_STATIONS_FOR_A_SOLVER:
        return "the system is too large for the solver"
    # The solver takes many times as long as a study's search, and a study plans many times over.
    return "" if budget.effort is None else "a study runs the solver only with a time limit"


def _side_by_side(
    problem: Problem, planning: Problem, in_force: Plan, watch: Stopwatch
) -> tuple[Solution, SolverLane]:
    """Run `search` and the solver on half the threads each. Only this thread calls back."""
    budget, stop, cancel = watch.budget, threading.Event(), threading.Event()
    lane = replace(
        budget,
        seconds=(1 - SCORING_SHARE) * watch.remaining,
        threads=max(budget.threads // 2, 1),
        should_stop=stop.is_set,
        on_progress=lambda share, message: None,
    )
    # `search` minds the clock itself, and outlasts the limit if it has no whole plan yet.
    to_its_end = replace(lane, should_stop=cancel.is_set)
    searching = in_background(lambda: search(planning, to_its_end, in_force))
    solving = in_background(lambda: _solve_and_improve(problem, planning, lane))
    runs: list[Future[Any]] = [searching, solving]
    try:
        while wait(runs, min(POLL_SECONDS, watch.remaining or 1), FIRST_EXCEPTION).not_done:
            has_failed = any(run.done() and run.exception() for run in runs)
            if not watch.remaining:
                stop.set()
                runs = [searching]
            if has_failed or budget.should_stop():
                break
            budget.on_progress(watch.share_spent(), "Running the solver and search")
    finally:
        stop.set()
        cancel.set()
    searched = searching.result()
    # A solver looks at the clock only between its stages, and must not hold the plan back.
    if wait([solving], min(STOPPING_SECONDS, watch.remaining)).not_done:
        return searched, SolverLane(failure="It had not ended in time.")
    return searched, solving.result()


def _solve_and_improve(problem: Problem, planning: Problem, lane: Budget) -> SolverLane:
    watch = Stopwatch(lane)
    options = replace(lane.paper, gap=max(lane.paper.gap, SOLVER_GAP))
    share = replace(lane, seconds=SOLVER_SHARE * lane.seconds, iterations=None, paper=options)
    if lane.counts_work:
        share = replace(share, effort=SOLVER_EFFORT)
    try:
        solved = solve_as_paper(problem, paper_method_for(problem), share)
    except UnavailableError:
        raise  # staff asked for a back end by name, and must hear that it is not there
    except PlanningError as error:
        return SolverLane(failure=str(error))
    rest = replace(lane, seconds=watch.remaining, seed=lane.seed + 1)
    return SolverLane(solved, search(planning, rest, solved.plan))


def _candidates(
    problem: Problem, planning: Problem, plans: dict[str, Plan]
) -> tuple[Candidate, ...]:
    """Describe each plan by the failures that staff are told to expect, and by its gain."""
    gains = dict(zip(plans, expected_gains(planning, *plans.values()), strict=True))
    best = max(gains, key=gains.__getitem__)
    failures = {name: Chains.of(problem, plan).failures() for name, plan in plans.items()}
    return tuple(
        Candidate(name, plan.stop_count, failures[name], gains[name], chosen=name == best)
        for name, plan in plans.items()
    )

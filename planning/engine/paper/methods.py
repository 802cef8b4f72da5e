"""`milp`, `ldd` and `clustered` as functions from a problem and a budget to a solution."""

from pkgutil import resolve_name

from ..model.budget import Budget, Stopwatch
from ..model.plan import Solution
from ..model.problem import Problem
from ..model.toy import toy_problem
from ..solvers.solver import Solver
from ..support.warm_up import KernelGroup, warm_up
from .context import Context
from .horizon import Horizon
from .reroute import Rerouter


def solve_as_paper(problem: Problem, method: str, budget: Budget) -> Solution:
    horizon = Horizon(problem, budget.paper.step_seconds)
    solver = Solver(budget.solver, budget.seconds)
    if not horizon.steps or not problem.trucks:
        return Solution(problem.idle_plan(), method, notes=("No truck has time left to work.",))
    warm_up([KERNELS], budget.on_waiting)
    solve = resolve_name(f"{__package__}.{method}:{method}")  # `clustered` is slow to import
    watch = Stopwatch(budget)
    answer = solve(horizon, Context(budget.paper, watch, solver))
    return Solution(
        horizon.plan(answer.visits),
        method,
        watch.elapsed,
        solver.backend,
        solver.fallback_reason,
        answer.profit,
        answer.bound,
        answer.history,
        notes=answer.notes,
    )


def _reroute_a_toy() -> None:
    Rerouter(Horizon(toy_problem()).instance, seed=0).rerouted(step=0, carrier=0)


KERNELS = KernelGroup(("planning.engine.paper",), _reroute_a_toy)

"""`milp`, `ldd` and `clustered` as functions from a problem and a budget to a solution."""

from ..budget import Budget, Stopwatch
from ..plan import Solution
from ..problem import Problem
from ..solvers import Solver
from .clustered import clustered
from .horizon import Horizon
from .ldd import ldd
from .milp import milp
from .reroute import compile_kernels
from .run import Run

METHODS = {"milp": milp, "ldd": ldd, "clustered": clustered}


def solve_as_paper(problem: Problem, method: str, budget: Budget) -> Solution:
    horizon, solver = Horizon(problem, budget.paper.step_seconds), Solver(budget.solver)
    if not horizon.steps or not problem.trucks:
        return Solution(problem.idle_plan(), method, notes=("No truck has time left to work.",))
    compile_kernels(horizon.instance)
    watch = Stopwatch(budget)
    answer = METHODS[method](horizon, Run(budget.paper, watch, solver))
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

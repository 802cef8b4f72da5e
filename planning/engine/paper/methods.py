"""`milp`, `ldd` and `clustered` as functions from a problem and a budget to a solution."""

from functools import cache

from ..model.budget import Budget, Stopwatch
from ..model.plan import Solution
from ..model.problem import Problem
from ..model.toy import toy_problem
from ..solvers.solver import Solver
from ..support.compile_lock import one_compiler_at_a_time
from .clustered import clustered
from .context import Context
from .horizon import Horizon
from .ldd import ldd
from .milp import milp
from .reroute import Rerouter

METHODS = {"milp": milp, "ldd": ldd, "clustered": clustered}


def solve_as_paper(problem: Problem, method: str, budget: Budget) -> Solution:
    horizon, solver = (
        Horizon(problem, budget.paper.step_seconds),
        Solver(budget.solver, budget.seconds),
    )
    if not horizon.steps or not problem.trucks:
        return Solution(problem.idle_plan(), method, notes=("No truck has time left to work.",))
    compile_kernels()
    watch = Stopwatch(budget)
    answer = METHODS[method](horizon, Context(budget.paper, watch, solver))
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


@cache
def compile_kernels() -> None:
    """Compile or load every kernel by re-routing a toy, so that no time limit pays for it."""
    with one_compiler_at_a_time():
        Rerouter(Horizon(toy_problem()).instance, seed=0).rerouted(step=0, carrier=0)

"""The planning methods by name. Each loads its solvers and kernels only when it is called."""

from collections.abc import Callable

from .budget import Budget
from .checker import require_valid
from .errors import PlanningError
from .greedy import greedy
from .plan import Plan, Solution
from .problem import Problem

# The last argument is the plan in force, which a method may start from.
Method = Callable[[Problem, Budget, Plan | None], Solution]


def _auto(problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
    from .auto import auto

    return auto(problem, budget, initial)


def _search(problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
    from .search import search

    return search(problem, budget, initial)


def _from_the_paper(name: str) -> Method:
    def method(problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
        from .paper.methods import solve_as_paper

        return solve_as_paper(problem, name, budget)

    return method


METHODS: dict[str, Method] = {
    "auto": _auto,
    "search": _search,
    "greedy": lambda problem, budget, initial: greedy(problem, budget),
    **{name: _from_the_paper(name) for name in ("milp", "ldd", "clustered")},
}


def solve(problem: Problem, method: str, budget: Budget, initial: Plan | None = None) -> Solution:
    """Run a method, and return its solution only if the plan can be driven."""
    if method not in METHODS:
        raise PlanningError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    solution = METHODS[method](problem, budget, initial)
    require_valid(problem, solution.plan)
    return solution

"""The planning methods by name."""

from collections.abc import Callable

from .budget import Budget
from .checker import require_valid
from .errors import PlanningError
from .greedy import greedy
from .plan import Plan, Solution
from .problem import Problem

# The last argument is the plan in force, which a method may start from.
Method = Callable[[Problem, Budget, Plan | None], Solution]

METHODS: dict[str, Method] = {
    "greedy": lambda problem, budget, initial: greedy(problem, budget),
}


def solve(problem: Problem, method: str, budget: Budget, initial: Plan | None = None) -> Solution:
    """Run a method, and return its solution only if the plan can be driven."""
    if method not in METHODS:
        raise PlanningError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    solution = METHODS[method](problem, budget, initial)
    require_valid(problem, solution.plan)
    return solution

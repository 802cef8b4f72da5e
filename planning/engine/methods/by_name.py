"""The planning methods by name. Each loads its solvers and kernels only when it is called."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

from ..model.budget import Budget
from ..model.checker import require_valid
from ..model.plan import Plan, Solution
from ..model.problem import Problem
from ..model.scope import Scope
from ..support.errors import PlanningError
from .greedy import greedy
from .mix import with_expected_kinds
from .supply import supplied
from .upkeep import with_upkeep

# The last argument is the plan in force, which a method may start from.
Planner = Callable[[Problem, Budget, Plan | None], Solution]


class Feature(Enum):
    """Something that a problem may ask for beyond moving bikes for today's riders."""

    UPKEEP = "flat and broken bikes"
    KINDS = "the kinds of bike"
    CHARGING = "charging"
    GOALS = "stations' goals"
    CONTRACT = "the contract"

    def is_in(self, problem: Problem) -> bool:
        if self is Feature.CONTRACT:
            return bool(problem.contract or problem.fines) or problem.rider_weights is not None
        return bool(problem.goals) if self is Feature.GOALS else Scope[self.name] in problem.scope


@dataclass(frozen=True)
class PlanningMethod:
    """A planner and the features that it ignores. All keep to shifts, bans and districts."""

    planner: Planner
    leaves_out: tuple[Feature, ...] = ()

    def __call__(self, problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
        solution = self.planner(problem, budget, initial)
        left_out = [feature for feature in self.leaves_out if feature.is_in(problem)]
        if not left_out:
            return solution
        listed = " or ".join(feature.value for feature in left_out)
        note = f"The method {solution.method} plans no stop for {listed}. Use auto or search."
        plan = with_upkeep(problem, solution.plan) if Feature.UPKEEP in left_out else solution.plan
        return replace(solution, plan=plan, notes=(*solution.notes, note))


def _auto(problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
    from .auto import auto

    return auto(problem, budget, initial)


def _search(problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
    from ..search import search

    return search(problem, budget, initial)


def _as_paper(name: str, problem: Problem, budget: Budget, initial: Plan | None) -> Solution:
    from ..paper.methods import solve_as_paper

    return solve_as_paper(problem, name, budget)


METHODS: dict[str, PlanningMethod] = {
    "auto": PlanningMethod(_auto),
    "search": PlanningMethod(_search),
    "greedy": PlanningMethod(lambda problem, budget, _: greedy(problem, budget), tuple(Feature)),
    "milp": PlanningMethod(partial(_as_paper, "milp"), tuple(Feature)),
    "ldd": PlanningMethod(partial(_as_paper, "ldd"), tuple(Feature)),
    "clustered": PlanningMethod(partial(_as_paper, "clustered"), tuple(Feature)),
}


def solve(problem: Problem, method: str, budget: Budget, initial: Plan | None = None) -> Solution:
    """Run a method, and return its solution only if the plan can be driven."""
    if method not in METHODS:
        raise PlanningError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    solution = METHODS[method](problem, budget, initial)
    require_valid(problem, solution.plan)
    return replace(solution, plan=with_expected_kinds(problem, supplied(problem, solution.plan)))

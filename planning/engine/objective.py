"""What makes one plan better than another. Every method is weighed by this, and nothing else."""

from typing import TYPE_CHECKING

from .plan import Plan
from .problem import Problem

if TYPE_CHECKING:
    from .stock.chain.chains import Chains


def for_planning(problem: Problem, in_force: Plan | None = None) -> Problem:
    """The day that plans are chosen for. What staff are told to expect is the mean day."""
    return problem.on_a_busy_day


def money_gained(problem: Problem, failures_avoided: float, km: float, stops: int = 0) -> float:
    rules = problem.rules
    spent = km * rules.cost_per_km + stops * rules.cost_per_stop
    return failures_avoided * rules.value_per_failure - spent


def cost(chains: "Chains", plan: Plan) -> float:
    """The objective, in failures, of the plan that is laid over these chains."""
    problem = chains.problem
    effort = -money_gained(problem, 0, problem.km(plan), plan.stop_count)
    handling = problem.parameters.bike_cost * sum(stop.bikes for stop in plan.stops())
    return chains.failures() + effort / problem.rules.value_per_failure + handling


def expected_gain(problem: Problem, plan: Plan) -> float:
    """In money, how much lower the objective is than if the trucks stayed where they are."""
    from .stock.chain.chains import Chains  # loads Numba, which pages and the scheduler do without

    chains = Chains(problem, plan.stop_count)
    without = chains.failures()
    chains.lay(chains.records(plan))
    return (without - cost(chains, plan)) * problem.rules.value_per_failure

"""What makes one plan better than another. Every method is weighed by this, and nothing else."""

from typing import TYPE_CHECKING, NamedTuple

from ..model.plan import Plan
from ..model.problem import Problem
from . import stability
from .upkeep import cost_of_upkeep

if TYPE_CHECKING:
    from ..stock.chain.chains import Chains


class Terms(NamedTuple):
    """The terms of the objective, which is their sum. Each is counted in failures."""

    today: float  # riders who fail, fines, and goals and fixed stops that are missed
    tomorrow: float  # the same, as far as the last stock and loads are to blame
    effort: float  # kilometres, stops and tasks
    upkeep: float  # below zero, by the worth of swaps, collections and the like
    changes: float  # to the stops that crews have been shown
    penalties: float  # stops that are undone, repeated, strand bikes or may not find their bikes


def for_planning(problem: Problem, in_force: Plan | None = None) -> Problem:
    """The problem that plans are chosen for: a busy day, with the objective's prices.

    What staff are told to expect is the mean day, and its failures alone.
    """
    from .valuation import valued  # loads Numba, which pages and the scheduler do without

    return valued(problem, in_force or problem.idle_plan())


def money_gained(problem: Problem, failures_avoided: float, km: float, stops: int = 0) -> float:
    rules = problem.rules
    spent = km * rules.cost_per_km + stops * rules.cost_per_stop
    return failures_avoided * rules.value_per_failure - spent


def terms(chains: "Chains", plan: Plan) -> Terms:
    """The objective's terms for `plan`, which must be laid over these chains."""
    problem, weights = chains.problem, chains.problem.parameters
    spent = -money_gained(problem, 0, problem.km(plan), plan.stop_count)
    handling = sum(
        weights.bike_cost * stop.bikes + weights.task_cost * (sum(stop.tasks.values()) - stop.bikes)
        for stop in plan.stops()
    )
    undone = stability.reversals(problem, plan) + stability.repeats(problem, plan)
    idle_stops, shortages = chains.risks()
    return Terms(
        today=chains.failures() + chains.shortfall(),
        tomorrow=chains.final_cost(),
        effort=spent / problem.rules.value_per_failure + handling,
        upkeep=cost_of_upkeep(problem, plan),
        changes=stability.cost_of_changes(problem, plan),
        penalties=weights.undoing_cost * undone
        + weights.stranding_cost * stability.strandings(problem, plan)
        + weights.idle_cost * idle_stops
        + shortages,
    )


def expected_gains(problem: Problem, *plans: Plan) -> list[float]:
    """How much each plan lowers the objective, in money, against trucks that stay put."""
    from ..stock.chain.chains import Chains

    chains = Chains(problem, max(plan.stop_count for plan in plans))
    without, gains = chains.failures() + chains.final_cost(), []
    for plan in plans:
        chains.lay(chains.records(plan))
        gains.append((without - sum(terms(chains, plan))) * problem.rules.value_per_failure)
    return gains

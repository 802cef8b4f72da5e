"""Plan a whole day."""

import datetime as dt
from dataclasses import asdict, replace
from typing import Any

from django.contrib.auth.models import User

from planning.engine.budget import Budget
from planning.engine.errors import Cancelled
from planning.engine.plan import Solution
from planning.engine.replanning import solve_among
from planning.models import Plan, Run
from stations.models import System

from .loading.day import require_plannable
from .loading.problems import load_day
from .replanning import is_under_way, plan_rest_of_day
from .versions.drafts import with_stable_keys
from .versions.storage import store_plan


def plan_day(
    system: System,
    date: dt.date,
    method: str,
    budget: Budget,
    *,
    run: Run | None = None,
    user: User | None = None,
    publish_now: bool = True,
) -> tuple[Plan, Solution]:
    """A day that is under way is planned from now on, and what crews have done stays."""
    require_plannable(date)
    if is_under_way(system, date):
        return plan_rest_of_day(
            system, date, method, budget, run=run, user=user, publish_now=publish_now
        )
    day = load_day(system, date)
    solution = solve_among(day.problem, day.guests, method, budget)
    if budget.should_stop():
        raise Cancelled("Planning was stopped, and nothing was stored.")
    solution = replace(solution, plan=with_stable_keys(day, solution.plan))
    return store_plan(day, solution, run=run, user=user, publish_now=publish_now), solution


def solution_record(solution: Solution) -> dict[str, Any]:
    """The story of a solve, as a run keeps it."""
    return {
        "history": [asdict(iteration) for iteration in solution.history],
        "candidates": [asdict(candidate) for candidate in solution.candidates],
        "notes": list(solution.notes),
    }

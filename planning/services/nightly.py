"""Plan a whole day."""

import datetime as dt
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from django.contrib.auth.models import User

from planning.engine.live.replanning import solve_among
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Solution
from planning.engine.support.errors import Cancelled
from planning.models import Plan, Run
from stations.models import System

from .live.decisions import has_decisions
from .loading.day import require_plannable
from .loading.problems import load_day
from .loading.terms.orders import orders_mark
from .replanning import heeding_orders, is_under_way, plan_rest_of_day
from .versions.drafts import draft_plan, with_stable_keys
from .versions.locks import plans_locked
from .versions.storage import save_draft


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
    """Plan a date and store it. Crews' work stays, as do pins, take-outs and removals."""
    require_plannable(date)
    save = partial(save_draft, run=run, user=user, reason="", publish_now=publish_now)
    if not (is_under_way(system, date) or has_decisions(system, date)):
        orders, day = orders_mark(system, date), load_day(system, date)
        solution = solve_among(day.problem, day.other_day_trucks, method, budget)
        if budget.should_stop():
            raise Cancelled("Planning was stopped, and nothing was stored.")
        solution = replace(solution, plan=with_stable_keys(day, solution.plan))
        draft = draft_plan(day, solution)
        with plans_locked(system.pk):
            if not has_decisions(system, date):  # one may have been made during the solve
                return heeding_orders(save(draft), orders), solution
    return plan_rest_of_day(system, date, method, budget, save)


def solution_record(solution: Solution) -> dict[str, Any]:
    """A solve's iterations, candidates and notes, in the form that a run stores."""
    return {
        "history": [asdict(iteration) for iteration in solution.history],
        "candidates": [asdict(candidate) for candidate in solution.candidates],
        "notes": list(solution.notes),
    }

"""Plan a whole day before it starts."""

import datetime as dt

from django.contrib.auth.models import User

from planning.engine.budget import Budget
from planning.engine.methods import solve
from planning.engine.plan import Solution
from planning.models import Plan, Run
from stations.models import System

from .problems import load_day
from .storage import publish, store_plan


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
    day = load_day(system, date)
    solution = solve(day.problem, method, budget)
    plan = store_plan(day, solution, run=run, user=user)
    if publish_now:
        publish(plan)
    return plan, solution

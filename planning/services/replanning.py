"""Revising the published plan while its day is under way."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

from django.contrib.auth.models import User

from planning.engine import plan as engine
from planning.engine.budget import Budget
from planning.engine.replanning import Situation, graft, propose, situation_of, weigh
from planning.models import Plan, Run
from stations import clock
from stations.models import System

from .loading.live_day import (
    LiveDay,
    change_token,
    draft_revision,
    load_followed_day,
    load_live_day,
)
from .loading.problems import PlanningDay, service_day
from .loading.trucks import FAR_BEHIND_SECONDS, truck_statuses
from .versions.drafts import Draft
from .versions.locks import plans_locked
from .versions.storage import publish, require_current, save_draft

# Drivers set off early and look at their phones late, so a departure this near counts as made.
NOTICE_SECONDS = 600


@dataclass(frozen=True)
class ReplanResult:
    plan: Plan | None  # None where the plan in force stands
    solution: engine.Solution
    message: str


def replan(
    system: System,
    method: str,
    budget: Budget,
    *,
    now: dt.datetime | None = None,
    run: Run | None = None,
    user: User | None = None,
    reason: str = "",
    publish_now: bool = True,
) -> ReplanResult:
    """Plan the rest of the day, and store that if it pays or the plan in force cannot be kept."""

    def present() -> dt.datetime:
        return now or clock.now()

    date = system.service_date(present())
    if present() >= service_day(system, date).end:
        nothing = engine.Solution(engine.Plan(()), method)
        return ReplanResult(None, nothing, "Service is over for the day, so nothing was replanned.")
    morning = load_followed_day(system, date, present())
    attempt = _Attempt(morning, present, method, budget)
    if attempt.was_overtaken and not attempt.pays:
        attempt = _Attempt(morning, present, method, replace(budget, seconds=budget.seconds / 2))

    with plans_locked(system.pk):
        if change_token(morning) != attempt.mark:
            attempt.fit()
        if attempt.draft is None:
            system.plans.in_force(date).update(replan_due="")
            return ReplanResult(None, attempt.solution, attempt.message)
        reason = reason or (run.trigger if run else "") or "Replanned"
        plan = save_draft(attempt.draft, run=run, user=user, reason=reason, publish_now=publish_now)
    return ReplanResult(plan, attempt.solution, attempt.message)


def replan_reason(system: System, now: dt.datetime) -> str | None:
    """Why a replan should not wait for its interval, if there is such a reason."""
    current = system.plans.filter(date=system.service_date(now))
    lately = now - dt.timedelta(seconds=FAR_BEHIND_SECONDS)
    plan = current.filter(state=Plan.State.PUBLISHED).first()
    if plan is None or current.filter(state=Plan.State.WAITING, expected_from__gt=lately).exists():
        return None
    if plan.replan_due:
        return plan.replan_due
    statuses = truck_statuses(plan, now)
    # A fleet that drives from printed itineraries never reports, and is not late for that.
    any_word = any(status.reported or status.position for status in statuses)
    for status in statuses:
        if status.is_out and any(not stop.is_reported for stop in status.remaining):
            return f"{status.carrier} has left the fleet"
        if any_word and status.is_late and not status.is_out:
            return f"{status.carrier} is {status.delay_seconds // 60} minutes behind"
    return None


def approve(plan: Plan, user: User | None = None, *, now: dt.datetime | None = None) -> Plan:
    """Publish a waiting version; or, if the trucks have moved on since, a repair of it."""
    now, day = now or clock.now(), service_day(plan.system, plan.date)
    under_way = day.start <= now < day.end and require_current(plan) == Plan.State.WAITING
    if not (under_way and plan.system.plans.in_force(plan.date).exists()):
        publish(plan)
        return plan
    morning = load_followed_day(plan.system, plan.date, now)
    with plans_locked(plan.system_id):
        if require_current(plan) == Plan.State.PUBLISHED:
            return plan
        if draft := _repair(morning, plan, now):
            reason = (
                f"Version {plan.version} as approved, fitted to what the trucks have done since"
            )
            return save_draft(draft, user=user, reason=reason, publish_now=True)
        publish(plan)
    return plan


class _Attempt:
    """One solve, and its fit to the day as it is when the solve ends."""

    draft: Draft | None  # None where the plan in force stands

    def __init__(
        self, morning: PlanningDay, clock: Callable[[], dt.datetime], method: str, budget: Budget
    ) -> None:
        self._morning, self._clock = morning, clock
        first_mark, self._before = change_token(morning), self._look()
        solving = round(min(budget.seconds, NOTICE_SECONDS))
        situation = _situation(self._before, NOTICE_SECONDS + solving)
        self.solution = propose(situation, method, budget)
        self.fit()
        self.was_overtaken = self.mark != first_mark

    def fit(self) -> None:
        # The mark is read first, so that what happens while the rest is read shows as a change.
        self.mark, live = change_token(self._morning), self._look()
        situation = _situation(live, NOTICE_SECONDS)
        gone = self._before.open_keys - live.open_keys
        revision = weigh(situation, graft(situation, self.solution.plan, gone))
        self.pays = revision.pays
        if live.plan is None:
            self.message = "The rest of the day is planned."
        elif revision.pays:
            failures = revision.gain / situation.problem.rules.value_per_failure
            self.message = f"New routes gain as much as avoiding {failures:.1f} more failures."
        elif situation.needs_repair or live.has_lost_stops:
            self.message = "No new routes pay; stops that can no longer be made were dropped."
        elif any(status.is_late for status in live.statuses.values()):
            self.message = "No new routes pay; the times now allow for the delay."
        else:
            self.message = " ".join(["No change pays, so the routes stand.", *live.notes])
            self.draft = None
            return
        solution = replace(self.solution, plan=revision.plan)
        self.draft = draft_revision(live, situation.problem, solution)

    def _look(self) -> LiveDay:
        plan = self._morning.system.plans.in_force(self._morning.date).first()
        return load_live_day(self._morning, plan, self._clock())


def _situation(live: LiveDay, notice: int) -> Situation:
    return situation_of(live.present, live.whereabouts, notice if live.present.now else 0)


def _repair(morning: PlanningDay, waiting: Plan, now: dt.datetime) -> Draft | None:
    """The waiting version from where the trucks are now, or None if it can be driven as it is."""
    wished = load_live_day(morning, waiting, now)
    live = load_live_day(morning, morning.system.plans.in_force(morning.date).first(), now)
    pairs = list(zip(live.whereabouts, wished.whereabouts, strict=True))
    trucks = [replace(where, pinned=frozenset(), is_out=wish.is_out) for where, wish in pairs]
    situation = situation_of(live.present, trucks, NOTICE_SECONDS)
    wishes = engine.Plan(tuple(wish.ahead for wish in wished.whereabouts))
    fitted = graft(situation, wishes, live.finished_keys)
    if live.finished_keys == wished.finished_keys and _keys(fitted) == _keys(wishes):
        return None
    solution = engine.Solution(fitted, waiting.method, waiting.seconds, waiting.backend)
    trucks = [replace(where, pinned=wish.pinned, is_out=wish.is_out) for where, wish in pairs]
    draft = draft_revision(
        replace(live, plan=waiting, whereabouts=trucks), situation.problem, solution
    )
    draft.plan.fallback_reason, draft.plan.replan_due = waiting.fallback_reason, waiting.replan_due
    return draft


def _keys(plan: engine.Plan) -> list[list[str]]:
    return [[stop.key for stop in route] for route in plan.routes]

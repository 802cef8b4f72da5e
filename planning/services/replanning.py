"""Revising the published plan while its day is under way.

Nothing is locked while a method runs. Its proposal is then fitted to the day as it has become, and
judged there; and once more under the lock, if a report or an edit has come even since.
"""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from planning.engine.live.replanning import NOTICE_SECONDS, Situation, graft, propose, weigh
from planning.engine.model import plan as engine
from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled
from planning.models import Plan, Report, Route, Run, Stop
from stations import clock
from stations.models import System
from stations.plurals import counted
from stations.revisions import Part, revise, revision_of
from stations.sql import prepared

from .dispatch.edits import obey_orders
from .live.decisions import suspended_pins
from .live.live_day import LiveDay, load_followed_day, load_live_day
from .loading.day import PlanningDay
from .loading.demand.learning import Freshness
from .loading.fleet.shifts import current_date, working_day
from .loading.fleet.trucks import FAR_BEHIND_SECONDS, statuses_of
from .loading.terms.orders import orders_mark
from .versions.drafts import VersionDraft, unmet_goals
from .versions.locks import plans_locked
from .versions.revisions import draft_revision
from .versions.storage import publish, require_current, save_draft

# A truck this late gets new times from the next replan, even if no new route pays.
OVERDUE_SECONDS = 300
ONE_DAY = dt.timedelta(days=1)

Save = Callable[[VersionDraft], Plan]  # `save_draft`, with who asked for the version and why


@dataclass(frozen=True)
class ReplanResult:
    plan: Plan | None  # None where the plan in force stands
    solution: engine.Solution
    message: str


@dataclass(frozen=True)
class _ReplanRequest:
    orders: object  # their mark, before the day was loaded
    day: PlanningDay
    now: dt.datetime | None  # None follows the clock
    # Staff asked for a plan: one is stored whatever it gains, and replaces any that nobody drives.
    afresh: bool = False
    answers: str = ""  # the call for a replan that had been made before the day was loaded

    def snapshot(self, earlier: LiveDay | None = None) -> LiveDay:
        """The day as it stands, which may be as it stood `earlier`."""
        if earlier and earlier.now == (self.now or clock.now()) and not earlier.is_overtaken():
            return earlier
        system, date, now = self.day.system, self.day.date, self.now or clock.now()
        revision, plan = revision_of(system.pk), system.plans.in_force(date).first()
        live = load_live_day(self.day, plan, now, revision)
        if not self.afresh:
            return live
        if not live.begun:
            return load_live_day(self.day, None, now, revision)
        free = [replace(where, keeps_route=False) for where in live.progress]
        return replace(live, progress=free)


@dataclass(frozen=True)
class _Proposal:
    solution: engine.Solution
    before: LiveDay  # as the solve found it
    situation: Situation


@dataclass(frozen=True)
class _Judgement:
    draft: VersionDraft | None  # None where the plan in force stands
    message: str
    pays: bool
    live: LiveDay  # as it was judged
    unmet_goals: tuple[str, ...] = ()  # by the plan that stands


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
    date: dt.date | None = None,
) -> ReplanResult:
    """Plan the rest of the day, and store that if it pays or the plan in force cannot be kept."""
    started = now or clock.now()
    date = date or current_date(system, started)
    if started >= working_day(system, date).end:
        nothing = engine.Solution(engine.Plan(()), method)
        return ReplanResult(None, nothing, "Service is over for the day, so nothing was replanned.")
    call = _call_for_replan(system, date)
    request = _ReplanRequest(
        orders_mark(system, date), load_followed_day(system, date, started), now, answers=call
    )
    reason = reason or (run.trigger if run else "") or "Replanned"
    save = partial(save_draft, run=run, user=user, reason=reason, publish_now=publish_now)
    return _revise(request, method, budget, save)


def plan_rest_of_day(
    system: System, date: dt.date, method: str, budget: Budget, save: Save
) -> tuple[Plan, engine.Solution]:
    """Plan afresh all that crews have not done and dispatchers have not decided."""
    call, orders = _call_for_replan(system, date), orders_mark(system, date)
    freshness = Freshness.CURRENT if is_under_way(system, date) else Freshness.AUDITED
    day = load_followed_day(system, date, clock.now(), freshness)
    request = _ReplanRequest(orders, day, None, afresh=True, answers=call)
    result = _revise(request, method, budget, save)
    assert result.plan is not None
    return result.plan, result.solution


def heeding_orders(plan: Plan, mark: object) -> Plan:
    """The version just stored, or its correction if the orders have changed since `mark`."""
    if orders_mark(plan.system, plan.date) == mark:
        return plan
    plan.replan_due = plan.replan_due or "The orders changed while the day was being planned"
    plan.save(update_fields=["replan_due"])
    return obey_orders(plan, plan.replan_due, None)


def is_under_way(system: System, date: dt.date) -> bool:
    day = working_day(system, date)
    return day.start < clock.now() < day.end


def is_current(system: System, date: dt.date) -> bool:
    """Whether the date may be replanned: its work is not over, and it is near or has a plan."""
    today = system.service_date()
    if date > today + ONE_DAY:
        return system.plans.in_force(date).exists()
    return date >= today or is_under_way(system, date)


def replan_reason(routes: Sequence[Route], now: dt.datetime) -> str | None:
    """Why a replan of these published routes should not wait for its interval, or None."""
    plan = routes[0].plan
    reason = replan_due(plan, now) or _trouble(routes, now)
    if not reason:
        return None
    lately = now - dt.timedelta(seconds=FAR_BEHIND_SECONDS)
    waiting = plan.system.plans.filter(date=plan.date, state=Plan.State.WAITING)
    return None if waiting.filter(expected_from__gt=lately).exists() else reason


def replan_due(plan: Plan, now: dt.datetime) -> str:
    """Why a dispatcher's order or edit, or the end of a ban, calls for a replan; else empty."""
    freed = (p for p in suspended_pins(plan).values() if p.obstacle and p.obstacle.is_over(now))
    return plan.replan_due or next((f"{pin.description} can be made again" for pin in freed), "")


def _trouble(routes: Sequence[Route], now: dt.datetime) -> str | None:
    """Name a truck that has left the fleet or is far behind, looking only at overdue routes."""
    plan = routes[0].plan
    overdue = set(_overdue_routes(plan.pk, now))
    for status in statuses_of([route for route in routes if route.pk in overdue], now):
        if status.is_out and any(not stop.is_begun for stop in status.remaining):
            return f"{status.carrier} has left the fleet"
        # A fleet of which no truck has reported may be driving from printouts.
        if status.is_late and not status.is_out and _has_been_heard_from(plan):
            return f"{status.carrier} is {counted(status.delay_seconds // 60, 'minute')} behind"
    return None


@prepared
def _overdue_routes(plan: int, now: dt.datetime) -> QuerySet[Stop, int]:
    is_overdue = Q(departure__lte=now, route__ends_at__gt=now) | Q(route__carrier__active=False)
    overdue = Stop.objects.filter(is_overdue, route__plan=plan, finished_at=None)
    return overdue.order_by().values_list("route", flat=True)


def _has_been_heard_from(plan: Plan) -> bool:
    reports = Report.objects.filter(carrier__system=plan.system_id, date=plan.date)
    return reports.exclude(stop_key="", lat=None).exists()


def approve(plan: Plan, user: User | None = None, *, now: dt.datetime | None = None) -> Plan:
    """Publish a waiting version; or, if the trucks have moved on since, a repair of it."""
    now, hours = now or clock.now(), working_day(plan.system, plan.date)
    under_way = hours.start <= now < hours.end and require_current(plan) == Plan.State.WAITING
    if not (under_way and plan.system.plans.in_force(plan.date).exists()):
        return _published_in_line(plan, user)
    day = load_followed_day(plan.system, plan.date, now, Freshness.AS_PLANNED)
    with plans_locked(plan.system_id):
        if require_current(plan) == Plan.State.PUBLISHED:
            return plan
        live = _ReplanRequest(None, day, now).snapshot()
        if draft := _repair(live, load_live_day(day, plan, now), plan):
            reason = (
                f"Version {plan.version} as approved, fitted to what the trucks have done since"
            )
            return save_draft(draft, user=user, reason=reason, publish_now=True)
        return _published_in_line(plan, user)


def _published_in_line(plan: Plan, user: User | None) -> Plan:
    """Publish a version, and bring it into line with the orders that came while it waited."""
    with plans_locked(plan.system_id):
        publish(plan)
        return obey_orders(plan, plan.replan_due, user) if plan.replan_due else plan


def _revise(request: _ReplanRequest, method: str, budget: Budget, save: Save) -> ReplanResult:
    proposal = _propose(request, method, budget)
    judgement = _judge(request, proposal)
    if not judgement.pays and judgement.live.routes_revision != proposal.before.routes_revision:
        # Perhaps it does not pay only because it was overtaken.
        proposal = _propose(request, method, replace(budget, seconds=budget.seconds / 2))
        judgement = _judge(request, proposal)
    if request.afresh and budget.should_stop():
        raise Cancelled("Planning was stopped, and nothing was stored.")

    system, date = request.day.system, request.day.date
    with plans_locked(system.pk):
        if judgement.live.is_overtaken():
            judgement = _judge(request, proposal)
        call = _call_for_replan(system, date)
        is_answered = call == request.answers and orders_mark(system, date) == request.orders
        still_due = "" if is_answered else call
        if judgement.draft is None:
            in_force = system.plans.in_force(date)
            in_force.update(replan_due=still_due, unmet_goals=judgement.unmet_goals)
            revise(system.pk, Part.VERSIONS)
            return ReplanResult(None, proposal.solution, judgement.message)
        judgement.draft.plan.replan_due = still_due
        plan = heeding_orders(save(judgement.draft), request.orders)
    return ReplanResult(plan, proposal.solution, judgement.message)


def _call_for_replan(system: System, date: dt.date) -> str:
    return system.plans.in_force(date).values_list("replan_due", flat=True).first() or ""


def _propose(request: _ReplanRequest, method: str, budget: Budget) -> _Proposal:
    live = request.snapshot()
    situation = live.situation(answer_in=round(min(budget.seconds, NOTICE_SECONDS)))
    return _Proposal(propose(situation, method, budget), live, situation)


def _judge(request: _ReplanRequest, proposal: _Proposal) -> _Judgement:
    judged = live = request.snapshot(proposal.before)
    # Where nothing has moved on, the problem is that of the solve, and is not priced again.
    situation = proposal.situation if live is proposal.before else live.situation()
    gone = proposal.before.open_keys - live.open_keys
    verdict = weigh(situation, graft(situation, proposal.solution.plan, gone))
    if live.plan is None:
        message = "The rest of the day is planned."
        live = replace(live, notes=(*request.day.notes, *live.notes))
    elif verdict.pays and verdict.gain <= 0:
        message = "New routes bring the pinned stops the bikes, or the room, that they need."
    elif verdict.pays:
        failures = verdict.gain / situation.problem.rules.value_per_failure
        message = f"New routes gain as much as avoiding {failures:.1f} more failures."
    else:
        message = _why_routes_cannot_stand(live, situation)
        if not (message or request.afresh):
            message = " ".join(["No change pays, so the routes stand.", *live.notes])
            unmet = unmet_goals(replace(request.day, problem=situation.problem), verdict.plan)
            return _Judgement(None, message, False, judged, tuple(unmet))
    solution = replace(proposal.solution, plan=verdict.plan)
    return _Judgement(
        draft_revision(live, situation.problem, solution), message, verdict.pays, judged
    )


def _why_routes_cannot_stand(live: LiveDay, situation: Situation) -> str:
    if live.has_other_obstacles:
        return "No new routes pay; the pinned stops that can be made are no longer the same."
    if situation.needs_repair or live.is_outdated:
        return "No new routes pay; stops that can no longer be made were dropped."
    if any(status.delay_seconds >= OVERDUE_SECONDS for status in live.statuses.values()):
        return "No new routes pay; the times now allow for the delay."
    return ""


def _repair(live: LiveDay, wished: LiveDay, waiting: Plan) -> VersionDraft | None:
    """The waiting version from where the trucks are now, or None if it can be driven as it is."""
    free = [replace(where, keeps_route=False) for where in live.progress]
    situation = replace(live, progress=free).situation()
    wishes = engine.Plan(tuple(wish.ahead for wish in wished.progress))
    fitted = graft(situation, wishes, live.finished_keys)
    if live.finished_keys == wished.finished_keys and _keys(fitted) == _keys(wishes):
        return None
    solution = engine.Solution(fitted, waiting.method, waiting.seconds, waiting.backend)
    draft = draft_revision(replace(live, plan=waiting), situation.problem, solution)
    draft.plan.fallback_reason, draft.plan.replan_due = waiting.fallback_reason, waiting.replan_due
    return draft


def _keys(plan: engine.Plan) -> list[list[str]]:
    return [[stop.key for stop in route] for route in plan.routes]

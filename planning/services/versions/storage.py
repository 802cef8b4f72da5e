"""The versions of a day's plan, and which of them is in force."""

import datetime as dt

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Prefetch, QuerySet

from planning.engine.errors import PlanningError
from planning.engine.plan import Solution
from planning.models import Plan, Route, Run, Stop
from stations import clock
from stations.models import System

from ..loading.problems import PlanningDay
from .drafts import Draft, draft_plan
from .forecasts import store_forecast
from .locks import check_deferred_constraints, plans_locked, reports_locked
from .next_stops import refresh_next_stops
from .stop_states import apply_reports, stop_reports


def store_plan(
    day: PlanningDay,
    solution: Solution,
    *,
    run: Run | None = None,
    user: User | None = None,
    reason: str = "",
    publish_now: bool = False,
) -> Plan:
    """Check a solution and keep it as the day's next version."""
    draft = draft_plan(day, solution)
    return save_draft(draft, run=run, user=user, reason=reason, publish_now=publish_now)


def save_draft(
    draft: Draft, *, run: Run | None = None, user: User | None, reason: str, publish_now: bool
) -> Plan:
    plan = draft.plan
    with plans_locked(plan.system_id):
        if run is not None:
            run.hold()
        versions = Plan.objects.filter(system=plan.system_id, date=plan.date)
        versions.filter(state=Plan.State.WAITING).update(state=Plan.State.SUPERSEDED)
        plan.version = (versions.aggregate(last=Max("version"))["last"] or 0) + 1
        plan.run, plan.created_by, plan.reason = run, user, reason
        plan.save()
        Route.objects.bulk_create(route for route, _ in draft.itineraries)
        for route, stops in draft.itineraries:
            for position, stop in enumerate(stops):
                stop.route, stop.position = route, position
        _keep_remarks(draft)
        Stop.objects.bulk_create(stop for _, stops in draft.itineraries for stop in stops)
        if draft.day:
            store_forecast(draft.day)
        if publish_now:
            publish(plan)
    return plan


def _keep_remarks(draft: Draft) -> None:
    """A dispatcher's note and hold stay with their stop from version to version."""
    if draft.plan.based_on is None:
        return
    earlier = Stop.objects.filter(route__plan=draft.plan.based_on).exclude(note="", held_until=None)
    by_key = {stop.key: stop for stop in earlier}
    for stop in (stop for _, stops in draft.itineraries for stop in stops):
        if before := by_key.get(stop.key):
            stop.note = before.note
            if before.held_until:
                stop.held_until = stop.departure + (before.held_until - before.departure)


def publish(plan: Plan) -> None:
    """Put a version in force, with everything that drivers have reported so far."""
    with plans_locked(plan.system_id):
        if require_current(plan) == Plan.State.PUBLISHED:
            return
        in_force = Plan.objects.filter(system=plan.system_id).in_force(plan.date)
        reports = stop_reports(plan.system_id, plan.date)
        applied = reports.aggregate(last=Max("pk", default=0))["last"]
        apply_reports(plan)
        in_force.update(state=Plan.State.SUPERSEDED)
        plan.state, plan.published_at = Plan.State.PUBLISHED, clock.now()
        plan.save(update_fields=["state", "published_at"])
        refresh_next_stops(plan.system, clock.now(), plan.routes.all(), is_unseen=True)
        check_deferred_constraints()  # or the commit would, while it holds the drivers' lock
        # Nobody sees any of that before the commit, so drivers wait only for the last few reports.
        with reports_locked(plan.system_id):
            late = list(reports.filter(pk__gt=applied))
            for report in late:
                apply_reports(plan, report.stop_key)
        if late:
            routes = plan.routes.filter(carrier__in={report.carrier_id for report in late})
            transaction.on_commit(lambda: refresh_next_stops(plan.system, clock.now(), routes))


def require_current(plan: Plan) -> str:
    """The plan's state as it is stored now, unless a later version has taken its place."""
    plan.refresh_from_db(fields=["state", "published_at", "replan_due"])
    if plan.state == Plan.State.SUPERSEDED:
        raise PlanningError(
            f"Version {plan.version} of the plan for {plan.date} has been replaced. "
            "Open the latest version and try again."
        )
    return plan.state


def published_plan(system: System, date: dt.date) -> Plan | None:
    return with_itineraries(system.plans.in_force(date)).first()


def with_itineraries(plans: QuerySet[Plan]) -> QuerySet[Plan]:
    """Load routes, stops and their stations in a fixed number of queries."""
    routes = Prefetch("routes", with_stops(Route.objects.all()))
    return plans.select_related("system").prefetch_related(routes)


def with_stops(routes: QuerySet[Route]) -> QuerySet[Route]:
    stops = Prefetch("stops", Stop.objects.select_related("station"))
    return routes.select_related("carrier", "start_station", "end_station").prefetch_related(stops)

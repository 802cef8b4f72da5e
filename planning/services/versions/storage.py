"""The versions of a day's plan, and which of them is in force."""

import datetime as dt

from django.contrib.auth.models import User
from django.db.models import Max, Prefetch, QuerySet

from planning.engine.support.errors import PlanningError
from planning.models import Plan, Route, Run, Stop
from stations import clock
from stations.directory import directory_of
from stations.models import System
from stations.revisions import Revision, lock, revise, revision_of
from stations.sql import insert

from ..loading.fleet.routes import is_driven, routes_of
from ..loading.fleet.trucks import statuses_of
from ..loading.forecasts import store_forecast
from ..webhooks.events import announce_plan
from .drafts import VersionDraft
from .locks import check_deferred_constraints, plans_locked
from .next_stops import fit_trucks
from .truck_states import apply_reports, store_cargoes


def save_draft(
    draft: VersionDraft,
    *,
    run: Run | None = None,
    user: User | None,
    reason: str,
    publish_now: bool,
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
                stop.route_id, stop.position = route.pk, position
        insert([stop for _, stops in draft.itineraries for stop in stops])
        if draft.day:
            store_forecast(draft.day)
        if publish_now:
            _publish(plan, draft.revision, fit=draft.day is not None)
    return plan


def publish(plan: Plan) -> None:
    """Put a version in force, with everything that drivers have reported so far."""
    with plans_locked(plan.system_id):
        if require_current(plan) != Plan.State.PUBLISHED:
            _publish(plan, None, fit=True)


def _publish(plan: Plan, drafted: Revision | None, *, fit: bool) -> None:
    """Put a version in force, and apply the reports since the revision `drafted`, or all."""
    system, now = plan.system, clock.now()
    system.plans.in_force(plan.date).update(state=Plan.State.SUPERSEDED)
    plan.state, plan.published_at = Plan.State.PUBLISHED, now
    plan.save(update_fields=["state", "published_at"])
    fleet, states = directory_of(system).carriers, {}

    def catch_up(since: Revision | None, revision: Revision, *, announce: bool) -> list[int]:
        behind = [pk for pk in fleet if since is None or since[pk] != revision[pk]]
        if behind:
            trucks, their_states = apply_reports(system, plan.date, behind, now)
            states.update({state.carrier_id: state for state in their_states})
            fit_trucks(trucks, announce=announce)
        return behind

    seen = revision_of(system.pk)
    caught_up = catch_up(drafted, seen, announce=False)
    if fit:
        others = [route for route in routes_of(plan) if route.carrier_id not in caught_up]
        driven = [route for route in others if is_driven(route, now)]
        fit_trucks(statuses_of(driven, now), announce=False)
    announce_plan(plan)  # which covers the stops that have just been dropped
    check_deferred_constraints()  # or the commit would, while it holds the drivers' locks
    # Nobody sees any of that before the commit, so drivers wait only for the last few reports.
    catch_up(seen, lock(system.pk, *fleet), announce=True)
    store_cargoes(list(states.values()))
    revise(system.pk, *fleet)


def require_current(plan: Plan) -> str:
    """The plan's state as it is stored now. Raises if a later version has taken its place."""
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
    routes = Route.objects.select_related("carrier", "start_station", "end_station")
    stops = Prefetch("routes__stops", Stop.objects.select_related("station"))
    return plans.select_related("system").prefetch_related(Prefetch("routes", routes), stops)

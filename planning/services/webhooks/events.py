"""What each event says. docs/server/webhooks.md promises these keys.

Addresses are written out, because reversing one would load every page into a run's process.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from django.conf import settings

from planning.models import Notice, Plan, Route, Run
from planning.models.webhooks import EventType
from stations.models import System

from .outbox import Outbox
from .route_changes import changed_routes

LONGEST_TEXT = 2000  # characters, so that a payload stays small

Details = dict[str, Any]


def announce_plan(plan: Plan) -> None:
    """Tell of a version that has been put in force, and of each route that it changes."""
    outbox = Outbox(plan.system)
    outbox.add(EventType.PLAN_PUBLISHED, [_plan(plan)])
    outbox.add(EventType.ROUTE_CHANGED, _changes(plan))


def announce_dropped_stops(system: System, routes: Iterable[Route]) -> None:
    reason = "A stop had nothing left to do"
    details = (_route(route.plan, route, "stop_dropped", reason) for route in routes)
    Outbox(system).add(EventType.ROUTE_CHANGED, details)


def announce_notice(notice: Notice) -> None:
    details = {"id": notice.pk, "text": notice.text[:LONGEST_TEXT], "run_id": notice.run_id}
    Outbox(notice.system).add(EventType.NOTICE_CREATED, [details])


def announce_failure(run: Run, error: str) -> None:
    details = {
        "id": run.pk,
        "kind": run.kind,
        "date": run.date and run.date.isoformat(),
        "scheduled": run.is_scheduled,
        "error": error[:LONGEST_TEXT],
        "url": _url(run.system, f"runs/{run.pk}/"),
    }
    Outbox(run.system).add(EventType.RUN_FAILED, [details])


def _plan(plan: Plan) -> Details:
    return {
        "date": plan.date.isoformat(),
        "version": plan.version,
        "reason": plan.reason[:LONGEST_TEXT],
        "run_id": plan.run_id,
        "url": _url(plan.system, f"plans/{plan.date}/versions/{plan.version}/"),
    }


def _changes(plan: Plan) -> Iterator[Details]:
    for route in changed_routes(plan):
        yield _route(plan, route, "new_version", plan.reason)


def _route(plan: Plan, route: Route, cause: str, reason: str) -> Details:
    """A changed route. If it is of an earlier version, `plan` has none for its truck."""
    stops = route.stop_list if route.plan_id == plan.pk else []
    return {
        "date": plan.date.isoformat(),
        "version": plan.version,
        "carrier": route.carrier.name,
        "carrier_id": route.carrier_id,
        "cause": cause,
        "reason": reason[:LONGEST_TEXT],
        "out_of_service": route.is_out,
        "stops_left": sum(stop.finished_at is None for stop in stops),
        "url": _url(plan.system, f"carriers/{route.carrier_id}/route/?date={plan.date}"),
    }


def _url(system: System, path: str) -> str:
    return f"{settings.DRRP_URL}/api/v1/systems/{system.slug}/{path}"

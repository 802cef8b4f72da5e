"""The day's board, and its itineraries on paper."""

import datetime as dt

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_POST

from planning.engine.model.bike_kinds import Split
from planning.engine.model.scope import Scope
from planning.jobs.notices import dismiss_notice
from planning.models import DroppedStop, Message, Plan, Run, Stop
from planning.permissions import may_dispatch
from planning.polling import Answer, answer_page, next_minute
from planning.stop_tasks import upkeep_columns
from stations.access import DISPATCHERS, VIEWERS, SystemRequest, for_roles
from stations.models import Carrier, System
from stations.revisions import Part, Revision, revision_of
from stations.sql import prepared

from .attention import attention
from .conditions import State, station_conditions
from .editing import back_to_board
from .itinerary import Line, itinerary
from .map_data import map_data
from .timeline import timeline
from .viewing import ViewedDay, day_url, planned_dates_around, viewed_day, viewed_plan

ONE_DAY = dt.timedelta(days=1)
# How long the board repeats that a replan found nothing better.
VERDICT_SHOWN_FOR = dt.timedelta(minutes=2)
VERSIONS_IN_MENU = 6
LINES_A_COLUMN = 40
COLUMNS_AFTER_TIME = 5  # on every printed sheet
EXPORTS = (("csv", "CSV"), ("geojson", "GeoJSON"), ("gpx", "GPX"))


@gzip_page
@for_roles(VIEWERS)
def board(request: SystemRequest, system: System) -> HttpResponseBase:
    revision = revision_of(system.pk)
    return answer_page(request, revision.number(), lambda: _board(request, system, revision))


def _board(request: SystemRequest, system: System, revision: Revision) -> Answer:
    viewed = viewed_day(system, request.GET)
    chosen = viewed.truck(request.GET.get("truck")) or next(iter(viewed.trucks), None)
    conditions = station_conditions(viewed, revision)
    run = next(iter(_last_run(system.pk, viewed.date)), None)
    next_stop = chosen.next_stop if chosen and viewed.is_tracked else None
    may_edit = viewed.is_editable and may_dispatch(request.membership)
    # An itinerary's rows are cached. This is all that they show besides their stops.
    links = day_url("board", system, viewed.date, viewed.plan, truck=chosen and chosen.carrier.pk)
    row_context = revision[Part.SET_UP], links, may_edit, viewed.plan and viewed.plan.scope
    context = {
        "system": system,
        "viewed": viewed,
        "plan": viewed.plan,
        "recent_versions": viewed.versions[:VERSIONS_IN_MENU],
        "day_before": viewed.date - ONE_DAY,
        "day_after": viewed.date + ONE_DAY,
        "today": system.service_date(viewed.now),
        "planned": None if viewed.plan else planned_dates_around(system, viewed.date),
        "run": run if run and not run.is_over else None,
        "verdict": _verdict(viewed, run),
        "totals": _totals(viewed),
        "conditions": conditions,
        "states": State.choices,
        "kinds_scope": Scope.KINDS,  # all that a stop without upkeep changes beside the load
        "exports": EXPORTS,
        "attention": attention(viewed, conditions, run),
        "timeline": timeline(viewed),
        "truck": chosen,
        "lines": itinerary(chosen.route, next_stop) if chosen else [],
        "dropped": _dropped(chosen.route.pk) if chosen else [],
        "message": _last_message(viewed, chosen.carrier) if chosen and viewed.is_today else None,
        "map": map_data(viewed, conditions, chosen),
        "may_edit": may_edit,
        "row_context": str(row_context),
    }
    return render(request, "board/board.html", context), next_minute(viewed.now)


@for_roles(VIEWERS)
def printout(request: SystemRequest, system: System) -> HttpResponse:
    viewed, plan = viewed_plan(system, request.GET)
    only = viewed.truck(request.GET.get("truck"))
    routes = [truck.route for truck in ([only] if only else viewed.trucks)]
    sheets = [(route, _columns(itinerary(route), plan)) for route in routes]
    has_tasks = plan.has_upkeep or plan.has_charging
    to_fill = plan.has_kinds + (len(upkeep_columns(plan.scope)) if has_tasks else 0)
    context = {
        "system": system,
        "plan": plan,
        "sheets": sheets,
        "has_tasks": has_tasks,
        "printed_scope": plan.scope & ~Scope.UPKEEP,  # of the loads that a sheet has room for
        "break_columns": COLUMNS_AFTER_TIME + to_fill,
    }
    return render(request, "board/printout.html", context)


@require_POST
@for_roles(DISPATCHERS)
def dismiss(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    dismiss_notice(get_object_or_404(system.notices, pk=pk), request.user)
    return back_to_board(request, system, system.service_date())


@prepared
def _last_run(system: int, date: dt.date) -> QuerySet[Run]:
    runs = Run.objects.filter(system=system, kind__in=[Run.Kind.PLAN, Run.Kind.REPLAN], date=date)
    return runs.defer("log")[:1]


@prepared
def _dropped(route: int) -> QuerySet[DroppedStop]:
    return DroppedStop.objects.filter(route=route).select_related("station")


def _columns(lines: list[Line], plan: Plan) -> list[list[Line]]:
    """Split a long route into two columns, so that it fits one sheet, unless it is too wide."""
    is_split = len(lines) > LINES_A_COLUMN and not plan.scope
    half = (len(lines) + 1) // 2 if is_split else len(lines)
    return [column for column in (lines[:half], lines[half:]) if column]


def _last_message(viewed: ViewedDay, carrier: Carrier) -> Message | None:
    to_it = (m for m in reversed(viewed.messages) if m.carrier == carrier and not m.is_from_crew)
    return next(to_it, None)


def _totals(viewed: ViewedDay) -> dict[str, float]:
    stops = [stop for truck in viewed.trucks for stop in truck.stops]
    return {
        "stops": len(stops),
        "done": sum(stop.state == Stop.State.DONE for stop in stops),
        "bikes": sum(stop.dropoff for stop in stops),
        "electric": sum(Split.of(stop).electric for stop in stops if stop.dropoff),
        "flat": sum(stop.pickup_flat for stop in stops),
        "km": sum(truck.route.distance_km for truck in viewed.trucks),
    }


def _verdict(viewed: ViewedDay, run: Run | None) -> str:
    """The answer to a dispatcher whose replan left the plan as it was."""
    if not run or run.state != Run.State.SUCCEEDED or not run.started_by_id or not run.finished_at:
        return ""
    made_a_plan = any(plan.run_id == run.pk for plan in viewed.versions)
    if made_a_plan or viewed.now - run.finished_at > VERDICT_SHOWN_FOR:
        return ""
    return run.result.get("message", "")

"""The pages on which a dispatcher changes a day's plan. A form is a dialog or a page."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import trigger_client_event

from planning.engine.support.errors import PlanningError
from planning.jobs.runs import method_and_time_limit, start_run
from planning.models import Plan, Run
from planning.services import replanning
from planning.services.dispatch import edits
from planning.services.live.decisions import Pin, suspended_pins
from stations.access import DISPATCHERS, SystemRequest, for_roles
from stations.models import System

from .forms import NewStopForm, PlaceForm, SolveForm, station_labels
from .viewing import ViewedDay, day_url, viewed_day, viewed_plan
from .work_form import ChangeWorkForm

STOP_DETAILS = ("at", "note", "hold_minutes")


@for_roles(DISPATCHERS)
def solve(request: SystemRequest, system: System) -> HttpResponse:
    """Plan a day, or while it is under way, what is left of it."""
    viewed = viewed_day(system, request.GET)
    is_replan = viewed.is_under_way and viewed.published is not None
    kind = Run.Kind.REPLAN if is_replan else Run.Kind.PLAN
    method, time_limit = method_and_time_limit(system, kind)
    form = SolveForm(posted(request), initial={"method": method, "time_limit": time_limit})
    if form.is_valid():
        start_run(system, kind, date=viewed.date, user=request.user, **form.cleaned_data)
        return back_to_board(request, system, viewed.date)
    return dialog(request, viewed, "solve", form=form, is_replan=is_replan)


@require_POST
@for_roles(DISPATCHERS)
def approve(request: SystemRequest, system: System) -> HttpResponse:
    viewed, plan = viewed_plan(system, request.GET)
    done = _("The plan is published. Drivers see it now.")
    return _at_once(request, viewed, lambda: replanning.approve(plan, request.user), done)


@for_roles(DISPATCHERS)
def add_stop(request: SystemRequest, system: System) -> HttpResponse:
    viewed, plan = viewed_plan(system, request.GET)
    form = NewStopForm(viewed, posted(request), initial=request.GET.dict())
    if form.is_valid():
        stop = form.cleaned_data
        carrier = stop["truck"].carrier
        try:
            plan = edits.add_stop(
                plan,
                carrier,
                stop["station"],
                after_key=stop["after"],
                user=request.user,
                **form.asked(),
                **{name: stop[name] for name in STOP_DETAILS},
            )
        except PlanningError as error:
            form.add_error(None, str(error))
        else:
            return _edited(request, plan, truck=carrier.pk)
    labels = station_labels(system, depots=True)
    return dialog(request, viewed, "add_stop", form=form, stations=labels)


@for_roles(DISPATCHERS)
def edit_stop(request: SystemRequest, system: System, key: str) -> HttpResponse:
    viewed, plan = viewed_plan(system, request.GET)
    found = (Pin(t.carrier.pk, stop) for t in viewed.trucks for stop in t.stops if stop.key == key)
    if (chosen := next(found, None) or suspended_pins(plan).get(key)) is None:
        messages.warning(request, _("That stop is no longer in the plan."))
        return back_to_board(request, system, viewed.date, plan)

    action, refusal = request.POST.get("action"), ""
    simple = {"pin": edits.pin_stop, "unpin": edits.unpin_stop, "remove": edits.remove_stop}
    initial = {"truck": request.GET.get("truck", chosen.carrier_id)}
    form = PlaceForm(
        viewed, request.POST if action == "move" else None, initial=initial, moving=key
    )
    work_form = ChangeWorkForm(viewed, chosen.stop, request.POST if action == "work" else None)
    try:
        if work_form.is_valid():
            plan = edits.change_stop(plan, key, user=request.user, **work_form.asked())
            return _edited(request, plan, chosen.carrier_id)
        if action in simple:
            return _edited(request, simple[action](plan, key, request.user), chosen.carrier_id)
        if form.is_valid():
            carrier, after = form.cleaned_data["truck"].carrier, form.cleaned_data["after"]
            plan = edits.move_stop(plan, key, carrier, after_key=after, user=request.user)
            return _edited(request, plan, carrier.pk)
    except PlanningError as error:
        refusal = str(error)
    context = {"truck": viewed.truck(chosen.carrier_id), "stop": chosen.stop, "refusal": refusal}
    suspended = chosen if chosen.obstacle else None
    forms = {"form": form, "work_form": None if suspended or chosen.stop.hands_over else work_form}
    return dialog(request, viewed, "edit_stop", suspended=suspended, **forms, **context)


@require_POST
@for_roles(DISPATCHERS)
def set_service(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    """Take a truck out, or put it back."""
    viewed, plan = viewed_plan(system, request.GET)
    truck = viewed.truck(pk)
    if truck is None:
        raise Http404
    edit = edits.put_back if "back" in request.POST else edits.take_out
    return _at_once(request, viewed, lambda: edit(plan, truck.carrier, request.user))


def back_to_board(
    request: SystemRequest,
    system: System,
    date: dt.date,
    plan: Plan | None = None,
    truck: int | None = None,
) -> HttpResponse:
    """Redirect to the board, or have an open one refresh itself and keep its map in place."""
    url = day_url("board", system, date, plan, truck=truck)
    if not request.htmx:
        return redirect(url)
    return trigger_client_event(HttpResponse(status=204), "board:show", {"url": url})


def posted(request: SystemRequest) -> Any:
    return request.POST if request.method == "POST" else None


def _at_once(
    request: SystemRequest, viewed: ViewedDay, change: Callable[[], Plan], done: str = ""
) -> HttpResponse:
    """Make a change that has no form, and show its result or its refusal on the board."""
    try:
        return _edited(request, change(), done=done)
    except PlanningError as error:
        messages.error(request, str(error))
        return back_to_board(request, viewed.system, viewed.date, viewed.plan)


def _edited(
    request: SystemRequest, plan: Plan, truck: int | None = None, done: str = ""
) -> HttpResponse:
    messages.success(request, done or plan.reason)
    return back_to_board(request, plan.system, plan.date, plan, truck)


def dialog(request: SystemRequest, viewed: ViewedDay, name: str, **context: Any) -> HttpResponse:
    frame = "board/dialogs/_frame.html" if request.htmx else "board/dialogs/_page.html"
    context |= {"system": viewed.system, "viewed": viewed, "plan": viewed.plan, "frame": frame}
    return render(request, f"board/dialogs/{name}.html", context)

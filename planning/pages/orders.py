"""The pages on which dispatchers give and lift orders. A form is a dialog or a page."""

import datetime as dt
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.engine.support.errors import PlanningError
from planning.models import District
from planning.models.learning import DayKind
from planning.services.dispatch import orders
from planning.services.dispatch.calendar import calendar_entry, set_day_kind
from stations.access import DISPATCHERS, VIEWERS, SystemRequest, for_roles
from stations.directory import directory_of
from stations.models import System

from .editing import back_to_board, dialog, posted
from .forms import station_labels
from .order_forms import ORDER_FORMS, DayKindForm, DayShiftForm, DistrictForm, NoteForm, OrderForm
from .order_lines import order_lines, trucks_inside
from .viewing import ViewedDay, viewed_day

TABS = {
    "ban": gettext_lazy("No trucks"),
    "shutdown": gettext_lazy("No riders"),
    "event": gettext_lazy("Event"),
    "goal": gettext_lazy("Goal"),
    "note": gettext_lazy("Note"),
}


@for_roles(VIEWERS)
def order_list(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)
    ahead = viewed.now, viewed.now + 2 * orders.FURTHEST_AHEAD
    context = {
        "system": system,
        "viewed": viewed,
        "lines": order_lines(system, orders.standing_orders(system, *ahead), viewed.now, ahead),
        "districts": District.objects.filter(carrier__system=system).select_related("carrier"),
        "noted": system.stations.exclude(note=""),
    }
    return render(request, "board/orders.html", context)


@for_roles(DISPATCHERS)
def tell(request: SystemRequest, system: System, kind: str) -> HttpResponse:
    if kind not in TABS:
        raise Http404
    viewed, place = viewed_day(system, request.GET), _place(request)

    def give(form: OrderForm) -> str:
        order = orders.give(form.instance, request.user)
        told = _("The planner is told. %(order)s.") % {"order": order}
        exceptions = trucks_inside(order, directory_of(system))
        return f"{told} {exceptions}." if exceptions else told

    def set_note(form: NoteForm) -> str:
        orders.set_station_note(**form.cleaned_data)
        return _("The note for %(station)s is saved.") % form.cleaned_data

    context = {"kind": kind, "tabs": TABS, "stations": station_labels(system)}
    if kind == "note":
        note = NoteForm(system, posted(request), initial=place)
        return _submit(request, viewed, note, set_note, "tell", **context)
    form = ORDER_FORMS[kind](viewed, posted(request), initial=place)
    return _submit(request, viewed, form, give, "tell", is_area=_has_area(form), **context)


@require_POST
@for_roles(DISPATCHERS)
def lift(request: SystemRequest, system: System, kind: str, pk: int) -> HttpResponse:
    models = {model._meta.model_name: model for model in orders.ORDERS}
    if kind not in models:
        raise Http404
    order = get_object_or_404(models[kind], system=system, pk=pk)
    orders.lift(order, request.user)
    messages.success(request, _("Lifted. %(order)s.") % {"order": order})
    if not request.htmx:
        return redirect("orders", system.slug)
    return back_to_board(request, system, viewed_day(system, request.GET).date)


@for_roles(DISPATCHERS)
def district(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    carrier, viewed = get_object_or_404(system.carriers, pk=pk), viewed_day(system, request.GET)
    kept = District.objects.filter(carrier=carrier).first() or District()
    form = DistrictForm(system, kept, posted(request), initial=_place(request))

    def keep(form: DistrictForm) -> str:
        orders.keep_to_district(carrier, request.user, **form.cleaned_data)
        is_kept = any(form.cleaned_data.values())
        words = _("%(truck)s keeps to its district.") if is_kept else _("%(truck)s goes anywhere.")
        return words % {"truck": carrier}

    context = {"carrier": carrier, "is_area": _has_area(form)}
    return _submit(request, viewed, form, keep, "district", **context)


@for_roles(DISPATCHERS)
def shift(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)

    def change(form: DayShiftForm) -> str:
        orders.change_shift(date=viewed.date, user=request.user, **form.cleaned_data)
        return _("The shift of %(carrier)s is changed for this day.") % form.cleaned_data

    truck = request.GET.get("carrier") or request.GET.get("truck")
    form = DayShiftForm(viewed, posted(request), initial={"carrier": truck})
    around = [viewed.date + dt.timedelta(days) for days in (-1, 1)]
    others = [date for date in around if date >= system.service_date()]
    return _submit(request, viewed, form, change, "shift", other_dates=others)


@for_roles(DISPATCHERS)
def day_kind(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)
    entry = calendar_entry(system, viewed.date)
    form = DayKindForm(posted(request), initial={"kind": entry.kind if entry.set_by_staff else ""})
    if not form.is_valid():
        return dialog(request, viewed, "day_kind", form=form)
    entry = set_day_kind(system, viewed.date, form.cleaned_data["kind"])
    if entry.kind == DayKind.OFF:
        messages.success(request, _("The next plan or replan of this date expects a day off."))
    else:
        messages.success(request, _("The next plan or replan of this date expects a working day."))
    return back_to_board(request, system, viewed.date, viewed.plan)


def _place(request: SystemRequest) -> dict[str, Any]:
    """The station that was chosen on the map, or the area that was drawn on it."""
    with suppress(KeyError, ValueError, RecursionError):
        return {"area": json.loads(request.GET["area"])}
    return {"station": request.GET.get("station", "")}


def _has_area(form: forms.BaseForm) -> bool:
    return "area" in form.fields and form["area"].value() not in (None, "", "null", "[]")


def _submit(
    request: SystemRequest,
    viewed: ViewedDay,
    form: Any,
    act: Callable[[Any], str],
    template: str,
    **context: Any,
) -> HttpResponse:
    """Act on a valid form and return to the board; else show the form with what is wrong."""
    if form.is_valid():
        try:
            messages.success(request, act(form))
            return back_to_board(request, viewed.system, viewed.date)
        except PlanningError as error:
            form.add_error(None, str(error))
        except ValidationError as error:
            for name, faults in error.update_error_dict({}).items():
                form.add_error(name if name in form.fields else NON_FIELD_ERRORS, faults)
    return dialog(request, viewed, template, form=form, **context)

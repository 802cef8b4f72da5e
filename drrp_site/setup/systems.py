"""Creating a system, planning its first day, and changing its settings."""

import datetime as dt
from copy import copy
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.jobs.runs import start_run
from planning.models import Run, Schedule
from planning.pages.manager.forms import FirstPlanForm
from planning.services.loading.day import service_day
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System
from stations.stale_forms import editing

from .local_units import adopt_local_units
from .settings_page import SettingsPageForm
from .steps import comparison_summary, data_summary, steps_of
from .system_forms import NewSystemForm, RetentionForm, ScheduleForm

LAST_HOUR = dt.timedelta(hours=1)  # too little of a day to be worth planning


def new_system(request: HttpRequest) -> HttpResponse:
    if not request.user.is_superuser:
        raise PermissionDenied
    form = NewSystemForm(request.POST or None)
    if form.is_valid():
        adopt_local_units(form.instance)
        return redirect("setup", form.save().slug)
    return render(request, "setup/new_system.html", {"form": form})


@for_roles(MANAGERS)
def getting_started(request: SystemRequest, system: System) -> HttpResponse:
    form = FirstPlanForm(request.POST or None, system=system, initial={"date": _next_day(system)})
    if form.is_valid():
        start_run(system, Run.Kind.PLAN, user=request.user, **form.cleaned_data)
        return redirect("setup", system.slug)
    steps = steps_of(request, system)
    context = {
        "system": system,
        "steps": steps,
        "next": next((step for step in steps if not step.done), None),
        "can_plan": steps[0].done and steps[1].done,
        "summary": data_summary(system),
        "comparison": comparison_summary(system),
        "form": form,
        "run": system.runs.filter(kind=Run.Kind.PLAN).defer("log", "result").first(),
        "plan": system.plans.order_by("-pk").first(),
        "schedule": Schedule.of(system),
    }
    return render(request, "setup/getting_started.html", context)


def _next_day(system: System) -> dt.date:
    """The day to plan first: the next to start, or today if there is only a feed's stock."""
    now = timezone.localtime()
    today = service_day(system, system.service_date(now))
    if today.start <= now < today.end - LAST_HOUR and not system.trips.exists():
        return today.date
    return now.date() + dt.timedelta(days=now.time() >= system.opens)


@for_roles(MANAGERS)
def system_settings(request: SystemRequest, system: System) -> HttpResponse:
    return _save_or_show(request, system, SettingsPageForm, copy(system))


@for_roles(MANAGERS)
def schedule_settings(request: SystemRequest, system: System) -> HttpResponse:
    return _save_or_show(request, system, ScheduleForm, Schedule.of(system))


@for_roles(MANAGERS)
def retention_settings(request: SystemRequest, system: System) -> HttpResponse:
    return _save_or_show(request, system, RetentionForm, Schedule.of(system))


def _save_or_show(
    request: SystemRequest, system: System, form_class: type[Any], row: System | Schedule
) -> HttpResponse:
    with editing(request, row):
        form = form_class(request.POST or None, instance=row)
        if form.is_valid():
            form.save()
            messages.success(request, _("Saved the settings."))
            return redirect(request.path)
    for name, value in form.initial.items():
        if isinstance(value, float) and value.is_integer():
            form.initial[name] = int(value)  # 90, not 90.0
    sections = [
        (*words, fields)
        for *words, names in form.sections
        if (fields := [form[name] for name in names.split() if name in form.fields])
    ]
    context = {"system": system, "form": form, "sections": sections}
    return render(request, "setup/settings.html", context)

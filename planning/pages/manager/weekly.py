"""The pages of weekly reports: their list, and each week's, which is also its printout."""

import datetime as dt
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.engine.support.errors import PlanningError
from planning.jobs import weekly_mail
from planning.jobs.mail import has_mail_server
from planning.jobs.weekly import start_report
from planning.models import Run, Schedule, WeeklyReport
from planning.models.weekly import monday_of
from planning.services.results.totals import recorded_period
from planning.services.weekly.weeks import last_week, past_week
from stations.access import MANAGERS, VIEWERS, SystemRequest, for_roles
from stations.models import System

from .charts import ChartCard, Series
from .widgets import DateInput

WEEKS_A_PAGE = 26
LISTED = ("Service level", "Failures", "Breaches", "Failures avoided")


class WeekForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Any day of the week"), widget=DateInput)

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.system = system

    def clean_day(self) -> dt.date:
        try:
            return past_week(self.system, self.cleaned_data["day"])
        except PlanningError as error:
            raise ValidationError(str(error)) from None


@for_roles(VIEWERS)
def reports(request: SystemRequest, system: System) -> HttpResponse:
    is_manager, is_post = request.membership.role in MANAGERS, request.method == "POST"
    if is_post and not is_manager:
        raise PermissionDenied
    recorded = recorded_period(system)
    usual = min(last_week(system), monday_of(recorded[1]) if recorded else dt.date.max)
    form = WeekForm(request.POST if is_post else None, system=system, initial={"day": usual})
    if form.is_valid():
        run = start_report(system, form.cleaned_data["day"], request.user)
        return redirect("weekly_report", system.slug, run.date)
    newer = system.weekly_reports.filter(week=OuterRef("week"), version__gt=OuterRef("version"))
    latest = system.weekly_reports.filter(~Exists(newer)).prefetch_related("mails")
    page = Paginator(latest, WEEKS_A_PAGE).get_page(request.GET.get("page"))
    figures = {each: {name: now for name, now, _was in each.content["headlines"]} for each in page}
    heads = [name for name in LISTED if any(name in some for some in figures.values())]
    unfinished = [Run.State.QUEUED, Run.State.RUNNING]
    context = {
        "system": system,
        "is_manager": is_manager,
        "week_form": form,
        "obstacle": _obstacle(system) if is_manager else "",
        "schedule": Schedule.of(system),
        "runs": system.runs.filter(kind=Run.Kind.WEEKLY_REPORT, state__in=unfinished).defer("log"),
        "page": page,
        "heads": heads,
        "rows": [
            (each, [some.get(name, "–") for name in heads], _mail_state(each))
            for each, some in figures.items()
        ],
    }
    return render(request, "weekly/list.html", context)


def _mail_state(report: WeeklyReport) -> str:
    states = {mail.state for mail in report.mails.all()}
    return next((state for state in ("failed", "waiting", "sent") if state in states), "")


@for_roles(VIEWERS)
def report(request: SystemRequest, system: System, date: str) -> HttpResponse:
    try:
        week = monday_of(dt.date.fromisoformat(date))
    except ValueError:
        raise Http404 from None
    versions = list(system.weekly_reports.filter(week=week))
    run = system.runs.filter(kind=Run.Kind.WEEKLY_REPORT, date=week).defer("log").first()
    asked = request.GET.get("version")
    shown = next((each for each in versions if asked in (None, str(each.version))), None)
    if shown is None and (asked or run is None):
        raise Http404
    is_manager = request.membership.role in MANAGERS
    context = {"system": system, "week": week, "run": run, "is_manager": is_manager}
    if shown:
        context |= {
            "report": shown,
            "content": shown.content,
            "charts": _charts(shown.content),
            "versions": versions,
            "is_latest": shown == versions[0],
        }
    if shown and is_manager:
        context |= {
            "mails": shown.mails.all(),
            "unmailed": ", ".join(weekly_mail.unmailed(shown)),
            "obstacle": _obstacle(system),
        }
    return render(request, "weekly/report.html", context)


@for_roles(VIEWERS)
def report_of_run(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = get_object_or_404(system.runs, pk=pk, kind=Run.Kind.WEEKLY_REPORT)
    return redirect("weekly_report", system.slug, run.date)


@require_POST
@for_roles(MANAGERS)
def mail(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    chosen = get_object_or_404(system.weekly_reports, pk=pk)
    lacking = ", ".join(weekly_mail.unmailed(chosen))
    if obstacle := _obstacle(system):
        messages.error(request, obstacle)
    elif system.weekly_reports.filter(week=chosen.week, version__gt=chosen.version).exists():
        messages.warning(
            request, _("Nothing was mailed, since there is a newer version: this one.")
        )
    elif lacking and request.POST.get("to", lacking) != lacking:
        messages.warning(request, _("Nothing was mailed, since the recipients have changed."))
    elif addresses := weekly_mail.queue_mail(chosen):
        messages.success(request, _("The report is on its way to %s.") % ", ".join(addresses))
    else:
        messages.info(request, _("This version has already been mailed to everyone."))
    return redirect("weekly_report", system.slug, chosen.week)


def _obstacle(system: System) -> str:
    """Why no report can be mailed, if none can."""
    if not has_mail_server():
        return weekly_mail.NO_MAIL_SERVER
    return "" if weekly_mail.recipients(system) else weekly_mail.NOBODY_TO_MAIL


def _charts(content: dict[str, Any]) -> list[ChartCard]:
    charts, weekdays = [], [str(name) for name in WEEKDAYS_ABBR.values()]
    if any(content["levels"]):
        series = [Series(_("This week"), content["levels"])]
        if any(content["levels_before"]):
            series.append(Series(_("Week before"), content["levels_before"], "plain"))
        goal = _("Goal: %g%%") % content["goal"], content["goal"]
        title = _("Service level (%)")
        charts.append(
            ChartCard(
                title, _("Day"), weekdays, series, "lines", goal=goal, decimals=1, from_zero=False
            )
        )
    if content["replayed_days"]:
        dates, without, actual = zip(*content["replayed_days"], strict=True)
        labels = [weekdays[dt.date.fromisoformat(date).weekday()] for date in dates]
        series = [
            Series(_("With no trucks"), without, "plain"),
            Series(_("With the crews"), actual),
        ]
        charts.append(ChartCard(_("Failures, replayed"), _("Day"), labels, series))
    return charts

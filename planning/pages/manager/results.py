"""The pages of results: by day, station and month, and how forecasts and set times did."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from planning.engine.learning.times import HOURS
from planning.engine.model.bike_kinds import BikeKind
from planning.jobs.measuring import measure_missing_days
from planning.models import LearnedTimes, Run
from planning.services.results import totals
from planning.services.results.totals import Figures, StationResult
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.models import System

from . import result_charts, result_sheets
from .forms import PeriodForm
from .result_charts import by_hour

PRESET_DAYS = (7, 28, 91)
STATIONS_A_PAGE = 50
TRIALS_SHOWN = 10
SAMPLE_DRIVE_MINUTES = 10


class KindResult(NamedTuple):
    kind: BikeKind
    level: float
    meets_goal: bool
    stations_at_goal: int


@for_roles(VIEWERS)
def by_day(request: SystemRequest, system: System) -> HttpResponse:
    context = _period(request, system)
    days = totals.by_day(system, *context["period"]) if context["period"] else []
    total = Figures.total([day.figures for day in days])
    with_kinds = totals.shows_kinds(system, total)
    if "csv" in request.GET:
        return result_sheets.days(system, days, with_kinds)
    context |= {
        "days": days[::-1],
        "busiest": max(days, key=lambda day: day.figures.rentals, default=None),
        "total": total,
        "kinds": _kind_results(system, total) if with_kinds else [],
        "charts": result_charts.by_day(system, days, with_kinds),
    }
    return render(request, "manager/results_days.html", context)


@for_roles(VIEWERS)
def by_station(request: SystemRequest, system: System) -> HttpResponse:
    context = _period(request, system)
    stations = totals.by_station(system, *context["period"]) if context["period"] else []
    total = Figures.total([each.figures for each in stations])
    order = totals.sort_stations(stations, request.GET.get("order", ""))
    with_kinds = totals.shows_kinds(system, total)
    if "csv" in request.GET:
        return result_sheets.stations(system, stations, with_kinds)
    levels = [level for each in stations if (level := each.figures.service_level) is not None]
    context |= {
        "page": Paginator(stations, STATIONS_A_PAGE).get_page(request.GET.get("page")),
        "order": order,
        "total": total,
        "kinds": _kind_results(system, total, stations) if with_kinds else [],
        "seen": len(levels),
        "met": sum(level >= system.service_level for level in levels),
    }
    return render(request, "manager/results_stations.html", context)


@for_roles(VIEWERS)
def by_month(request: SystemRequest, system: System) -> HttpResponse:
    months = totals.by_month(system)
    context = measuring(system) | {
        "months": months,
        "kinds": totals.shows_kinds(system, Figures.total([each.figures for each in months])),
        "charts": result_charts.by_month(months),
    }
    return render(request, "manager/results_months.html", context)


@for_roles(VIEWERS)
def forecast(request: SystemRequest, system: System) -> HttpResponse:
    trials = list(system.forecast_trials.all()[:TRIALS_SHOWN])
    context = {"system": system, "trials": trials}
    if trials:
        context |= {"latest": trials[0], "chart": result_charts.forecast_errors(trials[::-1])}
    return render(request, "manager/forecast.html", context)


@for_roles(VIEWERS)
def learned_times(request: SystemRequest, system: System) -> HttpResponse:
    times = LearnedTimes.objects.filter(system=system, stops__gt=0).first()
    context = {"system": system, "times": times}
    if times is None:
        return render(request, "manager/times.html", context)
    factors, drives = list(chain(*times.driving)), list(chain(*times.drives))
    driving = sum(f * n for f, n in zip(factors, drives, strict=True)) / max(sum(drives), 1) or 1
    charts = [
        by_hour(_("Minutes that a 10-minute drive takes"), times.driving, SAMPLE_DRIVE_MINUTES),
        by_hour(_("Minutes to park"), times.parking, max(system.parking_seconds, 1) / 60),
    ]
    figures = {
        "drives": sum(drives),
        "set_drive": SAMPLE_DRIVE_MINUTES,
        "drive": SAMPLE_DRIVE_MINUTES * driving,
        "parking": system.parking_seconds * sum(map(sum, times.parking)) / (2 * HOURS),
    }
    return render(request, "manager/times.html", context | figures | {"charts": charts})


@require_POST
@for_roles(VIEWERS)
def measure(request: SystemRequest, system: System) -> HttpResponse:
    """Start measuring the missing days. Any viewer may, since it changes nothing else."""
    measure_missing_days(system, request.user)
    if request.htmx:
        return HttpResponseClientRefresh()
    return redirect("results", system.slug)


def measuring(system: System) -> dict[str, Any]:
    return {
        "system": system,
        "unmeasured": len(totals.unmeasured_dates(system)),
        "run": system.runs.filter(kind=Run.Kind.RESULTS).defer("log").first(),
    }


def _kind_results(
    system: System, total: Figures, stations: Sequence[StationResult] = ()
) -> list[KindResult]:
    results = []
    for kind in BikeKind:
        levels = [each.figures.kind_level(kind) for each in stations]
        met = sum(level is not None and level >= system.service_level for level in levels)
        level = total.kind_level(kind) or 0
        results.append(KindResult(kind, level, level >= system.service_level, met))
    return results


def _period(request: SystemRequest, system: System) -> dict[str, Any]:
    """The period asked for, or else the last four weeks on record."""
    recorded = totals.recorded_period(system)
    presets = {days: totals.last_days(days, *recorded) for days in PRESET_DAYS} if recorded else {}
    period = presets.get(totals.USUAL_DAYS)
    if "first" in request.GET:
        form = PeriodForm(request.GET)
        period = tuple(form.cleaned_data.values()) if form.is_valid() else None
    else:
        form = PeriodForm(initial={"first": period[0], "last": period[1]} if period else None)
    return measuring(system) | {
        "form": form,
        "period": period,
        "period_query": "?first={}&last={}".format(*period) if period and form.is_bound else "",
        "recorded": recorded,
        # Where the records are short, several lengths give one period; the shortest stands for it.
        "presets": sorted(
            {span: days for days, span in reversed(presets.items())}.items(), reverse=True
        ),
    }

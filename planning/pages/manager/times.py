"""The times that drivers' reports show, against the set ones."""

import datetime as dt
from itertools import chain

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from planning.engine.learning.times import HOURS
from planning.models import LearnedTimes
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.models import System
from stations.units import current

from .charts import ChartCard, Series

SAMPLE_DRIVE_MINUTES = 10


@for_roles(VIEWERS)
def learned_times(request: SystemRequest, system: System) -> HttpResponse:
    times = LearnedTimes.objects.filter(system=system, stops__gt=0).first()
    context = {"system": system, "times": times}
    if times is None:
        return render(request, "manager/times.html", context)
    factors, drives = list(chain(*times.driving)), list(chain(*times.drives))
    driving = sum(f * n for f, n in zip(factors, drives, strict=True)) / max(sum(drives), 1) or 1
    charts = [
        _by_hour(_("Minutes that a 10-minute drive takes"), times.driving, SAMPLE_DRIVE_MINUTES),
        _by_hour(_("Minutes to park"), times.parking, max(system.parking_seconds, 1) / 60),
    ]
    figures = {
        "drives": sum(drives),
        "set_drive": SAMPLE_DRIVE_MINUTES,
        "drive": SAMPLE_DRIVE_MINUTES * driving,
        "parking": system.parking_seconds * sum(map(sum, times.parking)) / (2 * HOURS),
    }
    return render(request, "manager/times.html", context | figures | {"charts": charts})


def _by_hour(title: str, factors: list[list[float]], set_minutes: float) -> ChartCard:
    working, off = ([set_minutes * factor for factor in hours] for hours in factors)
    return ChartCard(
        title,
        _("Hour"),
        [current().hour(dt.time(hour)) for hour in range(HOURS)],
        [Series(_("Working day"), working), Series(_("Day off"), off, "second")],
        form="lines",
        basis="estimated",
        note=_("An hour with few reports stays close to the others."),
        goal=(_("As set"), set_minutes),
        decimals=1,
    )

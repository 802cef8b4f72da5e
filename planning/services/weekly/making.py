"""Makes a week's report, and stores it as a new version if it differs from the last."""

import datetime as dt
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import prefetch_related_objects

from planning.models import Run, WeeklyReport
from stations import units
from stations.models import System

from ..results.measuring import measure_days
from . import tables, wording
from .figures import Week, days_from, load_week
from .tables import estimate, whole
from .weeks import ONE_WEEK, past_week

Progress = Callable[[float, str], None]


def make_report(
    system: System, date: dt.date, progress: Progress = lambda *_: None, run: Run | None = None
) -> tuple[WeeklyReport, bool]:
    """The report on the week of `date`, and whether it is a new version."""
    monday = past_week(system, date)
    both_weeks = days_from(monday - ONE_WEEK, 14)
    measure_days(system, lambda share, doing: progress(share / 2, doing), among=both_weeks)
    prefetch_related_objects([system], "contract_rules")  # a rule's name looks at the others
    progress(0.5, "Replaying the week")
    week = load_week(system, monday).replayed()
    progress(0.75, "Replaying the week before")
    before = load_week(system, monday - ONE_WEEK).as_baseline()
    with units.override(system.units):
        content = _content(week, before)
    with transaction.atomic():
        if run:
            run.hold()
        System.objects.select_for_update(no_key=True).get(pk=system.pk)  # one version at a time
        last = system.weekly_reports.filter(week=monday).first()
        if last and last.content == content:
            return last, False
        version = last.version + 1 if last else 1
        return system.weekly_reports.create(week=monday, version=version, content=content), True


def _content(week: Week, before: Week) -> dict[str, Any]:
    """What a report says. Stored reports keep these keys, so templates must go on reading them."""
    return {
        "system": week.system.name,
        "period": wording.period_in_words(min(week.days)),
        "summary": wording.summary(week, before),
        "gaps": wording.gaps(week, before),
        "headlines": _headlines(week, before),
        "tables": [asdict(table) for table in tables.tables(week, before)],
        "notes": list(wording.notes(week, before)),
        "goal": week.system.service_level,
        "levels": _daily_levels(week),
        "levels_before": _daily_levels(before),
        "replayed_days": [
            [day["date"], round(day["no_trucks"]), round(day["actual"])]
            for day in week.replayed_days
        ],
    }


def _daily_levels(week: Week) -> list[float | None]:
    levels = (figures.service_level for figures in week.days.values())
    return [level and round(level, 1) for level in levels]


def _headlines(week: Week, before: Week) -> list[list[str]]:
    """The main figures, each as its name, its value and that of the week before, if known."""
    earlier = _main_figures(before)
    return [[name, value, earlier.get(name, "")] for name, value in _main_figures(week).items()]


def _main_figures(week: Week) -> dict[str, str]:
    figures = {}
    if (level := week.total.service_level) is not None:
        figures["Service level"] = wording.percent(level)
        figures["Failures"] = estimate(week.total.failures)
        if week.breaches_by_rule:
            figures["Breaches"] = whole(week.breaches.breaches)
    if week.work:
        figures["Crews' stops"] = tables.stops_made(week.work)
    if week.work and week.replayed_days:
        saved = estimate(week.work["saved"]["failures"])
        figures["Failures avoided"] = saved if week.saved_clearly else "unclear"
    return figures

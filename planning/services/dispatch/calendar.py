"""Reads and sets whether a date is planned as a working day or a day off."""

import datetime as dt
from dataclasses import dataclass

from django.db import transaction

from planning.models import Plan
from planning.models.learning import DayKind
from stations.models import System

from ..loading.day import require_plannable
from ..loading.demand.learning import days_off_in
from .orders import call_for_replan


@dataclass(frozen=True)
class CalendarEntry:
    date: dt.date
    kind: DayKind
    set_by_staff: bool


def calendar_entry(system: System, date: dt.date) -> CalendarEntry:
    require_plannable(date)
    is_set = system.calendar.filter(date=date).exists()
    return CalendarEntry(date, DayKind.of(days_off_in(system)(date)), is_set)


@transaction.atomic
def set_day_kind(system: System, date: dt.date, kind: str | None) -> CalendarEntry:
    """Set a date's kind, and replan plans that differ. None goes by weekday and holidays."""
    require_plannable(date)
    if kind:
        system.calendar.update_or_create(date=date, defaults={"kind": DayKind(kind)})
    else:
        system.calendar.filter(date=date).delete()
    entry = calendar_entry(system, date)
    for plan in system.plans.filter(date=date).exclude(state=Plan.State.SUPERSEDED):
        if plan.demand.get("kind_of_day") != entry.kind:
            reason = f"The date was set to a {str(entry.kind.label).lower()}"
            call_for_replan(plan, reason)
    return entry

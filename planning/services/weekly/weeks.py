"""Which weeks can be reported on, and which are due. A week is named by its Monday."""

import datetime as dt

from planning.engine.support.errors import PlanningError
from planning.models import Schedule
from planning.models.weekly import monday_of
from stations.models import System

ONE_WEEK = dt.timedelta(weeks=1)
# After a longer outage, older weeks are left for a manager to make.
WEEKS_MADE_UP = 4
FIRST_YEAR = 1990


def last_week(system: System, now: dt.datetime | None = None) -> dt.date:
    """The latest week whose service is over."""
    return monday_of(system.service_date(now)) - ONE_WEEK


def past_week(system: System, date: dt.date) -> dt.date:
    """The week of a date. Raises PlanningError unless that week is over."""
    if date.year < FIRST_YEAR:
        raise PlanningError(f"{date} is before {FIRST_YEAR}. Check the year.")
    if monday_of(date) > (latest := last_week(system)):
        sunday = latest + dt.timedelta(days=6)
        raise PlanningError(f"The week of {date} is not over yet. Choose a day up to {sunday}.")
    return monday_of(date)


def weeks_due(schedule: Schedule, now: dt.datetime) -> list[dt.date]:
    """The recent weeks whose report's time has come since it was switched on, oldest first."""
    if not schedule.weekly_report:
        return []
    latest = last_week(schedule.system, now)
    weeks = (latest - age * ONE_WEEK for age in reversed(range(WEEKS_MADE_UP)))
    since = schedule.report_enabled_at
    return [week for week in weeks if since <= schedule.report_moment(week) <= now]

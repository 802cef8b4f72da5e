"""Finds the days that a system's records cover, and so the days that a study can replay."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

from planning.services.loading.day import service_day
from planning.services.results.totals import trip_period
from stations.models import StatusReading, System
from stations.readings import newest_time, oldest_time

USUAL_DAYS = 7
ONE_DAY = dt.timedelta(days=1)
# The share of a day that may lack readings at either end. A file may hold only those that changed,
# and little changes by night.
QUIET_SHARE = 1 / 3


class Period(NamedTuple):
    first: dt.date
    last: dt.date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


def overlap(one: Period | None, other: Period | None) -> Period | None:
    if one is None or other is None:
        return None
    shared = Period(max(one.first, other.first), min(one.last, other.last))
    return shared if shared.days > 0 else None


def span(*periods: Period | None) -> Period | None:
    dates = [date for period in periods for date in period or ()]
    return Period(min(dates), max(dates)) if dates else None


@dataclass(frozen=True)
class Records:
    trips: Period | None
    readings: Period | None  # the whole, finished days only
    yesterday: dt.date

    @classmethod
    def of(cls, system: System) -> "Records":
        trips, yesterday = trip_period(system), system.service_date() - ONE_DAY
        readings = overlap(_reading_period(system), Period(dt.date.min, yesterday))
        return cls(Period(*trips) if trips else None, readings, yesterday)

    @property
    def riders(self) -> Period | None:
        """The days for which riders are recorded, or can be drawn from readings."""
        return span(self.trips, self.readings)

    def last_week(self, within: Period | None) -> Period | None:
        """The period's last finished days that leave at least as many days to learn from."""
        if within is None or self.riders is None:
            return None
        last = min(within.last, self.yesterday)
        days = min(USUAL_DAYS, within.days, max(1, (last - self.riders.first).days // 2))
        return Period(last - dt.timedelta(days - 1), last)

    def week_to_compare(self) -> Period | None:
        """The last week with readings and trips, or with readings alone if that is longer."""
        weeks = map(self.last_week, (overlap(self.trips, self.readings), self.readings))
        return max(filter(None, weeks), key=lambda week: week.days, default=None)


def _reading_period(system: System) -> Period | None:
    readings = StatusReading.objects.all()
    oldest, newest = oldest_time(system, readings), newest_time(system, readings)
    if oldest is None or newest is None:
        return None
    first, last = (service_day(system, system.service_date(at)) for at in (oldest, newest))
    return Period(
        first.date + ONE_DAY * (first.elapsed(oldest) > first.seconds * QUIET_SHARE),
        last.date - ONE_DAY * (last.elapsed(newest) < last.seconds * (1 - QUIET_SHARE)),
    )

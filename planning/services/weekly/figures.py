"""Gathers a week's figures from Results and from the replay of the crews' work."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from planning.engine.support.columns import summed
from planning.engine.support.errors import PlanningError
from stations.models import System

from ..comparison import work_saved
from ..loading.day import service_day
from ..results import breaches, totals
from ..results.breaches import Total
from ..results.totals import Figures, StationResult

NO_BREACHES = Total(0, 0, 0)
# A day whose readings cover less of its stations' service time is named as incomplete.
FULL_COVERAGE = 0.9
# A week that is covered less than this would mislead as the one to compare with.
COMPARABLE_COVERAGE = 0.5


def days_from(monday: dt.date, count: int = 7) -> list[dt.date]:
    return [monday + dt.timedelta(days=n) for n in range(count)]


@dataclass(frozen=True)
class Week:
    system: System
    days: dict[dt.date, Figures]  # all seven
    stations: list[StationResult]  # those with readings, most failures first
    breaches_by_day: dict[dt.date, Total]
    breaches_by_rule: dict[Any, Total]  # by `ContractRule`; empty without a contract
    work: dict[str, Any] | None = None  # the JSON of `work_saved`
    why_no_work: str = ""

    @cached_property
    def total(self) -> Figures:
        return Figures.total(list(self.days.values()))

    @property
    def breaches(self) -> Total:
        return summed(NO_BREACHES, *self.breaches_by_rule.values())

    @property
    def stations_at_goal(self) -> int:
        levels = (each.figures.service_level or 0 for each in self.stations)
        return sum(level >= self.system.service_level for level in levels)

    @property
    def unread_days(self) -> list[dt.date]:
        return [date for date, figures in self.days.items() if not figures.minutes_seen]

    @property
    def coverage(self) -> dict[dt.date, float]:
        """The share of the stations' service time that readings cover, on each day with any."""
        return {
            date: 60 * seen / service_day(self.system, date).seconds / len(self.stations)
            for date, figures in self.days.items()
            if (seen := figures.minutes_seen)
        }

    @property
    def partly_read_days(self) -> dict[dt.date, float]:
        return {date: share for date, share in self.coverage.items() if share < FULL_COVERAGE}

    @property
    def tripless_days(self) -> list[dt.date]:
        return [date for date, figures in self.days.items() if not figures.rentals]

    @property
    def replayed_days(self) -> list[dict[str, Any]]:
        """The replay's failures on each day with readings, if crews did any work."""
        if not (self.work and self.work["actual"]["stops"]):
            return []
        unread = set(map(str, self.unread_days))
        return [day for day in self.work["days"] if day["date"] not in unread]

    @property
    def saved_clearly(self) -> bool:
        """Whether the difference that the crews' work made lies beyond the margin of error."""
        if not (self.work and self.replayed_days):
            return False
        return abs(self.work["saved"]["failures"]) > self.work["saved"]["margin"]

    def replayed(self) -> "Week":
        """The week, with what its work saved or the reason why that is not known."""
        try:
            return replace(
                self, work=work_saved(self.system, min(self.days), max(self.days)).as_json()
            )
        except PlanningError as error:
            return replace(self, why_no_work=str(error))

    def as_baseline(self) -> "Week":
        """The week to compare with: replayed, or else without its readings if they are too few."""
        if sum(self.coverage.values()) / len(self.days) >= COMPARABLE_COVERAGE:
            return self.replayed()
        days = {
            date: replace(figures, minutes_seen=0, unusable_bike_minutes=0)
            for date, figures in self.days.items()
        }
        return replace(self, days=days, stations=[])


def load_week(system: System, monday: dt.date) -> Week:
    """The figures of a week whose days have been measured."""
    dates = days_from(monday)
    period = dates[0], dates[-1]
    recorded = {day.date: day.figures for day in totals.by_day(system, *period)}
    stations = [each for each in totals.by_station(system, *period) if each.figures.minutes_seen]
    stations.sort(key=lambda each: (-each.figures.failures, each.figures.service_level))
    breached = breaches.in_period(system, *period)
    by_day, by_rule = (
        breaches.totals_by("day__date", breached),
        breaches.rule_totals(system, breached),
    )
    days = {date: recorded.get(date, Figures()) for date in dates}
    return Week(system, days, stations, by_day, by_rule)

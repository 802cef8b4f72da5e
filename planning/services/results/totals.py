"""A period's results by day, station and month, each in a fixed number of queries."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from django.db.models import Count, F, Max, Min, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import DOCK_FLAT, UPKEEP_REPORTED
from planning.engine.support.columns import summed
from stations import clock
from stations.directory import directory_of
from stations.models import Station, StatusReading, System
from stations.readings import newest_time, oldest_time

from ...models import Plan, StationDay, Stop, SystemDay
from ...models.results import TALLIED

ONE_DAY = dt.timedelta(days=1)
USUAL_DAYS = 28
FROM_READINGS = (
    *("minutes_seen", "minutes_empty", "minutes_full", "times_empty", "times_full"),
    *("service_level", "lost_rentals", "failed_returns"),
)
BY_KIND = (
    *("minutes_kinds_seen", "minutes_no_electric", "minutes_no_classic"),
    *("electric_level", "classic_level"),
)


@dataclass
class Figures:
    """The totals of a day or a station: the fields of `Tally`, then the published plans' work."""

    rentals: int = 0
    returns: int = 0
    minutes_seen: float = 0
    minutes_empty: float = 0
    minutes_full: float = 0
    times_empty: int = 0
    times_full: int = 0
    usable_bike_minutes: float = 0
    unusable_bike_minutes: float = 0
    lost_rentals: float = 0
    failed_returns: float = 0
    minutes_kinds_seen: float = 0
    minutes_no_electric: float = 0
    minutes_no_classic: float = 0
    stops_planned: int = 0
    stops_done: int = 0
    stops_skipped: int = 0
    upkeep: Counter[str] = field(default_factory=Counter)  # by the tasks' keys in a report
    km_planned: float = 0
    km_done: float = 0

    @classmethod
    def total(cls, parts: list[Self]) -> Self:
        return summed(cls(), *parts)

    @property
    def failures(self) -> float:
        return self.lost_rentals + self.failed_returns

    @property
    def has_upkeep(self) -> bool:
        return any(self.upkeep.values())

    @property
    def flat_moved(self) -> int:
        """The flat bikes that crews took or docked. One that had both done counts twice."""
        return self.upkeep[DOCK_FLAT.reported]

    @property
    def scope(self) -> Scope:
        """The scope whose tasks are shown with these figures, if they have any upkeep."""
        return Scope.UPKEEP | Scope.CHARGING if self.flat_moved else Scope.UPKEEP

    @property
    def stops_unreported(self) -> int:
        return self.stops_planned - self.stops_done - self.stops_skipped

    @property
    def service_level(self) -> float | None:
        """The percentage of the time seen in which there was both a bike and a free dock."""
        if not self.minutes_seen:
            return None
        return 100 * (1 - (self.minutes_empty + self.minutes_full) / self.minutes_seen)

    def kind_level(self, kind: BikeKind) -> float | None:
        """The percentage of the time with a bike of this kind, while the readings told kinds."""
        if not self.minutes_kinds_seen:
            return None
        absent = self.minutes_no_electric if kind == BikeKind.ELECTRIC else self.minutes_no_classic
        return 100 * (1 - absent / self.minutes_kinds_seen)

    @property
    def electric_level(self) -> float | None:
        return self.kind_level(BikeKind.ELECTRIC)

    @property
    def classic_level(self) -> float | None:
        return self.kind_level(BikeKind.CLASSIC)

    @property
    def kinds_seen_percent(self) -> float:
        return 100 * self.minutes_kinds_seen / self.minutes_seen if self.minutes_seen else 0

    @property
    def has_both_kinds(self) -> bool:
        """Whether the readings showed a bike of each kind at some time."""
        return bool(self.electric_level and self.classic_level)

    @property
    def rideable(self) -> float | None:
        """The percentage of docked bikes that could be ridden, where the feed counts the others."""
        docked = self.usable_bike_minutes + self.unusable_bike_minutes
        return 100 * self.usable_bike_minutes / docked if docked else None

    def told(self, name: str) -> float | None:
        """A figure by its name, or None where there were no readings to tell it."""
        if name in (*FROM_READINGS, "failures") and not self.minutes_seen:
            return None
        if name in BY_KIND and not self.minutes_kinds_seen:
            return None
        return self.upkeep[name] if name in UPKEEP_REPORTED else getattr(self, name)


def shows_kinds(system: System, total: Figures) -> bool:
    """Whether a period has figures by kind. In a mixed fleet, one kind may be absent throughout."""
    return total.has_both_kinds or bool(total.minutes_kinds_seen and directory_of(system).has_kinds)


@dataclass(frozen=True)
class DayResult:
    date: dt.date
    figures: Figures
    first_plan: Plan | None  # the one whose expectations cover the whole day


@dataclass(frozen=True)
class StationResult:
    station: Station
    figures: Figures


def by_day(system: System, first: dt.date, last: dt.date) -> list[DayResult]:
    """The days on which anything was recorded or planned."""
    measured = system.measured_days.filter(date__range=(first, last))
    figures = _join(_tallies(measured, F("date")), _work(system, first, last, "route__plan__date"))
    published = system.plans.filter(date__range=(first, last), published_at__isnull=False)
    plans = {plan.date: plan for plan in published.order_by("-version").defer("notes", "reason")}
    return [
        DayResult(date, figures.get(date, Figures()), plans.get(date))
        for date in sorted(figures.keys() | plans.keys())
        if date in plans or figures[date] != Figures()
    ]


def by_station(system: System, first: dt.date, last: dt.date) -> list[StationResult]:
    measured = StationDay.objects.filter(day__system=system, day__date__range=(first, last))
    figures = _join(_tallies(measured, F("station")), _work(system, first, last, "station"))
    stations = system.stations.all()
    return [StationResult(each, figures[each.pk]) for each in stations if each.pk in figures]


# Each puts the stations that need attention first.
ORDERS: dict[str, Callable[[Figures], float]] = {
    "failures": lambda figures: -figures.failures,
    "level": lambda figures: _unknown_last(figures.service_level),
    "electric": lambda figures: _unknown_last(figures.electric_level),
    "classic": lambda figures: _unknown_last(figures.classic_level),
    "empty": lambda figures: -figures.minutes_empty,
    "full": lambda figures: -figures.minutes_full,
    "rentals": lambda figures: -figures.rentals,
    "returns": lambda figures: -figures.returns,
    "stops": lambda figures: -figures.stops_planned,
}


def sort_stations(stations: list[StationResult], order: str) -> str:
    """Sort by one of the `ORDERS`, or else by the most telling one, and return its name."""
    if order not in ORDERS:
        order = "failures" if any(each.figures.minutes_seen for each in stations) else "rentals"
    stations.sort(key=lambda each: ORDERS[order](each.figures))
    return order


def _unknown_last(level: float | None) -> float:
    return math.inf if level is None else level


@dataclass(frozen=True)
class MonthResult:
    month: dt.date
    days: int
    figures: Figures  # but for the plans' work


def by_month(system: System) -> list[MonthResult]:
    """How often stations ran empty or full, as in the paper's Figure 1."""
    seen = system.measured_days.filter(minutes_seen__gt=0)
    by_name = (Sum(name) for name in TALLIED)
    months = seen.values_list(TruncMonth("date")).annotate(Count("pk"), *by_name)
    return [
        MonthResult(month, days, Figures(**dict(zip(TALLIED, sums, strict=True))))
        for month, days, *sums in sorted(months)
    ]


def trip_period(system: System) -> tuple[dt.date, dt.date] | None:
    """The service dates of the first and the last trip."""
    starts = system.trips.order_by("started_at").values_list("started_at", flat=True)
    first, last = starts.first(), starts.last()
    return (system.service_date(first), system.service_date(last)) if first and last else None


def recorded_period(system: System) -> tuple[dt.date, dt.date] | None:
    """The first and the last finished day that has trips, readings or a published plan."""
    today = system.service_date(clock.now())
    opening = dt.datetime.combine(today, system.opens, system.zone)
    published = system.plans.filter(state=Plan.State.PUBLISHED, date__lt=today)
    # Today's plan and readings say nothing of yesterday, which may lie years after the last trip.
    readings = StatusReading.objects.filter(at__lt=opening)
    read = filter(None, (oldest_time(system, readings), newest_time(system, readings)))
    dates = [
        *(trip_period(system) or ()),
        *map(system.service_date, read),
        *filter(None, published.aggregate(Min("date"), Max("date")).values()),
    ]
    yesterday = today - ONE_DAY
    if not dates or min(dates) > yesterday:
        return None
    return min(dates), min(max(dates), yesterday)


def last_days(days: int, first: dt.date, last: dt.date) -> tuple[dt.date, ...]:
    """The end of a period, of at most so many days."""
    return max(first, last - dt.timedelta(days - 1)), last


def unmeasured_dates(system: System) -> list[dt.date]:
    """The recorded dates that are not measured yet, newest first, as people look at those."""
    period = recorded_period(system)
    if period is None:
        return []
    first, last = period
    measured = measured_dates(system)
    dates = (last - n * ONE_DAY for n in range((last - first).days + 1))
    return [date for date in dates if date not in measured]


def unmeasured_between(system: System, first: dt.date, last: dt.date) -> list[dt.date]:
    return sorted(date for date in unmeasured_dates(system) if first <= date <= last)


def measured_dates(system: System) -> set[dt.date]:
    return set(system.measured_days.filter(awaits_kinds=False).values_list("date", flat=True))


Sums = dict[Any, dict[str, Any]]


def _tallies(rows: QuerySet[SystemDay] | QuerySet[StationDay], key: F) -> Sums:
    sums = rows.values_list(key).annotate(*(Sum(name) for name in TALLIED))
    return {key: dict(zip(TALLIED, values, strict=True)) for key, *values in sums}


def _work(system: System, first: dt.date, last: dt.date, key: str) -> Sums:
    done = Q(state=Stop.State.DONE)
    stops = Stop.objects.filter(
        route__plan__system=system,
        route__plan__date__range=(first, last),
        route__plan__state=Plan.State.PUBLISHED,
    )
    sums = stops.values(key).annotate(
        stops_planned=Count("pk"),
        stops_done=Count("pk", filter=done),
        stops_skipped=Count("pk", filter=Q(state=Stop.State.SKIPPED)),
        km_planned=Sum("drive_km"),
        km_done=Sum("drive_km", filter=done, default=0),
        **{name: Sum(name, default=0) for name in UPKEEP_REPORTED},
    )
    for row in sums:
        row["upkeep"] = Counter({name: row.pop(name) for name in UPKEEP_REPORTED})
    return {row.pop(key): row for row in sums}


def _join(tallies: Sums, work: Sums) -> dict[Any, Figures]:
    return {key: Figures(**tallies.get(key, {}), **work.get(key, {})) for key in tallies | work}

"""Learns a day's demand from the sums of the days before it, or finds it in the cache."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import Enum, auto

import numpy as np

from planning.engine.learning.demand.by_kind import KindRecords
from planning.engine.learning.demand.calendar import IsDayOff, days_off
from planning.engine.learning.demand.learned import Learned
from planning.engine.learning.demand.learning import Readings, forecast_demand
from planning.engine.learning.demand.records import Periods
from planning.engine.model.clock import ServiceDay
from planning.models import DaySum, ForecastTrial
from planning.models.learning import DayKind
from stations.models import Station, System
from stations.readings import has_readings

from .cache import DemandCache
from .records import Records
from .rows import has_riders, readings_between, stations_ridden
from .sums import ONE_DAY, load_records, midnight, stored_sums, sum_up_days
from .unusual import unusual_periods

# One day in every four weeks of the two years before tells a retired station from a new one.
OLDER_DAYS = [dt.timedelta(weeks=weeks) for weeks in range(4, 105, 4)]
# A change to so few of the days, such as yesterday's trips, can wait for the next day's plan.
SHARE_NOT_WORTH_RELEARNING = 0.1
STOCK_ALONE_WINDOW = dt.timedelta(hours=36)  # so that a first plan may be for tomorrow


class Freshness(Enum):
    """How far a caller goes to have demand that agrees with the stored history."""

    AUDITED = auto()  # a day's plan: every day's sum is checked against its rows
    CURRENT = auto()  # a replan: only the days that imports, undoing or merges have touched
    AS_PLANNED = auto()  # a request: what the date was last planned with, whatever has changed


def days_off_in(system: System) -> IsDayOff:
    return days_off(system.zone, system.holiday_region, _calendar(system, dt.date.min, dt.date.max))


def _calendar(system: System, first: dt.date, last: dt.date) -> dict[dt.date, bool]:
    set_by_staff = system.calendar.filter(date__range=(first, last))
    return {row.date: row.kind == DayKind.OFF for row in set_by_staff}


def load_learned(
    system: System,
    stations: Sequence[Station],
    day: ServiceDay,
    freshness: Freshness = Freshness.AUDITED,
) -> Learned:
    """Learn from the days before the day's date, or recall what was learned from the same."""
    cache = DemandCache(system, day, stations)
    if freshness is Freshness.AS_PLANNED and (learned := cache.latest()):
        return learned
    is_replan = freshness is Freshness.CURRENT and not cache.is_empty()
    if is_replan and (days := stored_sums(system, day.date)) is not None:
        learned = _recalled(cache, _Inputs.of(system, stations, day, days), is_replan)
        if learned:
            return learned
    inputs = _Inputs.of(system, stations, day, sum_up_days(system, day.date, audit=not is_replan))
    learned = _recalled(cache, inputs, is_replan)
    return learned or cache.keep(inputs.facts(), inputs.day_checksums(), inputs.learn())


def _recalled(cache: DemandCache, inputs: "_Inputs", is_replan: bool) -> Learned | None:
    days = inputs.day_checksums()
    differing = int(len(days) * SHARE_NOT_WORTH_RELEARNING) if is_replan else 0
    return cache.find(inputs.facts(), days, differing=differing)


@dataclass(frozen=True)
class _Inputs:
    system: System
    stations: Sequence[Station]
    day: ServiceDay
    days: Sequence[DaySum]
    calendar: dict[dt.date, bool]
    unusual: list[tuple[int, int, int]]

    @classmethod
    def of(
        cls, system: System, stations: Sequence[Station], day: ServiceDay, days: Sequence[DaySum]
    ) -> "_Inputs":
        first = (days[0].date if days else day.date) - ONE_DAY
        calendar = _calendar(system, first, day.date + ONE_DAY)
        unusual = unusual_periods(system, stations, midnight(system, first), day.start)
        return cls(system, stations, day, days, calendar, unusual)

    def day_checksums(self) -> list[str]:
        return [f"{day.date} {day.checksum} {day.polled_checksum}" for day in self.days]

    def facts(self) -> object:
        """Everything beside the days' sums that learning depends on."""
        return (
            (self.system.holiday_region, self.calendar, self.unusual),
            [(s.pk, s.lat, s.lon, has_riders(s), s.closed) for s in self.stations],
            (self.system.other_kind_percent, self.system.learns_other_kind),
            bool(self.days) or self._has_feed(),
        )

    def learn(self) -> Learned:
        stations, records = self.stations, load_records(self.days).among(self.stations)
        docks = np.array([(s.docks or 0) * has_riders(s) for s in stations])
        is_read = len(records.changes) or self._has_feed()
        learned = forecast_demand(
            records.trips,
            self.day,
            np.array([station.lat or 0 for station in stations]),
            np.array([station.lon or 0 for station in stations]),
            holiday_region=self.system.holiday_region,
            outages=records.outages,
            closed=[n for n, s in enumerate(stations) if s.closed or not has_riders(s)],
            in_service=self._in_service(),
            readings=Readings(docks, records.changes, records.unseen) if is_read else None,
            unusual=Periods(*np.array(self.unusual, dtype=np.int64).reshape(-1, 3).T),
            used_long_ago=self._used_long_ago(records),
            calendar=self.calendar,
            kind_records=KindRecords(
                records.offers, self.system.other_kind_percent / 100, self.system.learns_other_kind
            ),
        )
        if learned.trial:
            figures = asdict(learned.trial) | {"outages": len(records.outages)}
            ForecastTrial.objects.update_or_create(
                system=self.system, date=self.day.date, defaults=figures
            )
        return learned

    def _has_feed(self) -> bool:
        """Whether the day's stock is known, which is enough for a first plan."""
        return has_readings(self.system, self.day.start - STOCK_ALONE_WINDOW, self.day.end)

    def _in_service(self) -> list[int]:
        until = midnight(self.system, self.day.date)
        open_ones = readings_between(self.system, until - ONE_DAY, until).filter(is_open=True)
        return self._positions(set(open_ones.values_list("station", flat=True).distinct()))

    def _used_long_ago(self, records: Records) -> list[int]:
        ends = (records.trips.origin, records.trips.destination, records.changes.station)
        used = np.zeros(len(self.stations) + 1, dtype=bool)  # the last cell takes NOWHERE
        for stations in ends:
            used[stations] = True
        unused = [s.pk for n, s in enumerate(self.stations) if has_riders(s) and not used[n]]
        if not (unused and self.days):
            return []
        oldest = midnight(self.system, self.days[0].date)
        samples = [(oldest - age, oldest - age + ONE_DAY) for age in OLDER_DAYS]
        return self._positions(stations_ridden(self.system, unused, samples))

    def _positions(self, keys: set[int]) -> list[int]:
        return [n for n, station in enumerate(self.stations) if station.pk in keys]

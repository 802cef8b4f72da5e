"""Each station's broken bikes and low batteries, pieced together from whoever tells of them.

A feed may give only a number of disabled bikes. The feed's docked vehicles, the operator's own
system and the crews say why they are disabled, and know of some that the feed still offers.
"""

import datetime as dt
from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import NamedTuple

from django.db import transaction

from .charging import not_charging, time_to_charge
from .directory import directory_of
from .models import StatusReading, System, UpkeepCount
from .ranges import MOST_DOCKS
from .readings import LONG_AGO, latest_readings, latest_rows
from .revisions import Part, revise

# A reading older than this is not set against a count.
COMPARABLE = dt.timedelta(hours=12)
# A count that neither the feed nor anyone else has followed up for this long is forgotten.
COUNT_HOLDS = dt.timedelta(days=7)
# So the operator's counts are stored anew this often, even if they have not changed.
RESTATED_AFTER = dt.timedelta(days=1)
RISES = ("unusable", "broken", "flat")


class UpkeepBacklog(NamedTuple):
    """A station's bikes that need a crew: an `UpkeepCount`'s fields, and how news changes them."""

    broken: int = 0
    flat: int = 0
    low: int = 0
    unexplained: int = 0
    dismissed: int = 0
    offered_broken: int = 0
    offered_flat: int = 0
    not_bikes: int = 0

    @classmethod
    def of(cls, count: UpkeepCount | None) -> "UpkeepBacklog":
        return cls._make(_fields_of(count)) if count else cls()

    @property
    def unusable(self) -> int:
        return self.broken + self.flat + self.unexplained + self.dismissed

    @property
    def offered(self) -> int:
        return self.offered_broken + self.offered_flat

    @property
    def disabled(self) -> int:
        """The vehicles that a feed counts as disabled."""
        return self.unusable - self.offered + self.not_bikes

    @property
    def has_work(self) -> bool:
        return bool(self.broken or self.flat or self.low or self.unexplained)

    def with_status(self, reading: StatusReading) -> "UpkeepBacklog":
        """The backlog after a status reading. Known bikes are the first to be newly disabled."""
        if not (reading.is_open or reading.bikes or reading.disabled_bikes):
            return self  # the zeros of a system that is shut
        if not (reading.disabled_bikes or any(self)):
            return self  # as at most stations
        backlog = self.within(reading.bikes)
        if reading.disabled_bikes is None:
            return backlog
        rise = reading.disabled_bikes - backlog.disabled
        if rise >= 0:
            (broken, flat), new = _take(rise, backlog.offered_broken, backlog.offered_flat)
            return backlog._replace(
                offered_broken=broken, offered_flat=flat, unexplained=backlog.unexplained + new
            )
        return backlog._fewer(-rise)

    def _fewer(self, count: int) -> "UpkeepBacklog":
        """The backlog with so many fewer disabled vehicles. Those least known go first."""
        (not_bikes, unexplained, flat, broken, dismissed), _ = _take(
            count,
            self.not_bikes,
            self.unexplained,
            self.flat - self.offered_flat,
            self.broken - self.offered_broken,
            self.dismissed,
        )
        return self._replace(
            unexplained=unexplained,
            flat=flat + self.offered_flat,
            broken=broken + self.offered_broken,
            dismissed=dismissed,
            not_bikes=not_bikes,
        )

    def with_not_bikes(self, count: int) -> "UpkeepBacklog":
        """The backlog once so many disabled vehicles turn out to be scooters or the like."""
        pooled = self._replace(unexplained=self.unexplained + self.not_bikes, not_bikes=0)
        return pooled._fewer(count)._replace(not_bikes=count)

    def within(self, bikes: int) -> "UpkeepBacklog":
        """The backlog without the rentable bikes beyond this many, which were ridden away."""
        gone = max(self.low + self.offered - bikes, 0)
        (low, flat, broken), _ = _take(gone, self.low, self.offered_flat, self.offered_broken)
        return self._replace(
            low=low,
            flat=self.flat - self.offered_flat + flat,
            broken=self.broken - self.offered_broken + broken,
            offered_flat=flat,
            offered_broken=broken,
        )

    def counted(self, reading: StatusReading | None, **counts: int) -> "UpkeepBacklog":
        """The backlog after a count of `broken`, `flat` or `low` bikes, fitted to the reading."""
        backlog = self._replace(**counts)
        if reading is None or reading.disabled_bikes is None:
            return UpkeepBacklog(backlog.broken, backlog.flat, backlog.low)
        not_bikes = min(self.not_bikes, reading.disabled_bikes)
        known, disabled = backlog.broken + backlog.flat, reading.disabled_bikes - not_bikes
        (broken, flat), unexplained = _take(disabled, backlog.broken, backlog.flat)
        dismissed = min(self.dismissed, max(disabled - known, 0))
        return UpkeepBacklog(
            *backlog[:3], unexplained - dismissed, dismissed, broken, flat, not_bikes
        )

    def after_work(self, swapped: int, collected: int) -> "UpkeepBacklog":
        """The backlog after a crew's work. The emptiest batteries are swapped first."""
        (broken, unexplained, dismissed), _ = _take(
            collected, self.broken, self.unexplained, self.dismissed
        )
        (flat, unexplained, low), _ = _take(swapped, self.flat, unexplained, self.low)
        offered = min(self.offered_broken, broken), min(self.offered_flat, flat)
        return UpkeepBacklog(broken, flat, low, unexplained, dismissed, *offered, self.not_bikes)

    def after_moving_flat(self, taken: int, docked: int) -> "UpkeepBacklog":
        """The backlog after a crew has taken flat bikes away, or docked some to charge."""
        (flat, unexplained, dismissed), _ = _take(
            taken, self.flat, self.unexplained, self.dismissed
        )
        return self._replace(
            flat=flat + docked,
            unexplained=unexplained,
            dismissed=dismissed,
            offered_flat=min(self.offered_flat, flat),
        )

    def at_charger(self, stuck: int) -> "UpkeepBacklog":
        """The backlog at a charging station, where `flat` means charging, and none is low.

        The `stuck` bikes have been disabled for longer than it takes to charge one.
        """
        (unexplained, flat), _ = _take(stuck, self.unexplained, self.flat - self.offered_flat)
        return self._replace(
            broken=self.broken + self.unexplained - unexplained,
            flat=flat + unexplained + self.offered_flat,
            low=0,
            unexplained=0,
            dismissed=self.dismissed + self.flat - self.offered_flat - flat,
        )

    def reopened(self) -> "UpkeepBacklog":
        """The backlog on the next day, when bikes that a crew dismissed get another look."""
        return self._replace(unexplained=self.unexplained + self.dismissed, dismissed=0)

    def found_no_more(self, *, flat: bool, broken: bool) -> "UpkeepBacklog":
        """The backlog after a crew found no more of one kind, so that the rest is of the other."""
        rest = self.unusable - self.offered
        left = rest - self.dismissed
        base = UpkeepBacklog(dismissed=self.dismissed, not_bikes=self.not_bikes)
        if flat and broken:
            return base._replace(dismissed=rest)
        if flat:
            kept = self.offered_broken
            return base._replace(broken=left + kept, offered_broken=kept)
        if broken:
            kept = self.offered_flat
            return base._replace(flat=left + kept, low=self.low, offered_flat=kept)
        return self


_fields_of = attrgetter(*UpkeepBacklog._fields)


def latest_counts(
    system: System, now: dt.datetime, stations: Collection[int] | None = None
) -> dict[int, UpkeepCount]:
    """Each station's last count up to `now`, by its pk."""
    return latest_rows(UpkeepCount, system, stations, LONG_AGO, now)


def present_backlog(count: UpkeepCount | None, reading: StatusReading | None) -> UpkeepBacklog:
    """The last count, brought up to date by a reading that came after it."""
    backlog = UpkeepBacklog.of(count)
    if reading and (not count or reading.at > count.at):
        return backlog.with_status(reading)
    return backlog


def standing_backlogs(
    system: System,
    now: dt.datetime,
    readings: Mapping[int, StatusReading] | None = None,
    *,
    stations: Collection[int] | None = None,
) -> dict[int, UpkeepBacklog]:
    """The present backlog of each station of which something is known, by its pk."""
    if readings is None:
        readings = latest_readings(system, now, now - COMPARABLE, stations=stations)
    counted = {pk for pk, reading in readings.items() if reading.disabled_bikes is not None}
    counts = latest_counts(system, now, stations)
    known = counted | {pk for pk, count in counts.items() if count.at > now - COUNT_HOLDS}
    backlogs = {pk: present_backlog(counts.get(pk), readings.get(pk)) for pk in known}
    waiting = [pk for pk, each in backlogs.items() if each.flat or each.low or each.unexplained]
    places = directory_of(system).stations if waiting else {}
    charging = {pk for pk in waiting if pk in places and places[pk].is_charging_station}
    stuck: dict[int, int] = {}
    if followed := charging & counted:
        stuck = not_charging(system, followed, min(max(readings[n].seen_at for n in followed), now))
    for pk in charging:
        seen_at = readings[pk].seen_at if pk in readings else now
        if pk not in counted and seen_at - counts[pk].at > time_to_charge(system):
            # No feed follows them, so they are taken to be among the station's bikes by now.
            backlogs[pk] = backlogs[pk]._replace(flat=0, offered_flat=0)
        backlogs[pk] = backlogs[pk].at_charger(stuck.get(pk, 0))
    return backlogs


def count_row(
    station_id: int, at: dt.datetime, source: str, backlog: UpkeepBacklog, last: UpkeepCount | None
) -> UpkeepCount:
    """An unsaved count, with its rises since the last one. A station's first count has none."""
    before = UpkeepBacklog.of(last) if last else backlog
    counts = backlog._asdict() | {
        f"new_{name}": max(getattr(backlog, name) - getattr(before, name), 0) for name in RISES
    }
    fitting = {name: min(count, MOST_DOCKS) for name, count in counts.items()}
    return UpkeepCount(station_id=station_id, at=at, source=source, **fitting)


def changed_counts(
    news: Mapping[int, UpkeepBacklog], last: Mapping[int, UpkeepCount], at: dt.datetime, source: str
) -> list[UpkeepCount]:
    """Unsaved rows for the stations whose backlog is not what their last count said."""
    today = at.astimezone(dt.UTC).date()
    earlier = {pk for pk, count in last.items() if count.at.astimezone(dt.UTC).date() < today}
    news = {pk: backlog.reopened() if pk in earlier else backlog for pk, backlog in news.items()}
    news |= {pk: _still_charging(news[pk], last[pk], at) for pk in news.keys() & last.keys()}
    return [
        count_row(pk, at, source, backlog, last.get(pk))
        for pk, backlog in news.items()
        if pk not in last or backlog != UpkeepBacklog.of(last[pk])
    ]


def _still_charging(backlog: UpkeepBacklog, last: UpkeepCount, at: dt.datetime) -> UpkeepBacklog:
    """The backlog in which flat bikes that seem broken now are flat, while they may be charging.

    A feed's list of vehicles may lack a bike that was just docked, or keep it disabled for longer.
    """
    turned = min(backlog.broken - last.broken, last.flat - backlog.flat)
    if turned <= 0 or not last.station.is_charging_station:
        return backlog
    stuck = not_charging(last.station.system, [last.station_id], at).get(last.station_id, 0)
    kept = max(turned - stuck, 0)
    return backlog._replace(broken=backlog.broken - kept, flat=backlog.flat + kept)


def save_counts(counts: list[UpkeepCount]) -> None:
    """Store counts. Of two for one station and moment the later holds, with the rises of both."""
    if not counts:
        return
    twins = UpkeepCount.objects.filter(
        station__in={count.station_id for count in counts}, at__in={count.at for count in counts}
    )
    with transaction.atomic():
        stored = {(twin.station_id, twin.at): twin for twin in twins}
        for count in counts:
            if twin := stored.get((count.station_id, count.at)):
                # What the status took for a new fault may have turned out to be a scooter.
                scooters = max(count.not_bikes - twin.not_bikes, 0)
                twin.new_unusable = max(twin.new_unusable - scooters, 0)
                for name in (f"new_{name}" for name in RISES):
                    both = getattr(count, name) + getattr(twin, name)
                    setattr(count, name, min(both, MOST_DOCKS))
                twin.delete()
        UpkeepCount.objects.bulk_create(counts, ignore_conflicts=True)


def operator_counts(
    system: System, counts: Mapping[int, Mapping[str, int]], at: dt.datetime
) -> list[UpkeepCount]:
    """Unsaved rows for `broken`, `flat` and `low` by station pk. A kind that is left out stays."""
    last, readings = latest_counts(system, at), latest_readings(system, at, at - COMPARABLE)
    news = {
        pk: present_backlog(last.get(pk), readings.get(pk)).counted(readings.get(pk), **given)
        for pk, given in counts.items()
    }
    source = UpkeepCount.Source.OPERATOR
    stale = {pk for pk, count in last.items() if count.at < at - RESTATED_AFTER}
    return [
        count_row(pk, at, source, backlog, last.get(pk))
        for pk, backlog in news.items()
        if pk not in last or pk in stale or backlog != UpkeepBacklog.of(last[pk])
    ]


@transaction.atomic
def record_counts(
    system: System,
    counts: Mapping[int, Mapping[str, int]],
    at: dt.datetime,
    spare: Mapping[int, int],
    spare_electric: Mapping[int, int] | None = None,
) -> None:
    """Store the operator's own counts. A depot's `spare` bikes become a status reading."""
    save_counts(operator_counts(system, counts, at))
    for pk, bikes in spare.items():
        stock = {"bikes": bikes, "ebikes": (spare_electric or {}).get(pk)}
        StatusReading.objects.update_or_create(station_id=pk, at=at, defaults=stock)
    revise(system.pk, Part.STOCK)


def battery_counts(system: System, percents: Collection[float]) -> dict[str, int]:
    flat = sum(percent < system.flat_below_percent for percent in percents)
    return {"flat": flat, "low": sum(p < system.swap_below_percent for p in percents) - flat}


def _take(amount: int, *piles: int) -> tuple[list[int], int]:
    """What stays of each pile when `amount` is taken from them in order, and what they lacked."""
    left = []
    for pile in piles:
        left.append(max(pile - amount, 0))
        amount = max(amount - pile, 0)
    return left, amount

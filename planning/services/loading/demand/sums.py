"""Each day of history is summed up once, and again only if its rows have changed."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.db.models import Count, Q, QuerySet, Sum, Value

from planning.engine.learning.demand.history import DAYS_LEARNED
from planning.engine.learning.demand.records import Periods, StockChanges
from planning.engine.model.trips import Trips
from planning.models import DaySum, Stop
from stations.models import System
from stations.readings import has_readings
from stations.sql import prepared

from .records import Records
from .rows import (
    Epoch,
    latest_record,
    load_visits,
    published_stops,
    readings_between,
    stored_trips,
    trips_between,
)
from .status import POLLS_APART, REACH, load_status_log, room_left
from .thinned import kept_changes

ONE_DAY = dt.timedelta(days=1)
DAYS_SUMMED = DAYS_LEARNED + 1  # a day of service may span two of the calendar
# With fewer trips than this for each change of stock, the day's trip file is only a fragment.
FEWEST_TRIPS_PER_CHANGE = 0.25
BY_KIND = ("kinds", "electric")  # among the sums of trips


def stored_sums(system: System, before: dt.date) -> list[DaySum] | None:
    """The days that `sum_up_days` last gave, or None if anything may have changed since."""
    rows = list(system.day_sums.filter(date__lt=before).defer("arrays"))
    if any(row.is_doubted for row in rows):
        return None
    return [row for row in rows if row.source][:DAYS_SUMMED][::-1]


def sum_up_days(system: System, before: dt.date, *, audit: bool = False) -> list[DaySum]:
    """The latest days with rides, oldest first, across gaps of any length.

    An `audit` checks every day against its rows, and so finds even changes that nobody announced.
    """
    earlier = system.day_sums.filter(date__lt=before)
    stored = {row.date: row for row in earlier.defer("arrays")}
    days: list[DaySum] = []
    while len(days) < DAYS_SUMMED and (date := _latest_date(system, before, stored)):
        row = stored.get(date) or DaySum(system=system, date=date, is_doubted=True)
        if audit or row.is_doubted:
            row = _checked(system, row)
        if row.source:
            days.append(row)
        before = date
    earlier.filter(is_doubted=True).delete()  # too old to be needed, or without records
    return days[::-1]


def keep_sums(system: System, today: dt.date, *, audit: bool) -> None:
    """Have the sums ready that today's plans learn from, and drop the older ones."""
    if days := sum_up_days(system, today, audit=audit):
        system.day_sums.filter(date__lt=days[0].date).delete()


def load_records(days: Sequence[DaySum]) -> Records:
    rows = DaySum.objects.filter(pk__in=[day.pk for day in days]).order_by("date")
    packed = rows.values_list("arrays", flat=True)
    return Records.joined([Records.unpacked(bytes(arrays)) for arrays in packed])


def midnight(system: System, date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), system.zone)


def _latest_date(system: System, before: dt.date, stored: dict[dt.date, DaySum]) -> dt.date | None:
    if before - ONE_DAY in stored:
        return before - ONE_DAY
    latest = latest_record(system, midnight(system, before))
    return latest.astimezone(system.zone).date() if latest else None


def _checked(system: System, row: DaySum) -> DaySum:
    first, last = midnight(system, row.date), midnight(system, row.date + ONE_DAY)
    checksums = _checksums(system, first, last)
    if checksums.items() <= vars(row).items():
        if row.is_doubted:
            DaySum.objects.filter(pk=row.pk).update(is_doubted=False)
        return row
    records = _summed(system, first, last)
    source = DaySum.Source.READINGS if len(records.changes) else DaySum.Source.NONE
    fields = checksums | {
        "source": DaySum.Source.TRIPS if len(records.trips) else source,
        "arrays": records.packed(),
        "is_doubted": False,
    }
    return DaySum.objects.update_or_create(system=system, date=row.date, defaults=fields)[0]


def _summed(system: System, first: dt.datetime, last: dt.datetime) -> Records:
    trips = stored_trips(system, first, last)
    if not has_readings(system, first - REACH, last):
        return replace(Records.joined([]), trips=trips)
    log = replace(load_status_log(system, first, last), thinned=kept_changes(system, first, last))
    stops = published_stops(system, first.date() - ONE_DAY, last.date())
    visits = load_visits(stops.exclude(state=Stop.State.PLANNED))
    changes, offers = log.stock_changes(visits), log.offers()
    offers = offers.outside(log.unseen(visits)) if offers else offers
    if len(trips) >= FEWEST_TRIPS_PER_CHANGE * len(changes):
        return Records(trips, StockChanges.none(), Periods.none(), log.outages(), offers)
    return Records(Trips.none(), changes, log.unseen(visits), log.outages(), offers)


def _checksums(system: System, first: dt.datetime, last: dt.datetime) -> dict[str, str]:
    """Checksums of a day's trips and readings, which adding, removing or moving a row changes."""
    trips, readings = _trip_sums(system.pk, first, last)[0], []
    period = first - REACH, last + POLLS_APART
    if has_readings(system, *period):  # the next query takes long to write, even for no rows
        by_batch = readings_between(system, *period).values_list("batch").order_by("batch")
        sums = Count("pk"), Sum("pk"), Sum("station"), Sum("bikes")
        room, is_open = Sum(room_left(system, first)), Q(is_open=True)
        totals = {"room": room, "open": Count("pk", filter=is_open), "electric": Sum("ebikes")}
        readings = list(by_batch.annotate(*sums, **totals))
    # Kinds count only where there are any, so that sums made without them stay valid.
    trips = {name: total for name, total in trips.items() if total or name not in BY_KIND}
    readings = [row if row[-1] else row[:-1] for row in readings]
    imported, polled = ([r for r in readings if (r[0] is None) == p] for p in (False, True))
    return {"checksum": digest(first, trips, imported), "polled_checksum": digest(polled)}


@prepared
def _trip_sums(system: int, first: dt.datetime, last: dt.datetime) -> QuerySet[Any, Any]:
    """One row, as `aggregate` would give."""
    sums = {"times": Sum(Epoch("started_at") + Epoch("ended_at")), "pk__count": Count("pk")}
    sums |= {f"{name}__sum": Sum(name) for name in ("pk", "start_station", "end_station")}
    sums |= {"kinds": Count("is_electric"), "electric": Sum("pk", filter=Q(is_electric=True))}
    return trips_between(system, first, last).values(all=Value(1)).annotate(**sums).values(*sums)


def digest(*facts: object) -> str:
    return hashlib.blake2s(repr(facts).encode(), digest_size=16).hexdigest()

"""Thinning old polled readings, which a feed brings by the million.

What stays tells exactly when each station was empty, full, without a kind of bike, closed or
unheard. What only the whole readings tell is drawn from them first: the day's results, and its
changes of stock.
"""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import QuerySet

from planning.engine.stock.availability import LONGEST_SILENCE
from planning.engine.support.columns import selected
from planning.models import Schedule
from planning.services.loading.demand.status import POLLS_APART, load_readings
from planning.services.loading.demand.sums import keep_sums, midnight
from planning.services.loading.demand.thinned import keep_changes
from planning.services.loading.stations.upkeep import LEARNED_FROM
from planning.services.results.measuring import measure_days
from stations.models import StatusReading, System, UpkeepCount
from stations.readings import LONG_AGO, oldest_time

DELETED_AT_ONCE = 500  # keeps each write short, since SQLite has one writer
ONE_DAY = dt.timedelta(days=1)


def thin_status(system: System, now: dt.datetime) -> int:
    """Delete what the schedule no longer keeps, and say how many. Imported readings stay."""
    schedule = Schedule.of(system)
    since = schedule.thinned_until or LONG_AGO
    until = days_back(system, now, schedule.keep_status_days)
    if since >= until:
        return 0
    due, first, deleted = StatusReading.objects.filter(batch=None, at__lt=until), since, 0
    while oldest := oldest_time(system, due.filter(at__gte=first)):
        date = oldest.astimezone(system.zone).date()
        first, last = max(first, midnight(system, date)), midnight(system, date + ONE_DAY)
        measure_days(system, among=(date - ONE_DAY, date))
        # The first change after the day is counted from a reading that may now go.
        keep_changes(system, first, last + POLLS_APART)
        deleted += _thin_readings(system, first, last)
        first = last
    counts_stay = max(LEARNED_FROM - dt.timedelta(days=schedule.keep_status_days), dt.timedelta())
    _thin_counts(system, since - counts_stay, until - counts_stay)
    Schedule.objects.filter(pk=schedule.pk).update(thinned_until=until)
    keep_sums(system, system.service_date(now), audit=deleted > 0)
    return deleted


def days_back(system: System, now: dt.datetime, days: int) -> dt.datetime:
    """The midnight so many service days ago, so that records fall due once a night."""
    return midnight(system, system.service_date(now) - dt.timedelta(days=days))


def _thin_readings(system: System, first: dt.datetime, last: dt.datetime) -> int:
    """Delete the polled readings that repeat their station's situation within the same hour."""
    polls = load_readings(system, system.stations.all(), first, last + POLLS_APART)
    polls = selected(polls, polls.is_polled)
    flags = polls.is_open, polls.is_installed, polls.is_renting, polls.is_returning
    stock = polls.bikes == 0, polls.free_docks == 0, polls.disabled_bikes >= 0
    kinds = polls.ebikes >= 0, polls.ebikes == 0, polls.ebikes >= polls.bikes
    hour = polls.station_id, polls.at // 3600
    situation = np.array([*hour, polls.silent_since, *flags, *stock, *kinds])
    is_due = (polls.at >= first.timestamp()) & (polls.at < last.timestamp())
    is_spare = is_due & ~np.diff(situation, prepend=-1).any(axis=0)
    kept = selected(polls, ~is_spare)
    seen = np.maximum.reduceat(polls.seen_at, np.flatnonzero(~is_spare))
    is_last = np.diff(kept.station_id, append=0) != 0
    is_before_gap = is_last | (np.roll(kept.at, -1) - kept.seen_at > LONGEST_SILENCE)
    # A gap must begin where it did, so the reading before it takes its run's last confirmation.
    for pk, second in np.c_[kept.pk, seen][is_before_gap & (seen > kept.seen_at)].tolist():
        StatusReading.objects.filter(pk=pk).update(confirmed_at=LONG_AGO + dt.timedelta(0, second))
    return _delete(StatusReading.objects.all(), polls.pk[is_spare].tolist())


def _thin_counts(system: System, first: dt.datetime, last: dt.datetime) -> None:
    """Delete each station's counts of unusable bikes, except the last of each day."""
    counts = UpkeepCount.objects.filter(station__in=system.stations.values("pk"))
    due = counts.filter(at__gte=first, at__lt=last).order_by("station", "at")
    rows = due.values_list("pk", "station", "at").iterator()
    days = ((pk, (station, at.date())) for pk, station, at in rows)
    _delete(UpkeepCount.objects.all(), [pk for (pk, a), (_, b) in pairwise(days) if a == b])


def _delete(rows: QuerySet[Any], pks: Sequence[int]) -> int:
    for start in range(0, len(pks), DELETED_AT_ONCE):
        rows.filter(pk__in=pks[start : start + DELETED_AT_ONCE]).delete()
    return len(pks)

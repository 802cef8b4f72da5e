"""When a source's file for a day or a month is due, and how long it is waited for."""

import datetime as dt
from typing import NamedTuple

from ingest.models import FileSource

DAY = dt.timedelta(days=1)


class Patience(NamedTuple):
    retry_after: dt.timedelta
    tell_after: dt.timedelta  # counted from when the file was due
    give_up_after: dt.timedelta  # counted from the first try


DAILY = Patience(dt.timedelta(hours=1), dt.timedelta(hours=3), 7 * DAY)
MONTHLY = Patience(dt.timedelta(hours=6), 3 * DAY, 60 * DAY)


def patience(source: FileSource) -> Patience:
    return MONTHLY if source.pattern.is_monthly else DAILY


def due_at(source: FileSource, period: dt.date) -> dt.datetime:
    last_day = source.pattern.after(period) - DAY
    local = dt.datetime.combine(last_day + _delay(source), source.time, source.system.zone)
    return local.astimezone(dt.UTC)


def latest_period(source: FileSource, now: dt.datetime) -> dt.date:
    """The last day or month whose file is due by now."""
    period = source.pattern.period_of(now.astimezone(source.system.zone).date() - _delay(source))
    while due_at(source, period) > now:
        period = source.pattern.period_of(period - DAY)
    return period


def owed_periods(source: FileSource, now: dt.datetime) -> list[dt.date]:
    """The days or months whose files are due. An address without a date has only the latest."""
    last = latest_period(source, now)
    first = source.first_date or latest_period(source, source.created_at)
    if not source.pattern.is_dated:
        return [last] if source.url and first <= last else []
    return list(source.pattern.periods(first, last))


def next_due(source: FileSource, now: dt.datetime) -> dt.datetime | None:
    """When the next file is due. None for a folder whose files have no dates in their names."""
    if not (source.url or source.pattern.is_dated):
        return None
    period = source.pattern.after(latest_period(source, now))
    return due_at(source, max(period, source.pattern.period_of(source.first_date or period)))


def _delay(source: FileSource) -> dt.timedelta:
    return source.delay_days * DAY if source.pattern.is_dated else dt.timedelta()

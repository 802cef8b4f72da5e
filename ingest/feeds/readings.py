"""Store a polled reading only when it says something new, or as a heartbeat."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from django.db import transaction

from ingest.readers.counts import DETAILS, FLAGS, UNKNOWN
from ingest.readers.times import as_datetime
from ingest.storage.duplicates import Rows
from stations.models import StatusReading, System
from stations.readings import HEARTBEAT, latest_readings

# A reading's fields, and their columns in a snapshot.
COLUMNS = {"bikes": "bikes", "free_docks": "free", "is_open": "open"} | {
    name: name for name in (*FLAGS, *DETAILS)
}
# After a longer break in the polls a reading is stored anew, so that the break shows as a gap.
LONGEST_BREAK = dt.timedelta(minutes=20)


class Stored(NamedTuple):
    added: list[StatusReading]
    confirmed: list[StatusReading]


def store_readings(system: System, rows: Rows, station_ids: Sequence[int | None]) -> Stored:
    """The rows are one snapshot's. Where something newer is known, they are passed over."""
    at = as_datetime(rows["at"][0])
    last = latest_readings(system, at, at - LONGEST_BREAK)
    added: dict[int, StatusReading] = {}
    confirmed = []
    for number, silent, *cells in rows[["station", "silent_since", *COLUMNS.values()]].tolist():
        if not (pk := station_ids[number]) or (pk in last and last[pk].seen_at >= at):
            continue
        values = {name: _value(name, cell) for name, cell in zip(COLUMNS, cells, strict=True)}
        values["silent_since"] = _silent_since(silent, values, last.get(pk), at)
        if pk in last and _repeats(last[pk], values) and _may_extend(last[pk], at):
            confirmed.append(last[pk])
        else:
            added[pk] = StatusReading(station_id=pk, at=at, **values)
    with transaction.atomic():
        StatusReading.objects.bulk_create(added.values(), ignore_conflicts=True)
        for start in range(0, len(confirmed), 5000):
            some = [reading.pk for reading in confirmed[start : start + 5000]]
            StatusReading.including_hidden.filter(pk__in=some).update(confirmed_at=at)
    return Stored(list(added.values()), confirmed)


def _value(name: str, cell: int) -> object:
    if cell == UNKNOWN:
        return None
    return bool(cell) if name in FLAGS else cell


def _repeats(reading: StatusReading, values: Mapping[str, object]) -> bool:
    return all(getattr(reading, name) == value for name, value in values.items())


def _may_extend(reading: StatusReading, at: dt.datetime) -> bool:
    """An imported reading is left as it is, since its import can be undone."""
    return reading.batch is None and at - reading.at < HEARTBEAT


def _silent_since(
    stated: int, values: Mapping[str, object], last: StatusReading | None, at: dt.datetime
) -> dt.datetime | None:
    """A bare rack never reports, but its count changes as the bikes tell where they are."""
    if stated == UNKNOWN:
        return None
    if last is None or last.silent_since is None:
        return as_datetime(stated)
    return max(as_datetime(stated), last.silent_since) if last.bikes == values["bikes"] else at

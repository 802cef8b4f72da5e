"""Store a polled reading only when it says something new, or as a heartbeat."""

import datetime as dt
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from django.db import transaction

from ingest.readers.kinds.counts import DETAILS, FLAGS, UNKNOWN
from ingest.readers.values.times import as_datetime
from ingest.storage.duplicates import Rows
from stations.models import StatusReading, System
from stations.readings import HEARTBEAT, latest_readings
from stations.sql import insert, set_all

# A reading's fields, and their columns in a snapshot.
COLUMNS = {"bikes": "bikes", "free_docks": "free", "is_open": "open"} | {
    name: name for name in (*FLAGS, *DETAILS)
}
REPORTED = (*COLUMNS, "silent_since")
_reported = attrgetter(*REPORTED)
# After a longer break in the polls a reading is stored anew, so that the break shows as a gap.
LONGEST_BREAK = dt.timedelta(minutes=20)


def store_readings(
    system: System, rows: Rows, station_ids: Sequence[int | None]
) -> tuple[list[StatusReading], int]:
    """Store one snapshot's rows, and give the readings added and the number confirmed."""
    at = as_datetime(rows["at"][0])
    last = latest_readings(system, at, at - LONGEST_BREAK)
    added: dict[int, StatusReading] = {}
    confirmed = []
    columns = [_column(name, rows[column]) for name, column in COLUMNS.items()]
    for number, silent, *cells in zip(
        rows["station"].tolist(), rows["silent_since"].tolist(), *columns, strict=True
    ):
        before = last.get(pk := station_ids[number] or 0)
        if not pk or (before and before.seen_at >= at):
            continue
        values = *cells, _silent_since(silent, cells[0], before, at)
        if before and _reported(before) == values and _may_extend(before, at):
            confirmed.append(before)
        else:
            added[pk] = StatusReading.new(
                station_id=pk, at=at, **dict(zip(REPORTED, values, strict=True))
            )
    with transaction.atomic():
        insert(list(added.values()), on_conflict="DO NOTHING")
        set_all(StatusReading, [reading.pk for reading in confirmed], confirmed_at=at)
    return list(added.values()), len(confirmed)


def _column(name: str, cells: Rows) -> list[Any]:
    values = (cells != 0 if name in FLAGS else cells).astype(object)
    values[cells == UNKNOWN] = None
    return values.tolist()


def _may_extend(reading: StatusReading, at: dt.datetime) -> bool:
    # An imported reading is left as it is, since its import can be undone.
    return reading.batch is None and at - reading.at < HEARTBEAT


def _silent_since(
    stated: int, bikes: int, last: StatusReading | None, at: dt.datetime
) -> dt.datetime | None:
    """When a station was last heard from. A change of its bikes counts, as racks never report."""
    if stated == UNKNOWN:
        return None
    if last is None or last.silent_since is None:
        return as_datetime(stated)
    return max(as_datetime(stated), last.silent_since) if last.bikes == bikes else at

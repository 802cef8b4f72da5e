"""Join a feed's list and status to the known stations, for files and the live feed alike."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ingest.identity import updating
from ingest.identity.directory import DraftDirectory, Entry
from ingest.readers.gbfs.information import StationList
from ingest.readers.gbfs.status import StatusSnapshot
from ingest.readers.gbfs.vehicles import VehicleTypes
from ingest.readers.kinds.counts import UNKNOWN
from ingest.readers.kinds.stations import MOST_DOCKS
from ingest.readers.notes import Notes
from ingest.readers.values.times import DAY
from ingest.storage.duplicates import Rows

# The free places taken for a virtual or valet station whose feed sets no limit.
ASSUMED_FREE_PLACES = 10


def apply_feed_list(
    directory: DraftDirectory,
    listed: StationList,
    types: VehicleTypes,
    notes: Notes,
    counts: Counter[str],
) -> list[Entry]:
    """Update the stations from a feed's list, and tie each to its id in the feed."""
    records, at_least = listed.with_docks(types)
    superseded = directory.superseded({record.ids[0] for record in records})
    shown = {e.feed_id: e.docks for e in directory.entries if e.docks_from_status}
    records = [
        replace(record, docks=max(record.docks or 0, shown.get(record.ids[0]) or 0) or None)
        if record.ids[0] in at_least
        else record
        for record in records
        if record.ids[0] not in superseded
    ]
    entries = updating.apply_list(directory, records, notes, counts)
    for record, entry in zip(records, entries, strict=True):
        directory.give_feed_id(entry, record.ids[0])
        entry.parking, entry.left_feed_at = record.parking, None
        entry.docks_from_status = not record.docks or record.ids[0] in at_least
    return entries


def mark_departures(
    directory: DraftDirectory, present: Collection[Entry | None], at: dt.datetime, notes: Notes
) -> None:
    """Mark the stations that neither the feed's list nor its status has as having left it.

    A station that the feed never had stays, if the feed covers the smaller part of the system.
    """
    served = [e for e in directory.entries if e.kind == "public" and e.position and e.docks]
    absent = [entry for entry in served if entry not in present and not entry.left_feed_at]
    covers_most = 2 * sum(not e.feed_id and e not in present for e in served) < len(served)
    gone = [entry for entry in absent if entry.feed_id or covers_most]
    for entry in gone:
        entry.left_feed_at = at.replace(microsecond=0)
    notes.warn_of("Stations that the feed does not list, which get no stops until it does", gone)


def match_snapshot(
    directory: DraftDirectory, snapshot: StatusSnapshot, notes: Notes, counts: Counter[str]
) -> list[Entry | None]:
    """The known station of each in a status. Stations are created only if none is listed yet."""
    if not any(entry.listed for entry in directory.entries):
        return [*updating.resolve_mentions(directory, snapshot.stations, notes, counts)]
    entries = updating.find_mentions(directory, snapshot.stations, notes)
    unknown = [
        record for record, entry in zip(snapshot.stations, entries, strict=True) if not entry
    ]
    notes.warn_of("Status of stations that no list has, which was left out", unknown)
    reported = set(entries)
    expected = (e for e in directory.entries if e.listed and e.kind == "public")
    silent = [entry for entry in expected if entry not in reported and not entry.left_feed_at]
    notes.warn_of("Listed stations without status", silent)
    codes = [record.ids[0] for record in snapshot.stations]
    superseded = directory.superseded(set(codes))
    return [None if c in superseded else entry for c, entry in zip(codes, entries, strict=True)]


def take_charging(entries: Sequence[Entry | None], snapshot: StatusSnapshot) -> None:
    """Note which stations charge e-bikes, as some feeds say in their status."""
    for number, charges in snapshot.charging.items():
        if entry := entries[number]:
            entry.is_charging_station = charges


def warn_of_silence(snapshot: StatusSnapshot, notes: Notes, *, of_each: bool) -> None:
    """Warn of stations that have not reported for a day, whose counts a feed goes on giving."""
    readings = snapshot.readings[snapshot.readings["is_installed"] != 0]
    days = (readings["at"] - readings["silent_since"]) // DAY
    is_lost = (readings["silent_since"] != UNKNOWN) & (days >= 1)
    if len(readings) and is_lost.all():
        spell = "a day" if days.min() == 1 else f"{days.min()} days"
        notes.warn(
            f"No station has reported for {spell}, although the feed is current. Its counts are "
            "taken as that old. Tell the feed's publisher."
        )
    elif of_each:
        notes.warn_of(
            "Stations that have not reported for over a day, whose counts are taken as old",
            (snapshot.stations[number] for number in readings["station"][is_lost]),
        )


def forget_zero_docks(readings: Rows, is_virtual: Sequence[bool]) -> None:
    """Make a virtual station's 0 free docks unknown: it has no docks, and is not full."""
    is_meaningless = np.array(is_virtual, bool)[readings["station"]] & (readings["free"] == 0)
    readings["free"][is_meaningless] = UNKNOWN


def correct_docks(
    entries: list[Entry | None], readings: Rows, notes: Notes, *, only_gaps: bool = False
) -> None:
    """Raise the docks of stations whose readings show more than are known."""
    corrected = []
    columns = ["station", "bikes", "free", "disabled_bikes", "disabled_docks"]
    for number, bikes, free, *disabled in readings[columns].tolist():
        entry = entries[number]
        if not entry or (only_gaps and entry.docks):
            continue
        if free <= 0 and entry.parking != "docks" and entry.docks_from_status and bikes:
            free = ASSUMED_FREE_PLACES
        if free == UNKNOWN and not entry.docks:
            continue
        others = min(sum(max(count, 0) for count in (free, *disabled)), MOST_DOCKS - bikes)
        if updating.take_docks_from_stock(entry, bikes, others):
            corrected.append(entry)
        elif entry.docks_from_status and entry.docks:
            entry.docks = max(entry.docks, bikes + others)
    notes.warn_of("Docks were missing or too few, and are now bikes plus free docks", corrected)

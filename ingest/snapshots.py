"""Join status to the known stations, for files and the live feed alike."""

from collections import Counter

from ingest.identity.directory import Directory, Entry
from ingest.identity.updating import fall_back_on_stock, find_mentions, take_mentions
from ingest.readers.counts import UNKNOWN
from ingest.readers.gbfs import Snapshot
from ingest.readers.notes import Notes
from ingest.storage.duplicates import Rows


def match_snapshot(
    directory: Directory, snapshot: Snapshot, notes: Notes, counts: Counter[str]
) -> list[Entry | None]:
    """Status that comes before any station list creates its stations; later it only joins them."""
    if not any(entry.listed for entry in directory.entries):
        return [*take_mentions(directory, snapshot.stations, notes, counts)]
    entries = find_mentions(directory, snapshot.stations, notes)
    unknown = [
        record for record, entry in zip(snapshot.stations, entries, strict=True) if not entry
    ]
    notes.warn_of("Status of stations that no list has, which was left out", unknown)
    reported = set(entries)
    silent = [e for e in directory.entries if e.listed and e.kind == "public" and e not in reported]
    notes.warn_of("Listed stations without status", silent)
    codes = [record.ids[0] for record in snapshot.stations]
    superseded = directory.superseded(set(codes))
    return [None if c in superseded else entry for c, entry in zip(codes, entries, strict=True)]


def mend_docks(
    entries: list[Entry | None], readings: Rows, notes: Notes, *, only_gaps: bool = False
) -> None:
    mended = []
    for number, bikes, free in readings[["station", "bikes", "free"]].tolist():
        entry = entries[number]
        if not entry or (only_gaps and entry.docks) or (free == UNKNOWN and not entry.docks):
            continue
        if fall_back_on_stock(entry, bikes, max(free, 0)):
            mended.append(entry)
    notes.warn_of("Docks were missing or too few, and are now bikes plus free docks", mended)

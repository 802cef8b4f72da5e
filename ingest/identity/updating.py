"""Bring the directory up to date with what a file says of its stations."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import replace

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory, Entry
from ingest.identity.matching import Matcher, has_other_name
from ingest.identity.spelling import kind_from_name, number_key
from ingest.readers.kinds.stations import StationRecord, with_ids_from_names
from ingest.readers.notes import Notes
from ingest.readers.values.numbered_names import split_names
from stations.plurals import counted

KINDS = ("public", "depot", "test")


def apply_list(
    directory: DraftDirectory,
    records: list[StationRecord],
    notes: Notes,
    counts: Counter[str],
    *,
    is_history: bool = False,
) -> list[Entry]:
    """Create or update the stations of a list. A status history only fills in their gaps."""
    records = _with_numbers_of_names(directory, records, notes)
    superseded = directory.superseded({record.ids[0] for record in records if record.ids})
    records = [record for record in records if superseded.isdisjoint(record.ids[:1])]
    matcher = Matcher(directory, records, is_list=True)
    entries, flagged = [], []
    taken = {code for record in records for code in record.ids[:1]}
    has_present = is_history and any(entry.is_on_a_list for entry in directory.entries)
    for n, (record, found) in enumerate(zip(records, matcher.match(), strict=True)):
        known = found or matcher.match_late(n)
        entry = known or directory.create(_new_code(directory, record, taken))
        matcher.claim(n, entry)
        before, was_listed, was_closed = _state(entry), entry.listed, entry.closed
        if is_history and was_listed:
            record = _only_gaps(record, entry, notes)
        if not was_listed or not (is_history or record.from_feed):
            entry.docks_from_status = is_history
        _apply_listing(directory, entry, record)
        if has_present and not known:
            entry.closed = True
            notes.warn_of(
                "Stations that only this history has, which were added as closed", [entry]
            )
        elif entry.closed != was_closed:
            state = "Closed" if entry.closed else "Opened again"
            notes.warn_of(f"{state}, as the file says", [entry])
        counts["stations_updated" if known else "stations_added"] += _state(entry) != before
        entries.append(entry)
        if not was_listed and entry.kind != "public" and record.kind not in KINDS:
            flagged.append(entry)
    matcher.report(notes)
    _warn_of_flags(notes, flagged)
    return entries


def _state(entry: Entry) -> list[object]:
    return [tuple(value) if isinstance(value, list) else value for value in vars(entry).values()]


def _with_numbers_of_names(
    directory: DraftDirectory, records: list[StationRecord], notes: Notes
) -> list[StationRecord]:
    """The records with the number of a name like “011 Mill Lane” as their id, or as an alias."""
    names = [record.names[0] for record in records if record.names and not record.from_feed]
    parts = split_names(names, is_list=True)
    if given := {number_key(code) or code for record in records for code in record.ids}:
        if any((number_key(code) or code) in given for code, _ in parts.values()):
            return records
        return [
            replace(r, ids=(*r.ids, parts[r.names[0]][0]))
            if r.ids and r.names and r.names[0] in parts
            else r
            for r in records
        ]
    is_known_otherwise = any(
        entry.has_own_id and code not in entry.ids and entry not in directory.with_number(code)
        for name, (code, _) in parts.items()
        for entry in directory.with_names([name])
    )
    return records if is_known_otherwise else with_ids_from_names(records, notes, is_list=True)


def _only_gaps(record: StationRecord, entry: Entry, notes: Notes) -> StationRecord:
    if record.docks and entry.docks and record.docks != entry.docks:
        notes.warn_of("Stations that had other docks then, and keep those of today", [entry])
    return StationRecord(
        record.ids,
        () if entry.name else record.names,
        position=None if entry.position else record.position,
        docks=None if entry.docks else record.docks,
    )


def _apply_listing(directory: DraftDirectory, entry: Entry, record: StationRecord) -> None:
    keeps_code = entry.listed and entry.has_own_id
    if record.ids and not keeps_code and record.ids[0] != f"{entry.code}.0":
        directory.recode(entry, record.ids[0])
    directory.add_aliases(entry, record.ids, record.names)
    entry.name = record.names[0] if record.names else entry.name
    entry.position = record.position or entry.position
    entry.docks = record.docks or entry.docks
    entry.group = record.group or entry.group
    entry.closed = entry.closed if record.closed is None else record.closed
    if record.is_charging_station is not None:
        entry.is_charging_station = record.is_charging_station
    if record.bikes is not None:
        if entry.docks and record.bikes > entry.docks:
            raise ImportRefused(
                f"Station {entry} is given {counted(record.bikes, 'bike')} but has "
                f"{counted(entry.docks, 'dock')}. Its stock cannot be above its capacity: "
                "correct the bikes, or add a capacity column."
            )
        entry.bikes = record.bikes
    elif entry.docks and (entry.bikes or 0) > entry.docks:
        entry.bikes = None
    if record.kind in KINDS:
        entry.kind = record.kind
    elif (not entry.listed and entry.kind == _kind(entry, has_docks=False)) or entry.pk < 0:
        entry.kind = _kind(entry, has_docks=bool(entry.docks))  # staff have not changed it
    entry.listed = True


def resolve_mentions(
    directory: DraftDirectory, records: list[StationRecord], notes: Notes, counts: Counter[str]
) -> list[Entry]:
    """The stations that trips or readings name. Unknown ones are created, and gaps filled in."""
    matcher = Matcher(directory, records, is_list=False)
    entries = dict(enumerate(matcher.match()))
    created = []
    # Records with ids go first, so that those with only a name can find them.
    for n, record in sorted(enumerate(records), key=lambda pair: not pair[1].ids):
        entry = entries[n] or matcher.match_late(n)
        if entry is None:
            entry = directory.create(_new_code(directory, record))
            created.append(entry)
        matcher.claim(n, entry)
        _fill_gaps(directory, entry, record)
        entries[n] = entry
    for entry in created:
        entry.kind = _kind(entry, has_docks=False)
    counts["stations_added"] += len(created)
    matcher.report(notes)
    notes.warn_of(
        "Stations that no list has were created, and are not planned until they have a position "
        "and docks",
        created,
    )
    _warn_of_flags(notes, [entry for entry in created if entry.kind != "public"])
    return [entry for entry in entries.values() if entry]


def _new_code(directory: DraftDirectory, record: StationRecord, taken: Container[str] = ()) -> str:
    if not record.ids:
        return record.names[0]
    whole = re.sub(r"^(\d+)\.0$", r"\1", record.ids[0])  # a column of ids that was read as floats
    return record.ids[0] if whole in directory.codes or whole in taken else whole


def _fill_gaps(directory: DraftDirectory, entry: Entry, record: StationRecord) -> None:
    if record.ids and not entry.has_own_id:
        directory.recode(entry, record.ids[0])
        directory.add_aliases(entry, record.ids)
    # Neither another spelling of a number nor a doubtful name is worth remembering.
    if record.ids and entry not in directory.with_number(record.ids[0]):
        directory.add_aliases(entry, record.ids)
    if record.names and (entry.pk < 0 or record.names[0] not in entry.ids):
        directory.add_aliases(entry, names=() if has_other_name(record, entry) else record.names)
        entry.name = entry.name or record.names[0]
    entry.position = entry.position or record.position


def find_mentions(
    directory: DraftDirectory, records: list[StationRecord], notes: Notes
) -> list[Entry | None]:
    """The known station of each record, or None. Nothing is created or changed."""
    matcher = Matcher(directory, records, is_list=False)
    matches = enumerate(matcher.match())
    entries = [entry or (None if records[n].ids else matcher.match_late(n)) for n, entry in matches]
    matcher.report(notes)
    return entries


def take_docks_from_stock(entry: Entry, bikes: int, free: int) -> bool:
    """Give a station without docks, or with fewer than its bikes, its bikes plus free docks."""
    if (entry.docks and entry.docks >= bikes) or bikes + free == 0:
        return False
    entry.docks = bikes + free
    entry.bikes = entry.bikes if (entry.bikes or 0) <= entry.docks else None
    return True


def _kind(entry: Entry, *, has_docks: bool) -> str:
    return kind_from_name([entry.code, entry.name], has_docks=has_docks)


def _warn_of_flags(notes: Notes, entries: list[Entry]) -> None:
    notes.warn_of(
        "Flagged as depots or test stations by their names, and left out of demand; staff can "
        "change this",
        entries,
    )

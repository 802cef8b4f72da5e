"""Read each part into memory or a spool, and work out what it changes. Nothing is written here."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ingest.errors import ImportRefused
from ingest.feeds.files import FeedFiles
from ingest.feeds.joining import correct_docks, take_charging
from ingest.identity.directory import Entry
from ingest.identity.updating import apply_list, find_mentions, resolve_mentions
from ingest.parts import FilePart
from ingest.readers.columns.fields import Kind
from ingest.readers.detect.layouts import Layout
from ingest.readers.detect.lookalikes import has_bare_docks
from ingest.readers.detect.unread import warn_of_unread
from ingest.readers.fleet.carriers import read_carriers
from ingest.readers.fleet.contract import read_rules
from ingest.readers.gbfs.information import StationList
from ingest.readers.gbfs.status import StatusSnapshot
from ingest.readers.gbfs.vehicles import DockedVehicles
from ingest.readers.kinds import counts, moves, roads
from ingest.readers.kinds.staff_moves import STAFF_MOVE
from ingest.readers.kinds.station_lists import read_station_list, stations_in_status
from ingest.readers.kinds.stations import Mentions, StationRecord
from ingest.readers.kinds.table_reader import TableReader
from ingest.readers.kinds.trips import DOCKLESS, OTHER_VEHICLE, TRIP, TripReader
from ingest.readers.values import times
from ingest.storage.contract import ContractStore
from ingest.storage.duplicates import Rows
from ingest.storage.fleet import FleetStore
from ingest.storage.journal import Journal
from ingest.storage.spool import Spool
from ingest.storage.stations import StationStore
from ingest.storage.trip_kinds import KIND
from ingest.storage.upkeep import take_upkeep
from stations import clock
from stations.models import System
from stations.road_limits import SNAPPING_KM

RECENT = 2 * times.DAY
# Rows that are sound, but of no use.
NO_FAULT = (DOCKLESS, STAFF_MOVE, OTHER_VEHICLE, moves.NO_BIKES)


class Loader:
    def __init__(
        self,
        system: System,
        scratch: Path,
        date_order: times.DateOrder | None,
        file_zone: ZoneInfo | None = None,
    ) -> None:
        self.system, self.date_order, self.file_zone = system, date_order, file_zone
        self.stations = StationStore(system)
        self.directory = self.stations.directory
        self.fleet = FleetStore(system, self.directory)
        self.contract = ContractStore(system, self.directory)
        self.trips = Spool(scratch / "trips", TRIP)
        self.kinds = Spool(scratch / "kinds", KIND)  # for stored trips that lack theirs
        self.readings = Spool(scratch / "readings", counts.READING)
        self.moves = Spool(scratch / "moves", moves.MOVE)
        self.trucks = moves.TruckNames()
        self.roads: dict[int, Rows] = {}
        # For each file, the station behind each of the station numbers in its rows.
        self.entries: dict[int, list[Entry | None]] = {}
        # Changes to other small tables, made with the stations' in the import's one transaction.
        self.writes: list[Callable[[Journal], None]] = []
        self.feed = FeedFiles(system, self.stations, self.writes)
        self._newest_reading: int | None = None

    def load(self, file: int, part: FilePart, advance: Callable[[float], None]) -> None:
        if isinstance(part.content, StatusSnapshot):
            rows = self._snapshot(file, part, part.content)
        elif isinstance(part.content, Layout):
            load_table = {
                Kind.STATIONS: self._station_table,
                Kind.DOCKS: self._dock_counts,
                Kind.STATUS: self._status,
                Kind.UPKEEP: self._upkeep,
                Kind.TRIPS: self._trips,
                Kind.MOVES: self._moves,
                Kind.CARRIERS: self._carriers,
                Kind.ROADS: self._roads,
                Kind.CONTRACT: self._contract,
            }[part.kind]
            reader = TableReader(
                part.content, self.system.zone, self.date_order, advance, self.file_zone
            )
            rows = load_table(file, part, reader)
            warn_of_unread(part.content, (self.file_zone or self.system.zone).key)
        elif isinstance(part.content, StationList):
            self._listed(file, part, self.feed.apply_list(part.content, part.notes, part.counts))
            rows = len(part.content.stations)
        elif isinstance(part.content, DockedVehicles):
            rows = self.feed.take_vehicles(part.content, part.notes, part.counts)
        else:
            rows = self.feed.take_types(part.content, part.counts)
        if not rows:
            _refuse_if_unreadable(part)

    def save(self, journal: Journal) -> None:
        """Write the changes, inside the caller's transaction. Stations come before their users."""
        for write in (self.stations.save, self.fleet.save, self.contract.save, *self.writes):
            write(journal)

    def _station_table(self, file: int, part: FilePart, reader: TableReader) -> int:
        records = read_station_list(reader)
        self._listed(file, part, apply_list(self.directory, records, part.notes, part.counts))
        return len(records)

    def _listed(self, file: int, part: FilePart, entries: list[Entry]) -> None:
        self.entries[file] = [*entries]
        public = [entry for entry in entries if entry.kind == "public"]
        for lack, name in (("a position", "position"), ("docks", "docks")):
            part.notes.warn_of(
                f"Stations without {lack}, which are not planned until a list or status gives it",
                (entry for entry in public if not getattr(entry, name)),
            )

    def _mentioned(self, file: int, part: FilePart, mentions: Mentions) -> list[Entry]:
        entries = resolve_mentions(
            self.directory, mentions.records(part.notes), part.notes, part.counts
        )
        self.entries[file] = [*entries]
        return entries

    def _trips(self, file: int, part: FilePart, reader: TableReader) -> int:
        trips, before = TripReader(reader, self.feed.types), self.trips.count
        for rows in trips:
            self.trips.add(file, rows)
            while trips.moves:
                self.moves.add(file, trips.moves.pop())
        self._mentioned(file, part, trips.mentions)
        return self.trips.count - before

    def _moves(self, file: int, part: FilePart, reader: TableReader) -> int:
        mentions = Mentions()
        rows = moves.read_moves(reader, mentions, self.trucks)
        self.moves.add(file, rows)
        self._mentioned(file, part, mentions)
        _warn_of_future(rows, part, "moves")
        return len(rows)

    def _status(self, file: int, part: FilePart, reader: TableReader) -> int:
        listed: list[StationRecord] = []
        if reader.layout.has_any("lat", "position", "capacity"):
            listed, at = stations_in_status(reader)
            if any(entry.listed for entry in self.directory.entries):
                listed = [replace(record, bikes=None) for record in listed]  # not the morning's
            is_history = not (self._is_newest(at) and _is_recent(at))
            docks = {entry: entry.docks for entry in self.directory.entries if entry.docks}
            entries = apply_list(
                self.directory, listed, part.notes, part.counts, is_history=is_history
            )
            self._listed(file, part, entries)
            if has_bare_docks(reader.layout):
                heading = reader.layout.headings["capacity"]
                part.notes.warn_of(
                    f"Stations whose docks were changed to “{heading}”; if that counts only the "
                    "free ones, undo this and map it to free_docks",
                    (entry for entry in entries if docks.get(entry, entry.docks) != entry.docks),
                )
        mentions, before = Mentions(), self.readings.count
        latest = np.empty(0, counts.READING)
        for rows in counts.read_status(reader, mentions, self.feed.types):
            self.readings.add(file, rows)
            latest = _latest_by_station(np.concatenate([latest, rows]))
        self._mentioned(file, part, mentions)
        _warn_of_future(latest, part, "readings")
        self._correct_docks(file, part, latest)
        return len(listed) + self.readings.count - before

    def _snapshot(self, file: int, part: FilePart, snapshot: StatusSnapshot) -> int:
        self.entries[file] = self.feed.take_status(snapshot, part.notes, part.counts)
        self.readings.add(file, snapshot.readings)
        self._correct_docks(file, part, snapshot.readings)
        if snapshot.charging and self._is_newest(at := int(snapshot.readings["at"].max())):
            take_charging(self._open_to(file, at), snapshot)
        return len(snapshot.readings)

    def _correct_docks(self, file: int, part: FilePart, latest: Rows) -> None:
        if len(latest):
            at = int(latest["at"].max())
            entries = self._open_to(file, at)
            correct_docks(entries, latest, part.notes, only_gaps=not self._is_newest(at))

    def _open_to(self, file: int, at: int) -> list[Entry | None]:
        """The stations that a reading may correct. An old one says nothing against today's list."""
        entries = self.entries[file]
        if _is_recent(at):
            return entries
        return [None if entry and _has_listed_docks(entry) else entry for entry in entries]

    def _is_newest(self, at: int) -> bool:
        """Whether no stored or loaded reading is later than this time, which is remembered."""
        if self._newest_reading is None:
            self._newest_reading = self.stations.newest_reading()
        self._newest_reading = max(self._newest_reading, at)
        return at == self._newest_reading

    def _upkeep(self, file: int, part: FilePart, reader: TableReader) -> int:
        rows, write = take_upkeep(self.system, self.directory, reader, self.feed.types, part.counts)
        self.writes.append(write)
        return rows

    def _dock_counts(self, file: int, part: FilePart, reader: TableReader) -> int:
        mentions = Mentions()
        rows = _joined(counts.read_dock_counts(reader, mentions), counts.DOCK_COUNT)
        entries = self._mentioned(file, part, mentions)
        last = {
            (entries[n], day): docks
            for day, n, docks in rows[rows["day"].argsort(kind="stable")].tolist()
        }
        for (entry, day), docks in last.items():
            since = times.as_datetime(day * times.DAY).date()
            part.counts["dock_counts_added"] += self.stations.count_docks(entry, since, docks)
        for (entry, _), docks in reversed(last.items()):
            if not entry.docks and docks >= (entry.bikes or 1):
                entry.docks = docks
        return len(rows)

    def _carriers(self, file: int, part: FilePart, reader: TableReader) -> int:
        records = read_carriers(reader, self.fleet.service_hours)
        self.fleet.take(part.name, records, part.notes, part.counts)
        return len(records)

    def _contract(self, file: int, part: FilePart, reader: TableReader) -> int:
        rules = read_rules(reader)
        self.contract.take(part.name, rules, part.notes, part.counts)
        return len(rules)

    def _roads(self, file: int, part: FilePart, reader: TableReader) -> int:
        mentions = Mentions()
        rows = _joined(roads.read_roads(reader, mentions), roads.ROAD_ON_LINE)
        records = mentions.records(part.notes)
        entries = self.entries[file] = self._road_ends(reader.layout, records, part)
        if records and not any(entries):
            raise ImportRefused(
                f"{part.name} looks like a road matrix, but names no known station. Import the "
                "station list with it. If it holds trips, name their start with "
                "--map started_at=COLUMN."
            )
        unknown = [record for record, entry in zip(records, entries, strict=True) if not entry]
        part.notes.warn_of("Unknown stations, whose roads were left out", unknown)
        known = np.array([entry is not None for entry in entries], bool)
        read, rows = len(rows), rows[known[rows["origin"]] & known[rows["destination"]]]
        codes = [entry.code if entry else "" for entry in entries]
        positions = [entry.position if entry else None for entry in entries]
        rows = roads.both_ways(rows, part.notes)
        rows = roads.plausible_roads(rows, positions, codes, reader.layout)
        roads.warn_of_repeats(rows, codes, part.notes)
        self.roads[file] = rows[list(roads.ROAD.names or ())].astype(roads.ROAD)
        return read

    def _road_ends(
        self, layout: Layout, records: list[StationRecord], part: FilePart
    ) -> list[Entry | None]:
        if layout.has_any("start_station_id", "start_station_name"):
            return find_mentions(self.directory, records, part.notes)
        return [r.position and self.directory.nearest(r.position, SNAPPING_KM) for r in records]


def _warn_of_future(rows: Rows, part: FilePart, things: str) -> None:
    if (rows["at"] > times.as_microseconds(clock.now()) + RECENT).any():
        part.notes.warn(
            f"Some {things} lie in the future. If day and month are swapped, undo the import and "
            "repeat it with the other --date-order."
        )


def _is_recent(at: int) -> bool:
    return at >= times.as_microseconds(clock.now()) - RECENT


def _has_listed_docks(entry: Entry) -> bool:
    """Whether the docks come from a table, which unlike a feed's list has no date."""
    return bool(entry.is_on_a_list and entry.docks and not entry.feed_id)


def _joined(parts: Iterable[Rows], dtype: np.dtype[np.void]) -> Rows:
    return np.concatenate([np.empty(0, dtype), *parts])


def _latest_by_station(readings: Rows) -> Rows:
    newest_first = readings[np.argsort(-readings["at"], kind="stable")]
    return newest_first[np.unique(newest_first["station"], return_index=True)[1]]


def _refuse_if_unreadable(part: FilePart) -> None:
    faults = {reason: rows for reason, rows in part.notes.skipped.items() if reason not in NO_FAULT}
    if faults:
        reason = max(faults, key=lambda reason: faults[reason].count)
        raise ImportRefused(
            f"No row of {part.name} can be used. Line {faults[reason].lines[0]}: {reason}. "
            "Correct the file, or name its columns with --map FIELD=COLUMN."
        )

"""Read each part into memory or a spool, and work out what it changes. Nothing is written here."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ingest.errors import ImportRefused
from ingest.feeds.files import FeedFiles
from ingest.feeds.joining import mend_docks
from ingest.identity.directory import Entry
from ingest.identity.updating import find_mentions, take_list, take_mentions
from ingest.parts import Part
from ingest.readers import counts, gbfs, times
from ingest.readers.carriers import read_carriers
from ingest.readers.contract import read_rules
from ingest.readers.fields import Kind
from ingest.readers.layouts import Layout
from ingest.readers.stations import Mentions, StationRecord, read_station_list
from ingest.readers.table_reader import TableReader
from ingest.readers.trips import DOCKLESS, TRIP, TripReader
from ingest.storage.contract import ContractStore
from ingest.storage.duplicates import Rows
from ingest.storage.fleet import FleetStore
from ingest.storage.journal import Journal
from ingest.storage.spool import Spool
from ingest.storage.stations import StationStore
from stations.models import System


class Loader:
    def __init__(self, system: System, scratch: Path, date_order: times.DateOrder | None) -> None:
        self.system, self.zone, self.date_order = system, system.zone, date_order
        self.stations = StationStore(system)
        self.directory = self.stations.directory
        self.fleet = FleetStore(system, self.directory)
        self.contract = ContractStore(system, self.directory)
        self.trips = Spool(scratch / "trips", TRIP)
        self.readings = Spool(scratch / "readings", counts.READING)
        self.roads: dict[int, Rows] = {}
        # For each file, the station behind each of the station numbers in its rows.
        self.entries: dict[int, list[Entry | None]] = {}
        # Changes to other small tables, made with the stations' in the import's one transaction.
        self.writes: list[Callable[[Journal], None]] = []
        self.feed = FeedFiles(system, self.stations, self.writes)
        self._newest_reading: int | None = None

    def load(self, file: int, part: Part, advance: Callable[[float], None]) -> None:
        if isinstance(part.content, gbfs.Snapshot):
            rows = self._snapshot(file, part, part.content)
        elif isinstance(part.content, Layout):
            load_table = {
                Kind.STATIONS: self._station_table,
                Kind.DOCKS: self._dock_counts,
                Kind.STATUS: self._status,
                Kind.TRIPS: self._trips,
                Kind.CARRIERS: self._carriers,
                Kind.ROADS: self._roads,
                Kind.CONTRACT: self._contract,
            }[part.kind]
            rows = load_table(
                file, part, TableReader(part.content, self.zone, self.date_order, advance)
            )
        elif isinstance(part.content, gbfs.StationList):
            self._listed(file, part, self.feed.take_list(part.content, part.notes, part.counts))
            rows = len(part.content.stations)
        elif isinstance(part.content, gbfs.DockedVehicles):
            rows = self.feed.take_vehicles(part.content, part.notes, part.counts)
        else:
            rows = self.feed.take_types(part.content, part.counts)
        if not rows:
            _refuse_if_unreadable(part)

    def save(self, journal: Journal) -> None:
        """Inside a transaction. Stations come first, since the rest refers to them."""
        for write in (self.stations.save, self.fleet.save, self.contract.save, *self.writes):
            write(journal)

    def _station_table(self, file: int, part: Part, reader: TableReader) -> int:
        return self._station_list(file, part, read_station_list(reader))

    def _station_list(self, file: int, part: Part, records: list[StationRecord]) -> int:
        self._listed(file, part, take_list(self.directory, records, part.notes, part.counts))
        return len(records)

    def _listed(self, file: int, part: Part, entries: list[Entry]) -> None:
        self.entries[file] = [*entries]
        public = [entry for entry in entries if entry.kind == "public"]
        for lack, name in (("a position", "position"), ("docks", "docks")):
            part.notes.warn_of(
                f"Stations without {lack}, which are not planned until a list or status gives it",
                (entry for entry in public if not getattr(entry, name)),
            )

    def _mentioned(self, file: int, part: Part, mentions: Mentions) -> list[Entry]:
        entries = take_mentions(
            self.directory, mentions.records(part.notes), part.notes, part.counts
        )
        self.entries[file] = [*entries]
        return entries

    def _trips(self, file: int, part: Part, reader: TableReader) -> int:
        trips, before = TripReader(reader), self.trips.count
        for rows in trips:
            self.trips.add(file, rows)
        self._mentioned(file, part, trips.mentions)
        return self.trips.count - before

    def _status(self, file: int, part: Part, reader: TableReader) -> int:
        listed = 0
        if any(name in reader.layout for name in ("lat", "position", "capacity")):
            listed = self._station_list(file, part, read_station_list(reader))
        mentions, before = Mentions(), self.readings.count
        latest = np.empty(0, counts.READING)
        for rows in counts.read_status(reader, mentions):
            self.readings.add(file, rows)
            latest = _latest_by_station(np.concatenate([latest, rows]))
        self._mentioned(file, part, mentions)
        self._mend_docks(file, part, latest)
        return listed + self.readings.count - before

    def _snapshot(self, file: int, part: Part, snapshot: gbfs.Snapshot) -> int:
        self.entries[file] = self.feed.take_status(snapshot, part.notes, part.counts)
        self.readings.add(file, snapshot.readings)
        self._mend_docks(file, part, snapshot.readings)
        return len(snapshot.readings)

    def _mend_docks(self, file: int, part: Part, latest: Rows) -> None:
        """An old reading may fill a gap, but says nothing against today's docks."""
        if self._newest_reading is None:
            self._newest_reading = self.stations.newest_reading()
        if len(latest):
            is_current = latest["at"].max() >= self._newest_reading
            self._newest_reading = max(self._newest_reading, int(latest["at"].max()))
            mend_docks(self.entries[file], latest, part.notes, only_gaps=not is_current)

    def _dock_counts(self, file: int, part: Part, reader: TableReader) -> int:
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

    def _carriers(self, file: int, part: Part, reader: TableReader) -> int:
        records = read_carriers(reader, self.fleet.service_hours)
        self.fleet.take(part.name, records, part.notes, part.counts)
        return len(records)

    def _contract(self, file: int, part: Part, reader: TableReader) -> int:
        rules = read_rules(reader)
        self.contract.take(part.name, rules, part.notes, part.counts)
        return len(rules)

    def _roads(self, file: int, part: Part, reader: TableReader) -> int:
        mentions = Mentions()
        rows = self.roads[file] = _joined(counts.read_roads(reader, mentions), counts.ROAD)
        records = mentions.records(part.notes)
        entries = self.entries[file] = find_mentions(self.directory, records, part.notes)
        if records and not any(entries):
            raise ImportRefused(
                f"{part.name} looks like a road matrix, but names no known station. Import the "
                "station list with it. If it holds trips, name their start with "
                "--map started_at=COLUMN."
            )
        unknown = [record for record, entry in zip(records, entries, strict=True) if not entry]
        part.notes.warn_of("Unknown stations, whose roads were left out", unknown)
        return len(rows)


def _joined(parts: Iterable[Rows], dtype: np.dtype[np.void]) -> Rows:
    return np.concatenate([np.empty(0, dtype), *parts])


def _latest_by_station(readings: Rows) -> Rows:
    newest_first = readings[np.argsort(-readings["at"], kind="stable")]
    return newest_first[np.unique(newest_first["station"], return_index=True)[1]]


def _refuse_if_unreadable(part: Part) -> None:
    faults = {reason: rows for reason, rows in part.notes.skipped.items() if reason != DOCKLESS}
    if faults:
        reason = max(faults, key=lambda reason: faults[reason].count)
        raise ImportRefused(
            f"No row of {part.name} can be used. Line {faults[reason].lines[0]}: {reason}. "
            "Correct the file, or name its columns with --map FIELD=COLUMN."
        )

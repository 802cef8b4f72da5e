"""Store the files that one poll of a feed brought."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from django.db import transaction

from ingest.errors import FeedError, NotData
from ingest.readers.columns.fields import Kind
from ingest.readers.files.formats import Document
from ingest.readers.gbfs.documents import kind_of
from ingest.readers.gbfs.information import read_information
from ingest.readers.gbfs.status import StatusSnapshot, read_status
from ingest.readers.gbfs.vehicles import VehicleTypes, read_types, read_vehicles
from ingest.readers.notes import Notes
from ingest.readers.values.times import as_datetime, as_microseconds
from ingest.storage.journal import Journal
from ingest.storage.stations import StationStore
from stations import clock
from stations.bike_kinds import has_two_kinds, kinds_among
from stations.directory import directory_of
from stations.locking import try_data_lock
from stations.models import Station, StatusReading, System, UpkeepCount
from stations.plurals import counted
from stations.revisions import Part, revise
from stations.upkeep import UpkeepBacklog, changed_counts, latest_counts, save_counts

from . import joining
from .readings import store_readings
from .vehicles import save_types, stored_types, tally_vehicles, vehicle_counts

INFORMATION, STATUS, TYPES = "station_information", "station_status", "vehicle_types"
VEHICLES = ("free_bike_status", "vehicle_status")  # its names before 3.0, and since
KINDS = {
    STATUS: Kind.STATUS,
    INFORMATION: Kind.STATIONS,
    TYPES: Kind.VEHICLE_TYPES,
    **dict.fromkeys(VEHICLES, Kind.UPKEEP),
}


@dataclass
class PolledFiles:
    """The files of one poll, each of them optional. `store` fills in the other fields."""

    system: System
    documents: Mapping[Kind, Document]
    status_at: dt.datetime | None = None
    took_list: bool = False  # not while an import is running, though status goes on
    has_docked_vehicles: bool = False

    def store(self) -> int:
        """Store the files, and give the number of stations whose status is newer than before."""
        system, fetched_at = self.system, as_microseconds(clock.now())
        if document := self.documents.get(Kind.VEHICLE_TYPES):
            save_types(system, read_types(document), Journal())
        types, snapshot = stored_types(system), self._snapshot(fetched_at)
        if snapshot:
            snapshot.count_only_bikes(types)
        station_ids = self._join(snapshot, types)
        fresh = self._store_status(snapshot, station_ids) if snapshot else 0
        if document := self.documents.get(Kind.UPKEEP):
            docked = read_vehicles(document, system.zone, fetched_at)
            tallies = tally_vehicles(system, docked, types, document.notes)
            document.notes.warn_of(
                "Unknown stations, whose vehicles were left out",
                (code for code in tallies if code not in station_ids),
            )
            # The two files are made moments apart, and only make sense together.
            at = max(docked.at, int(snapshot.readings["at"][0])) if snapshot else docked.at
            save_counts(vehicle_counts(system, tallies, at, station_ids))
            self.has_docked_vehicles = bool(tallies)
        for notes in (document.notes for document in self.documents.values()):
            for reason, rows in notes.skipped.items():
                notes.warn(f"{reason} ({counted(rows.count, 'entry', 'entries')}).")
        revise(system.pk, Part.STOCK)
        return fresh

    def _store_status(self, snapshot: StatusSnapshot, station_ids: Mapping[str, int]) -> int:
        joining.warn_of_silence(snapshot, self.documents[Kind.STATUS].notes, of_each=True)
        numbered = [station_ids.get(record.ids[0]) for record in snapshot.stations]
        known = directory_of(self.system)
        virtual = {pk for pk, station in known.stations.items() if station.parking == "virtual"}
        joining.forget_zero_docks(snapshot.readings, [pk in virtual for pk in numbered])
        added, confirmed = store_readings(self.system, snapshot.readings, numbered)
        self.status_at = as_datetime(snapshot.readings["at"][0])
        self._follow_disabled(added, self.status_at)
        if not known.has_kinds and _shows_two_kinds(snapshot) and has_two_kinds(self.system):
            revise(self.system.pk, Part.SET_UP)
        return len(added) + confirmed

    def _snapshot(self, fetched_at: int) -> StatusSnapshot | None:
        if not (document := self.documents.get(Kind.STATUS)):
            return None
        snapshot = read_status(document, self.system.zone, fetched_at)
        if not len(snapshot.readings):
            raise FeedError("No station's status in the feed can be read. Tell its publisher.")
        return snapshot

    def _join(self, snapshot: StatusSnapshot | None, types: VehicleTypes) -> dict[str, int]:
        """Bring the stations up to date, and give their primary keys by the feed's ids."""
        known = _known_stations(self.system)
        if Kind.STATIONS in self.documents or (snapshot and _changes_stations(snapshot, known)):
            return self._update_stations(snapshot, types)
        return {code: station.pk for code, station in known.items()}

    def _update_stations(
        self, snapshot: StatusSnapshot | None, types: VehicleTypes
    ) -> dict[str, int]:
        with try_data_lock(self.system.slug) as may_change:
            store = StationStore(self.system)
            directory, listed, entries = store.directory, [], []
            if may_change and (document := self.documents.get(Kind.STATIONS)):
                information, notes = read_information(document, self.system.zone), document.notes
                listed = joining.apply_feed_list(directory, information, types, notes, Counter())
                self.took_list = True
                notes.warn_of(
                    "Stations without a position, which are not planned",
                    (entry for entry in listed if entry.kind == "public" and not entry.position),
                )
            if snapshot:
                notes = self.documents[Kind.STATUS].notes
                entries = joining.match_snapshot(directory, snapshot, notes, Counter())
                joining.correct_docks(entries, snapshot.readings, notes if may_change else Notes())
                joining.take_charging(entries, snapshot)
            for entry in filter(None, entries):
                entry.left_feed_at = None
            if listed:
                notes = self.documents[Kind.STATIONS].notes
                joining.mark_departures(directory, {*listed, *entries}, clock.now(), notes)
            if may_change:
                with transaction.atomic():
                    store.reserve_ids()
                    store.save(journal := Journal())
                    if journal.changes:
                        revise(self.system.pk, Part.SET_UP)
        by_id = {entry.feed_id: entry for entry in directory.entries if entry.feed_id}
        matched = zip(snapshot.stations if snapshot else [], entries, strict=True)
        found = by_id | {record.ids[0]: entry for record, entry in matched}
        return {code: entry.pk for code, entry in found.items() if entry and entry.pk > 0}

    def _follow_disabled(self, readings: list[StatusReading], at: dt.datetime) -> None:
        last = latest_counts(self.system, at, [reading.station_id for reading in readings])
        news = {
            reading.station_id: UpkeepBacklog.of(last.get(reading.station_id)).with_status(reading)
            for reading in readings
            if reading.is_installed is not False
            and (reading.disabled_bikes is not None or reading.station_id in last)
        }
        save_counts(changed_counts(news, last, at, UpkeepCount.Source.STATUS))


def store_documents(system: System, documents: Mapping[str, object]) -> int:
    """Store GBFS files, given by their names, as if polled. Unknown names are passed over."""
    given = {
        kind: require_kind(name, Document(name, _whole(name, documents[name]), Notes()))
        for name, kind in KINDS.items()
        if documents.get(name) is not None
    }
    return PolledFiles(system, given).store()


def require_kind(name: str, document: Document) -> Document:
    try:
        kind = kind_of(document)
    except NotData:
        raise FeedError(
            f"{document.name} lists no stations or vehicles. The system may be closed, or its "
            "server may want an authorisation. If this goes on, tell the feed's publisher."
        ) from None
    if kind != KINDS[name]:
        raise FeedError(f"{document.name} is not a {name} file. Tell the feed's publisher.")
    return document


def _whole(name: str, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise FeedError(f"That is not a {name} file. Give it whole, with its “data”.")
    return value


def _known_stations(system: System) -> dict[str, Station]:
    """The stations by their ids in the feed, or by their codes if it has never listed them."""
    stations = directory_of(system).stations.values()
    return {s.feed_id or s.code: s for s in sorted(stations, key=lambda s: bool(s.feed_id))}


def _shows_two_kinds(snapshot: StatusSnapshot) -> bool:
    counted = snapshot.readings[snapshot.readings["ebikes"] >= 0]
    return len(kinds_among(counted["bikes"].sum(), counted["ebikes"].sum())) > 1


def _changes_stations(snapshot: StatusSnapshot, known: Mapping[str, Station]) -> bool:
    """Whether a status adds, lacks or revives a station, or changes its docks or its charging."""
    codes = [record.ids[0] for record in snapshot.stations]
    expected = {
        c for c, s in known.items() if s.listed and s.kind == "public" and not s.left_feed_at
    }
    if not expected <= set(codes) <= known.keys():
        return True
    if any(known[codes[n]].is_charging_station != flag for n, flag in snapshot.charging.items()):
        return True
    readings, stations = snapshot.readings, (known[code] for code in codes)
    others = np.sum([readings[n].clip(0) for n in ("free", "disabled_bikes", "disabled_docks")], 0)
    return any(
        s.left_feed_at or not s.docks or bikes + s.docks_from_status * rest > s.docks
        for s, bikes, rest in zip(
            stations, readings["bikes"].tolist(), others.tolist(), strict=True
        )
    )

"""Work out what the GBFS files of an import change. Nothing is written here."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

from ingest.identity.directory import Entry
from ingest.identity.updating import apply_list, find_mentions
from ingest.readers.gbfs.information import StationList
from ingest.readers.gbfs.status import StatusSnapshot
from ingest.readers.gbfs.vehicles import DockedVehicles, VehicleTypes
from ingest.readers.kinds.stations import StationRecord
from ingest.readers.notes import Notes
from ingest.readers.values.times import DAY, as_datetime
from ingest.storage.journal import Journal
from ingest.storage.stations import StationStore
from ingest.storage.upkeep import journal_counts
from stations.models import System

from . import joining
from .vehicles import has_news, save_types, stored_types, tally_vehicles, vehicle_counts


class FeedFiles:
    def __init__(
        self, system: System, stations: StationStore, writes: list[Callable[[Journal], None]]
    ) -> None:
        self.system, self.stations, self.writes = system, stations, writes
        self.directory = stations.directory
        self._present: set[Entry | None] = set()
        self._newest_list: tuple[int, Notes] | None = None

    @cached_property
    def types(self) -> VehicleTypes:
        return stored_types(self.system)

    @cached_property
    def _present_since(self) -> int:
        """The time before which a station list is history. Lists are often older than status."""
        return self.stations.newest_reading() - 2 * DAY

    def take_types(self, types: VehicleTypes, counts: Counter[str]) -> int:
        counts["vehicle_types_added"] += len(types.keys() - self.types.keys())
        self.types.update(types)
        self.writes.append(partial(save_types, self.system, types))
        return len(types)

    def apply_list(self, listed: StationList, notes: Notes, counts: Counter[str]) -> list[Entry]:
        if listed.at is not None and listed.at < self._present_since:
            return self._take_old_list(listed.with_docks(self.types)[0], notes, counts)
        entries = joining.apply_feed_list(self.directory, listed, self.types, notes, counts)
        self._present.update(entries)
        if entries and listed.at and listed.at >= (self._newest_list or (0,))[0]:
            self._newest_list = listed.at, notes
        return entries

    def _take_old_list(
        self, records: list[StationRecord], notes: Notes, counts: Counter[str]
    ) -> list[Entry]:
        current = [record for record in records if self.directory.with_feed_id(record.ids[0])]
        notes.warn_of(
            "Stations left as they are, since the list is older than their status", current
        )
        others = [replace(record, from_feed=False) for record in records if record not in current]
        return apply_list(self.directory, others, notes, counts)

    def take_status(
        self, snapshot: StatusSnapshot, notes: Notes, counts: Counter[str]
    ) -> list[Entry | None]:
        snapshot.count_only_bikes(self.types)
        joining.warn_of_silence(snapshot, notes, of_each=False)
        entries = joining.match_snapshot(self.directory, snapshot, notes, counts)
        is_virtual = [bool(entry and entry.parking == "virtual") for entry in entries]
        joining.forget_zero_docks(snapshot.readings, is_virtual)
        at = int(snapshot.readings["at"].max(initial=0))
        if self._newest_list and at >= self._newest_list[0] - DAY:
            self._present.update(entries)
        for entry in filter(None, entries):
            if entry.left_feed_at and entry.left_feed_at <= as_datetime(at):
                entry.left_feed_at = None
        return entries

    def take_vehicles(self, docked: DockedVehicles, notes: Notes, counts: Counter[str]) -> int:
        tallies = tally_vehicles(self.system, docked, self.types, notes)
        codes = list(tallies)
        records = [StationRecord((code,), from_feed=True) for code in codes]
        entries = dict(zip(codes, find_mentions(self.directory, records, notes), strict=True))
        notes.warn_of(
            "Unknown stations, whose vehicles were left out", (c for c in codes if not entries[c])
        )
        if not docked.at:
            notes.warn("No vehicle in it is at a station, so it tells nothing of batteries.")
        counts["upkeep_counts_added"] += sum(has_news(tallies[c]) for c in codes if entries[c])

        def write(journal: Journal) -> None:
            station_ids = {code: entry.pk for code, entry in entries.items() if entry}
            journal_counts(journal, vehicle_counts(self.system, tallies, docked.at, station_ids))

        self.writes.append(write)
        return len(docked.vehicles)

    def finish(self) -> None:
        """Mark the stations that have left the feed, once every region's files are loaded."""
        if self._newest_list:
            at, notes = self._newest_list
            joining.mark_departures(self.directory, self._present, as_datetime(at), notes)

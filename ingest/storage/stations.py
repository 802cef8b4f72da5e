"""Load a system's stations into a directory in memory, and save what changed there."""

import datetime as dt
from bisect import bisect_right, insort
from collections import defaultdict
from functools import cached_property
from typing import Any

from django.db.models import Max

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory, Entry
from ingest.readers.values.times import as_microseconds
from ingest.storage import bulk
from ingest.storage.journal import Journal
from stations.models import DockCount, Station, StationAlias, StatusReading, System
from stations.readings import has_readings

PLAIN_FIELDS: tuple[str, ...] = ("code", "name", "docks", "bikes", "kind", "group", "listed")
PLAIN_FIELDS += ("closed", "feed_id", "parking", "docks_from_status", "left_feed_at")
PLAIN_FIELDS += ("is_charging_station",)


class StationStore:
    """Saves only what differs from the stations as loaded, so edits made meanwhile survive."""

    def __init__(self, system: System) -> None:
        self.system = system
        stations = Station.objects.filter(system__slug=system.slug)
        entries = {station.pk: _entry(station) for station in stations}
        aliases = StationAlias.objects.filter(station__system__slug=system.slug).order_by("pk")
        self._aliases = set(aliases.values_list("station", "kind", "value"))
        for pk, kind, value in sorted(self._aliases):
            entry = entries[pk]
            {"name": entry.names, "merged": entry.merged_ids}.get(kind, entry.ids).append(value)
        self._loaded = {pk: _fields(entry) for pk, entry in entries.items()}
        self.directory = DraftDirectory(entries.values())
        self._new_counts: dict[tuple[Entry, dt.date], int] = {}

    def newest_reading(self) -> int:
        readings = StatusReading.objects.filter(station__system__slug=self.system.slug)
        newest = readings.aggregate(at=Max("at"))["at"]
        return as_microseconds(newest) if newest else 0

    def count_docks(self, entry: Entry, since: dt.date, docks: int) -> bool:
        """Note a station's docks from a date on, and say whether that changes what was known."""
        timeline = self._timelines[entry.pk]
        at = bisect_right(timeline, since, key=lambda count: count[0])
        if at and timeline[at - 1][1] == docks:
            return False
        if at and timeline[at - 1][0] == since:
            del timeline[at - 1]
        insort(timeline, (since, docks))
        self._new_counts[entry, since] = docks
        return True

    @cached_property
    def _timelines(self) -> dict[int, list[tuple[dt.date, int]]]:
        timelines = defaultdict(list)
        counts = DockCount.objects.filter(station__system__slug=self.system.slug)
        for pk, since, docks in counts.order_by("since").values_list("station", "since", "docks"):
            timelines[pk].append((since, docks))
        return timelines

    def reserve_ids(self) -> None:
        new = [entry for entry in self.directory.entries if entry.pk < 0]
        for entry, pk in zip(new, bulk.reserve_ids(Station, len(new)) if new else [], strict=True):
            entry.pk = pk

    def save(self, journal: Journal) -> None:
        """Write the changes. Call it inside a transaction, after `reserve_ids`."""
        stored = Station.objects.filter(system=self.system).in_bulk()
        if self._loaded.keys() - stored.keys():
            raise ImportRefused("A station was deleted while the import ran. Run it again.")
        new, given = [], {"system": self.system, "is_newcomer": has_readings(self.system)}
        for entry in self.directory.entries:
            fields = _fields(entry)
            if entry.pk not in self._loaded:
                new.append(Station(pk=entry.pk, **given, **fields))
            elif changed := dict(fields.items() - self._loaded[entry.pk].items()):
                journal.update(stored[entry.pk], **changed)
                self._continue_counts(entry, changed)
        journal.create(new)
        journal.create(self._new_aliases())
        self._save_counts(journal)

    def _continue_counts(self, entry: Entry, changed: dict[str, Any]) -> None:
        """Date a list's new docks today, or the last dated count would go on overruling them."""
        counted_now = any(counted is entry for counted, _ in self._new_counts)
        if entry.docks and "docks" in changed and not counted_now and self._timelines[entry.pk]:
            self.count_docks(entry, self.system.service_date(), entry.docks)

    def _new_aliases(self) -> list[StationAlias]:
        return [
            StationAlias(system=self.system, station_id=entry.pk, kind=kind, value=value)
            for entry in self.directory.entries
            for kind, values, own in (
                ("id", entry.ids, entry.code),
                ("name", entry.names, entry.name),
            )
            for value in values
            if value not in (own, *entry.merged_ids)
            and (entry.pk, kind, value) not in self._aliases
        ]

    def _save_counts(self, journal: Journal) -> None:
        new = {(entry.pk, since): docks for (entry, since), docks in self._new_counts.items()}
        for count in DockCount.objects.filter(station__system=self.system) if new else ():
            if (count.station_id, count.since) in new:
                journal.update(count, docks=new.pop((count.station_id, count.since)))
        journal.create(DockCount(station_id=pk, since=day, docks=n) for (pk, day), n in new.items())


def _entry(station: Station) -> Entry:
    position = None if station.lat is None or station.lon is None else (station.lat, station.lon)
    fields = {name: getattr(station, name) for name in PLAIN_FIELDS}
    return Entry(pk=station.pk, position=position, **fields)


def _fields(entry: Entry) -> dict[str, Any]:
    lat, lon = entry.position or (None, None)
    return {name: getattr(entry, name) for name in PLAIN_FIELDS} | {"lat": lat, "lon": lon}

"""Keep a system's stations and status up to date from its GBFS feed."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from urllib.parse import urljoin

from django.db import transaction

from ingest.errors import FeedError, ImportRefused
from ingest.fetching import Fetcher, shown
from ingest.identity.directory import Entry
from ingest.identity.updating import take_list
from ingest.models import Feed
from ingest.readers import gbfs
from ingest.readers.counts import UNKNOWN
from ingest.readers.decoding import Decoder
from ingest.readers.fields import Kind
from ingest.readers.formats import Document, parse_json
from ingest.readers.notes import Notes
from ingest.readers.times import as_datetime, as_microseconds
from ingest.snapshots import match_snapshot, mend_docks
from ingest.storage.journal import Journal
from ingest.storage.stations import StationStore
from stations.clock import now
from stations.locking import try_data_lock
from stations.models import StatusReading, System

INDEX, INFORMATION, STATUS = "gbfs", "station_information", "station_status"
# What seldom changes is asked for seldom, even where its ttl is 0.
LEAST_SECONDS = {INDEX: 3600, INFORMATION: 900, STATUS: 0}
MOST_SECONDS = 86400


def poll_feed(feed: Feed, *, force: bool = False) -> int:
    """Fetch each file whose ttl has run out, and return the number of readings added."""
    if force or feed.cache.get("url") != feed.url:
        feed.cache = {"url": feed.url}
    poll = _Poll(feed)
    if not poll.is_due(STATUS):
        return 0
    try:
        added = poll.run()
    except ImportRefused as error:
        # The addresses may have changed, so the next poll starts from gbfs.json.
        _save(feed, error=str(error), cache={})
        raise FeedError(str(error)) from None
    _save(feed, error="", cache=feed.cache, status_at=feed.status_at, warnings=poll.notes.warnings)
    return added


def store_documents(system: System, documents: Mapping[str, object]) -> int:
    """Store GBFS files, given by their names, as if polled. Unknown names are passed over."""
    poll = _Poll(Feed(system=system))

    def given(name: str, kind: Kind) -> Document | None:
        if (value := documents.get(name)) is None:
            return None
        if not isinstance(value, dict) or gbfs.kind_of(Document(name, value, poll.notes)) != kind:
            raise FeedError(f"That is not a {name} file. Give it whole, with its “data”.")
        return Document(name, value, poll.notes)

    information, status = given(INFORMATION, Kind.STATIONS), given(STATUS, Kind.STATUS)
    return poll.store(information, status) if status else 0


def _save(feed: Feed, **values: object) -> None:
    """Leaves alone the settings, which an administrator may have changed meanwhile."""
    values["polled_at"] = now()
    Feed.objects.filter(pk=feed.pk).update(**values)
    for name, value in values.items():
        setattr(feed, name, value)


class _Poll:
    def __init__(self, feed: Feed) -> None:
        self.feed, self.system, self.cache = feed, feed.system, feed.cache
        self.fetcher = Fetcher(feed.url, feed.authorization)
        self.notes = Notes()

    def is_due(self, name: str) -> bool:
        return now().timestamp() >= self.cache.get("fresh_until", {}).get(name, 0)

    def run(self) -> int:
        if self.is_due(INDEX):
            self.cache["addresses"] = self._addresses()
        information = self._listed(INFORMATION, Kind.STATIONS) if self.is_due(INFORMATION) else None
        return self.store(information, self._listed(STATUS, Kind.STATUS))

    def store(self, information: Document | None, status: Document) -> int:
        snapshot = gbfs.read_status(status, self.system.zone, as_microseconds(now()))
        with try_data_lock(self.system.slug) as may_change_stations:
            store = StationStore(self.system)
            if information and may_change_stations:
                take_list(
                    store.directory, gbfs.read_information(information), self.notes, Counter()
                )
            elif information:  # an import is running: status goes on, the list can wait
                self.cache.get("fresh_until", {}).pop(INFORMATION, None)
            entries = match_snapshot(store.directory, snapshot, self.notes, Counter())
            if may_change_stations:
                mend_docks(entries, snapshot.readings, self.notes)
                with transaction.atomic():
                    store.reserve_ids()
                    store.save(Journal())
            for reason, rows in self.notes.skipped.items():
                self.notes.warn(f"{reason} ({rows.count:,} entries).")
            return self._store_readings(snapshot, entries)

    def _addresses(self) -> dict[str, str]:
        addresses = gbfs.feed_addresses(self._fetch(INDEX, self.feed.url))
        for name in (INFORMATION, STATUS):
            if name not in addresses:
                raise FeedError(
                    f"{shown(self.feed.url)} lists no {name}. Give the address of the gbfs.json "
                    "of a system with stations."
                )
        return {name: addresses[name] for name in (INFORMATION, STATUS)}

    def _listed(self, name: str, kind: Kind) -> Document:
        try:
            url = urljoin(self.feed.url, self.cache["addresses"][name])
        except ValueError:
            raise FeedError(f"The feed's address for {name} is malformed.") from None
        document = self._fetch(name, url)
        if gbfs.kind_of(document) != kind:
            raise FeedError(f"{shown(url)} is not a {name} file. Tell the feed's publisher.")
        return document

    def _fetch(self, name: str, url: str) -> Document:
        text = Decoder(shown(url), self.notes, self.system.timezone, None).decode(
            self.fetcher.get(url)
        )
        values = parse_json(shown(url), text)
        if len(values) != 1 or not isinstance(values[0], dict):
            raise FeedError(f"{shown(url)} is not a GBFS file. Check the address.")
        document = Document(shown(url), values[0], self.notes)
        seconds = min(max(gbfs.ttl_seconds(document), LEAST_SECONDS[name]), MOST_SECONDS)
        self.cache.setdefault("fresh_until", {})[name] = now().timestamp() + seconds
        return document

    def _store_readings(self, snapshot: gbfs.Snapshot, entries: list[Entry | None]) -> int:
        if not len(snapshot.readings):
            raise FeedError("No station's status in the feed can be read. Tell its publisher.")
        at: dt.datetime = as_datetime(snapshot.readings["at"][0])
        stored = StatusReading.including_hidden.filter(station__system=self.system, at=at)
        known = set(stored.values_list("station", flat=True))
        readings = {
            entry.pk: StatusReading(
                station_id=entry.pk,
                at=at,
                bikes=bikes,
                free_docks=None if free == UNKNOWN else free,
                is_open=is_open,
            )
            for _, number, bikes, free, is_open, *_ in snapshot.readings.tolist()
            if (entry := entries[number]) and entry.pk > 0 and entry.pk not in known
        }
        StatusReading.objects.bulk_create(readings.values(), ignore_conflicts=True)
        self.feed.status_at = at
        return len(readings)

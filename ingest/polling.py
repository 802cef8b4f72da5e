"""Ask a system's GBFS feed for each of its files when that is due."""

import io
from contextlib import suppress
from urllib.parse import urljoin

from django.core.cache import cache as memory

from ingest.errors import FeedError, FeedUnavailable, ImportRefused
from ingest.feeds import storing
from ingest.feeds.storing import INFORMATION, KINDS, STATUS, TYPES, VEHICLES
from ingest.fetching import Fetcher, shown
from ingest.models import Feed
from ingest.readers.columns.fields import Kind
from ingest.readers.files.decoding import Decoder
from ingest.readers.files.formats import Document, parse_json
from ingest.readers.gbfs.documents import feed_addresses, other_indexes, printable, ttl_seconds
from stations.clock import now
from stations.plurals import some_of

INDEX = "gbfs"
# What seldom changes is asked for seldom, even where its ttl is 0.
LEAST_SECONDS = {INDEX: 3600, INFORMATION: 900, TYPES: 3600, STATUS: 0} | dict.fromkeys(
    VEHICLES, 300
)
MOST_SECONDS = 86400
STALE_SECONDS = 2 * 3600
# Until a file that failed is asked for again, unless it is the status.
RETRY_SECONDS = 300
# Until a list of vehicles that had none at a station is asked for again.
UNDOCKED_SECONDS = 3600
# Until the status is fetched whole even if unchanged, since a weak ETag may ignore its date.
WHOLE_STATUS_SECONDS = 900


def poll_feed(feed: Feed, *, force: bool = False, patience: float = 3) -> int:
    """Fetch each file whose ttl has run out, and return how many stations' status was news.

    If the server asks for a pause of up to `patience` seconds, this waits; else later polls do.
    """
    if feed.cache.get("url") != feed.url:
        feed.cache = {"url": feed.url}
    poll = _Poll(feed, patience, force)
    if (pause := feed.cache.get("paused_until", 0) - now().timestamp()) > 0:
        if force:
            raise FeedError(f"The feed's server asked for a pause. Try again in {pause:.0f} s.")
        return 0
    if force:
        poll.fresh_until.clear()
    if not poll.is_due(STATUS):
        return 0
    try:
        count = poll.run()
    except ImportRefused as error:
        message = printable(str(error))
        _save(feed, error=message, cache=feed.cache)
        raise FeedError(message) from None
    warnings = [each for name in (*KINDS, INDEX) for each in poll.warnings.get(name, ())]
    _save(feed, error="", cache=feed.cache, status_at=feed.status_at, warnings=warnings)
    return count


def _save(feed: Feed, **values: object) -> None:
    """Store a poll's outcome, but not the settings, which may have been edited meanwhile."""
    values["polled_at"] = now()
    Feed.objects.filter(pk=feed.pk).update(**values)
    for name, value in values.items():
        setattr(feed, name, value)


class _Poll:
    """One poll of a feed. Only the status must come; another file's failure is a warning."""

    def __init__(self, feed: Feed, patience: float, force: bool) -> None:
        self.feed, self.system, self.cache = feed, feed.system, feed.cache
        self.fresh_until: dict[str, float] = self.cache.setdefault("fresh_until", {})
        # By file, so that they stand until the file is read again.
        self.warnings: dict[str, list[str]] = self.cache.setdefault("warnings", {})
        self.fetcher = Fetcher(feed.url, feed.authorization, patience)
        self.force = force

    def is_due(self, name: str) -> bool:
        waits = max(self.fresh_until.get(name, 0), self.cache.get("paused_until", 0))
        return now().timestamp() >= waits

    def run(self) -> int:
        self._refresh_addresses()
        documents = {STATUS: self._status()}
        for name in self.cache["addresses"]:
            if name != STATUS and self.is_due(name) and (document := self._optional(name)):
                documents[name] = document
        files = storing.PolledFiles(self.system, {KINDS[name]: d for name, d in documents.items()})
        count = files.store()
        self.feed.status_at = files.status_at
        self._warn_of_age(documents[STATUS])
        for name, document in documents.items():
            self.warnings[name] = document.notes.warnings
            if name in VEHICLES and not files.has_docked_vehicles:
                self._ask_again(name, UNDOCKED_SECONDS)
            elif KINDS[name] != Kind.STATIONS or files.took_list:
                self._keep(name, document)
        return count

    def _warn_of_age(self, status: Document) -> None:
        if (at := self.feed.status_at) and (now() - at).total_seconds() > STALE_SECONDS:
            status.notes.warn(
                f"The status dates from {at.astimezone(self.system.zone):%Y-%m-%d %H:%M}, and its "
                "counts are taken as that old. Tell the feed's publisher."
            )
        if (ttl := min(ttl_seconds(status), MOST_SECONDS)) > STALE_SECONDS:
            status.notes.warn(
                f"The status has a ttl that allows only one poll in {ttl / 3600:.0f} hours. Tell "
                "the feed's publisher."
            )

    def _refresh_addresses(self) -> None:
        if "addresses" not in self.cache:
            self.cache["addresses"] = self._addresses()
        elif self.is_due(INDEX):
            self._ask_again(INDEX, RETRY_SECONDS)
            with suppress(ImportRefused):  # those that it gave before may well serve
                self.cache["addresses"] = self._addresses()

    def _addresses(self) -> dict[str, str]:
        self.cache["index_at"] = now().timestamp()
        document = self._fetch(INDEX, self.feed.url)
        addresses = feed_addresses(document)
        if not addresses and (others := other_indexes(document)):
            raise FeedError(
                f"{shown(self.feed.url)} only lists other feeds. Give the address of one of them: "
                f"{some_of(map(shown, others), 4)}"
            )
        for name in (INFORMATION, STATUS):
            if name not in addresses:
                raise FeedError(
                    f"{shown(self.feed.url)} lists no {name}. Give the address of the gbfs.json "
                    "of a system with stations."
                )
        self._keep(INDEX, document)
        for name in self.warnings.keys() - addresses.keys():
            del self.warnings[name]
        self.warnings[INDEX] = document.notes.warnings
        return {name: addresses[name] for name in KINDS if name in addresses}

    def _status(self) -> Document:
        try:
            return self._listed(STATUS)
        except FeedUnavailable:
            raise
        except ImportRefused:  # its address may have changed
            self.fresh_until[INDEX] = self.cache.get("index_at", 0) + RETRY_SECONDS
            raise

    def _optional(self, name: str) -> Document | None:
        try:
            return self._listed(name)
        except ImportRefused as error:
            if name == INFORMATION and not self.system.stations.filter(listed=True).exists():
                raise
            self.warnings[name] = [printable(f"{error} The status is still read.")]
            self._ask_again(name, RETRY_SECONDS)
            return None

    def _listed(self, name: str) -> Document:
        try:
            url = urljoin(self.feed.url, self.cache["addresses"][name])
        except ValueError:
            raise FeedError(f"The feed's address for {name} is malformed.") from None
        return storing.require_kind(name, self._fetch(name, url))

    def _download(self, name: str, url: str) -> bytes:
        """A file's bytes, from memory if the server says that it has not changed.

        The file is then read again, so it does not matter whether its first reading was stored.
        """
        if (pause := self.cache.get("paused_until", 0) - now().timestamp()) > 0:
            raise FeedUnavailable(f"The feed's server asked for a pause of {pause:.0f} s.")
        key = f"feed:{self.system.pk}:{name}"
        source, known = memory.get(key, (None, None))
        if self.force or source != (url, self.fetcher.authorization):
            known = None
        try:
            answer = self.fetcher.get_if_changed(url, known)
        except FeedUnavailable as error:
            self.cache["paused_until"] = now().timestamp() + min(error.pause, MOST_SECONDS)
            raise
        if answer is not known:
            kept = ((url, self.fetcher.authorization), answer if answer.conditions else None)
            memory.set(key, kept, WHOLE_STATUS_SECONDS if name == STATUS else MOST_SECONDS)
        return answer.body

    def _fetch(self, name: str, url: str) -> Document:
        body = self._download(name, url)
        decoder = Decoder(shown(url), io.BytesIO(body))
        try:
            values = parse_json(shown(url), decoder.decode(body))
        except ImportRefused:
            raise FeedError(
                f"{shown(url)} is not valid JSON. Its server may be showing an error page, or the "
                "address is that of a web page. Open it in a browser to see."
            ) from None
        if len(values) != 1 or not isinstance(values[0], dict):
            raise FeedError(f"{shown(url)} is not a GBFS file. Check the address.")
        return Document(shown(url), values[0], decoder.notes)

    def _keep(self, name: str, document: Document) -> None:
        self._ask_again(name, min(max(ttl_seconds(document), LEAST_SECONDS[name]), MOST_SECONDS))

    def _ask_again(self, name: str, seconds: float) -> None:
        self.fresh_until[name] = now().timestamp() + seconds

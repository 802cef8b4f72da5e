"""A system's stations in memory, as an import finds and changes them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import TypeVar

from ingest.identity.spelling import name_key, number_key
from stations.geography import Position, km_apart

T = TypeVar("T")


@dataclass(eq=False)
class Entry:
    code: str
    pk: int = 0  # negative until a new station has been given its own
    name: str = ""
    position: Position | None = None
    docks: int | None = None
    bikes: int | None = None
    kind: str = "public"
    group: str = ""
    listed: bool = False
    closed: bool = False
    is_charging_station: bool = False
    feed_id: str = ""
    parking: str = "docks"
    docks_from_status: bool = False
    left_feed_at: dt.datetime | None = None
    ids: list[str] = field(default_factory=list)  # every one, the code too
    names: list[str] = field(default_factory=list)
    merged_ids: list[str] = field(default_factory=list)  # of stations that staff merged into it

    def __str__(self) -> str:
        return f"{self.code} “{self.name}”" if self.name not in ("", self.code) else self.code

    @property
    def is_on_a_list(self) -> bool:
        """Whether a station list has this station, and not only trips or a status history."""
        return self.listed and bool(self.feed_id or not self.docks_from_status)

    @property
    def has_own_id(self) -> bool:
        """Whether a file gave the station an id. If not, its name serves as its code."""
        return any(code not in self.names for code in self.ids)


class DraftDirectory:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: list[Entry] = []
        self.codes: set[str] = set()
        self._by_id: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_number: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_name: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_feed_id: dict[str, Entry] = {}
        for entry in entries:
            self._add(entry)

    def with_id(self, code: str) -> list[Entry]:
        return self._by_id.get(code, [])

    def with_feed_id(self, code: str) -> Entry | None:
        return self._by_feed_id.get(code)

    def give_feed_id(self, entry: Entry, code: str) -> None:
        if holder := self._by_feed_id.get(code):
            holder.feed_id = ""
        self._by_feed_id.pop(entry.feed_id, None)
        entry.feed_id, self._by_feed_id[code] = code, entry

    def with_number(self, code: str) -> list[Entry]:
        return self._by_number.get(number_key(code) or "", [])

    def with_names(self, names: Iterable[str]) -> list[Entry]:
        found = (entry for name in names for entry in self._by_name.get(name_key(name), []))
        return list(dict.fromkeys(found))

    def nearest(self, position: Position, within_km: float) -> Entry | None:
        apart = {e: km_apart(position, e.position) for e in self.entries if e.position}
        entry = min(apart, key=apart.__getitem__, default=None)
        return entry if entry and apart[entry] <= within_km else None

    def superseded(self, codes: set[str]) -> set[str]:
        """The ids of stations that staff have merged into a station with one of these codes."""
        kept = (entry for entry in self.entries if entry.merged_ids and entry.code in codes)
        return {code for entry in kept for code in entry.merged_ids}

    def create(self, code: str) -> Entry:
        entry = Entry(self._free_code(code), pk=-len(self.entries) - 1)
        self._add(entry)
        return entry

    def recode(self, entry: Entry, code: str) -> None:
        if code not in self.codes:
            self.codes.remove(entry.code)
            self.codes.add(code)
            entry.code = code

    def add_aliases(self, entry: Entry, ids: Iterable[str] = (), names: Iterable[str] = ()) -> None:
        for code in ids:
            _include(entry.ids, code)
            _include(self._by_id[code], entry)
            if key := number_key(code):
                _include(self._by_number[key], entry)
        for name in filter(None, names):
            _include(entry.names, name)
            _include(self._by_name[name_key(name)], entry)

    def _add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.codes.add(entry.code)
        if entry.feed_id:
            self._by_feed_id[entry.feed_id] = entry
        self.add_aliases(
            entry, [entry.code, *entry.ids, *entry.merged_ids], [entry.name, *entry.names]
        )

    def _free_code(self, code: str) -> str:
        numbered = (f"{code[:190]} ({n})" for n in count(2))
        return code if code not in self.codes else next(c for c in numbered if c not in self.codes)


def _include(items: list[T], item: T) -> None:
    if item not in items:
        items.append(item)

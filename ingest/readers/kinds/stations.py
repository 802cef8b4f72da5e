"""What a file says of a station, and the stations that a table mentions."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stations.geography import Position

from .. import limits
from ..files.tables import Chunk
from ..notes import Notes
from ..values.cells import Ints, clean, distinct, distinct_numbers, is_total, number
from ..values.numbered_names import split_names

NO_STATION = -1
MOST_DOCKS = 999  # feeds write 9999 or 999999 for "no limit"
LONG_LABEL = f"A station's id or name is longer than {limits.LABEL_CHARACTERS} characters"
# What exports and scripts write where a station is not known.
_NULL = r"[(<\[]?(null|nil|none|undefined|missing|blank|empty|unknown|nan|#?n[./]a\.?|\\n)[)>\]]?"
NO_ID = re.compile(
    rf"-1(\.0)?|[-–—?.]+|#\w+[!?]|[(<\[]?na\.?[)>\]]?|({_NULL}[-–_ ,;:/|]{{0,3}}){{1,4}}"
    r"|\d{4}-\d\d-\d\d[t ]\d\d:\d\d.*",
    re.IGNORECASE,
)
BIKE_NAME = re.compile(
    r"(e-?)?(bike|v[eé]lo|bici|fahrrad|rad|scooter)[ _#-]{0,2}\d{3,}", re.IGNORECASE
)


@dataclass(frozen=True)
class StationRecord:
    """What one file says of a station. The first id and the first name are its main ones."""

    ids: tuple[str, ...]
    names: tuple[str, ...] = ()
    position: Position | None = None
    docks: int | None = None
    bikes: int | None = None
    kind: str = ""
    group: str = ""
    columns: frozenset[str] = frozenset()  # where a table of trips mentions it
    closed: bool | None = None
    from_feed: bool = False
    parking: str = "docks"
    is_charging_station: bool | None = None

    def __str__(self) -> str:
        return " ".join([*self.ids[:1], *(f"“{name}”" for name in self.names[:1])])


def labels(*cells: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(clean, cells))))


def station_label(cell: str) -> str:
    """The cleaned cell, or an empty string if it cannot be a station's id or name."""
    return "" if NO_ID.fullmatch(text := clean(cell)) else text


def position_of(lat: float, lon: float) -> Position | None:
    """The position, or None if it is off the globe or a placeholder such as 0,0."""
    on_earth = abs(lat) <= 90 and abs(lon) <= 180
    return (float(lat), float(lon)) if on_earth and (lat, lon) not in ((0, 0), (-1, -1)) else None


def count_of(value: float) -> int | None:
    return int(value) if 0 <= value <= MOST_DOCKS and value == int(value) else None


def docks_of(capacity: int | None, bikes: int | None, free: int | None) -> int | None:
    """The capacity, or the bikes plus free docks if it is missing, zero or below the bikes."""
    if capacity and capacity >= (bikes or 0):
        return capacity
    return (bikes + free or None) if bikes is not None and free is not None else None


def without_repeats(records: list[StationRecord], notes: Notes) -> list[StationRecord]:
    last = {(record.ids or record.names)[0]: record for record in records}
    seen = Counter((record.ids or record.names)[0] for record in records)
    notes.warn_of("Stations listed twice; the last entry holds", (k for k in seen if seen[k] > 1))
    return list(last.values())


def with_ids_from_names(
    records: list[StationRecord], notes: Notes, *, is_list: bool
) -> list[StationRecord]:
    """The records with ids taken from their names, if none has an id and nearly all a number."""
    if any(record.ids for record in records):
        return records
    parts = split_names([record.names[0] for record in records], is_list=is_list)
    if parts:
        notes.warn(f"Station ids were taken from the names, as in “{next(iter(parts))}”.")
    return [
        replace(record, ids=part[:1], names=labels(part[1], *record.names))
        if (part := parts.get(record.names[0]))
        else record
        for record in records
    ]


class Mentions:
    """The different stations that a table names, numbered as they appear."""

    def __init__(self) -> None:
        self._records: list[StationRecord] = []
        self._numbers: dict[tuple[str, str], int] = {}
        self._spellings: dict[tuple[str, str, str], int] = {}

    def __getitem__(self, number: int) -> StationRecord:
        return self._records[number]

    def number(self, chunk: Chunk, side: str = "") -> Ints:
        """The station of each row, or NO_STATION. `side` is "start", "end" or neither."""
        id_field, name_field = (
            (f"{side}_station_id", f"{side}_station_name") if side else ("station_id", "name")
        )
        (ids, id_at), (names, name_at) = distinct(chunk[id_field]), distinct(chunk[name_field])
        pairs, pair_at = distinct_numbers(id_at * len(names) + name_at)
        keys = [
            (side, ids[pair // len(names)], names[pair % len(names)]) for pair in pairs.tolist()
        ]
        new = [pair for pair, key in enumerate(keys) if key not in self._spellings]
        for pair, position in zip(new, _typical_positions(chunk, side, pair_at, new), strict=True):
            self._spellings[keys[pair]] = self._add(*keys[pair], position)
        return np.array([self._spellings[key] for key in keys], np.int64)[pair_at]

    def _add(self, side: str, code: str, name: str, position: Position | None) -> int:
        key = code, name = station_label(code), station_label(name)
        if not any(key) or max(map(len, key)) > limits.LABEL_CHARACTERS or is_total(code or name):
            return NO_STATION
        if side and BIKE_NAME.fullmatch(name):  # a ride that began or ended in the street
            return NO_STATION
        if key not in self._numbers:
            self._numbers[key] = len(self._records)
            self._records.append(StationRecord(labels(code), labels(name)))
        known = self._records[self._numbers[key]]
        self._records[self._numbers[key]] = replace(
            known, position=known.position or position, columns=known.columns | {side}
        )
        return self._numbers[key]

    def records(self, notes: Notes) -> list[StationRecord]:
        return with_ids_from_names(self._records, notes, is_list=False)


def _typical_positions(
    chunk: Chunk, side: str, groups: Ints, wanted: list[int]
) -> Iterator[Position | None]:
    """Each wanted station's median position, since e-bikes report their own GPS fixes."""
    fields = [f"{side}_{axis}".lstrip("_") for axis in ("lat", "lon")]
    if not wanted or not all(name in chunk.columns for name in fields):
        yield from [None] * len(wanted)
        return
    order = np.argsort(groups, kind="stable")
    bounds = np.searchsorted(groups[order], np.arange(groups.max() + 2))
    for group in wanted:
        rows = order[bounds[group] : bounds[group + 1]][:5].tolist()
        lats, lons = ([number(chunk[name][row].as_py()) for row in rows] for name in fields)
        known = sorted(filter(None, map(position_of, lats, lons)))
        yield known[len(known) // 2] if known else None

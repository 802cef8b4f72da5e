"""Station lists, and the stations that other tables mention."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from ingest.errors import ImportRefused
from ingest.readers import limits
from ingest.readers.cells import Ints, clean, distinct, distinct_numbers, fold, number, numbers
from ingest.readers.fields import Kind
from ingest.readers.notes import Notes
from ingest.readers.table_reader import TableReader
from ingest.readers.tables import Chunk
from stations.geography import Position

NO_STATION = -1
MOST_DOCKS = 999  # feeds write 9999 or 999999 for "no limit"
LONG_LABEL = f"A station's id or name is longer than {limits.LABEL_CHARACTERS} characters"
TOTALS = re.compile(r"(grand |sub)?totals?:?|sum|summe|totale?|합계|계|총계")
IDS_IN_NAMES = (
    re.compile(r"(?P<name>.+?) ?[(\[](?P<id>[A-Z]{0,2}\d{3,})[)\]]"),
    re.compile(r"(?P<id>\d{3,})(?: ?[-.:] ?| )(?P<name>.+)"),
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
    from_feed: bool = False
    parking: str = "docks"

    def __str__(self) -> str:
        return " ".join([*self.ids[:1], *(f"“{name}”" for name in self.names[:1])])


def labels(*cells: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(clean, cells))))


def position_of(lat: float, lon: float) -> Position | None:
    """None for no position, which files also write as 0,0."""
    on_earth = abs(lat) <= 90 and abs(lon) <= 180
    return (float(lat), float(lon)) if on_earth and (lat, lon) not in ((0, 0), (-1, -1)) else None


def count_of(value: float) -> int | None:
    return int(value) if 0 <= value <= MOST_DOCKS and value == int(value) else None


def docks_of(capacity: int | None, bikes: int | None, free: int | None) -> int | None:
    """The capacity, unless it is missing, zero or too small for the bikes that are there."""
    if capacity and capacity >= (bikes or 0):
        return capacity
    return (bikes + free or None) if bikes is not None and free is not None else None


def without_repeats(records: list[StationRecord], notes: Notes) -> list[StationRecord]:
    last = {(record.ids or record.names)[0]: record for record in records}
    seen = Counter((record.ids or record.names)[0] for record in records)
    notes.warn_of("Stations listed twice; the last entry holds", (k for k in seen if seen[k] > 1))
    return list(last.values())


class Mentions:
    """The different stations that a table names, numbered as they appear."""

    def __init__(self) -> None:
        self._records: list[StationRecord] = []
        self._numbers: dict[tuple[str, str], int] = {}
        self._spellings: dict[tuple[str, str, str], int] = {}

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
        key = clean(code), clean(name)
        if not any(key) or max(map(len, key)) > limits.LABEL_CHARACTERS:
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
        """In a table without ids, names that nearly all carry a number give it up as their id."""
        if not self._records or any(record.ids for record in self._records):
            return self._records
        for pattern in IDS_IN_NAMES:
            matches = [pattern.fullmatch(record.names[0]) for record in self._records]
            found = [match for match in matches if match]
            lengths = Counter(len(match["id"]) for match in found)
            if found and max(lengths.values()) >= 0.8 * len(matches):
                notes.warn(f"Station ids were taken from the names, as in “{found[0][0]}”.")
                return [
                    replace(record, ids=(match["id"],), names=(match["name"], match[0]))
                    if match
                    else record
                    for record, match in zip(self._records, matches, strict=True)
                ]
        return self._records


def _typical_positions(
    chunk: Chunk, side: str, groups: Ints, wanted: list[int]
) -> Iterator[Position | None]:
    """The median of a few rows each, since electric bikes report where their own GPS put them."""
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


def read_station_list(reader: TableReader) -> list[StationRecord]:
    """Also reads the stations of a status table that gives their positions or docks."""
    layout = reader.layout
    is_list = layout.kind == Kind.STATIONS
    key = "station_id" if "station_id" in layout else "name"
    records, rows = [], 0
    for chunk in reader.chunks() if is_list else layout.chunks(*layout.columns):
        rows += len(chunk.lines)
        if not is_list:
            chunk = _last_rows(chunk, key)
        records += _records(reader, chunk, reader.notes if is_list else Notes())
    stations = without_repeats(records, reader.notes if is_list else Notes())
    is_history = rows > 1.5 * len(stations)
    if is_list:
        return stations
    # One row for each station, with its position, is a list whose stock is also the morning's.
    return [
        s if s.position and s.docks and not is_history else replace(s, bikes=None) for s in stations
    ]


def _last_rows(chunk: Chunk, key: str) -> Chunk:
    _, from_end = np.unique(distinct(chunk[key])[1][::-1], return_index=True)
    rows = np.sort(len(chunk.lines) - 1 - from_end)
    return Chunk({name: pc.take(c, rows) for name, c in chunk.columns.items()}, chunk.lines[rows])


def _records(reader: TableReader, chunk: Chunk, notes: Notes) -> list[StationRecord]:
    layout = reader.layout
    cells = {name: [clean(c) for c in column.to_pylist()] for name, column in chunk.columns.items()}
    counts = {name: numbers(chunk[name], whole=True) for name in ("bikes", "free_docks")}
    counts["capacity"] = _capacities(reader, chunk)
    records, doubtful, overfull = [], [], []
    for at, line in enumerate(chunk.lines.tolist()):
        row = {name: column[at] for name, column in cells.items()}
        if not any(row.values()):
            continue
        capacity, bikes, free = (
            count_of(counts[n][at]) for n in ("capacity", "bikes", "free_docks")
        )
        docks = docks_of(capacity, bikes, free)
        record = StationRecord(
            ids=labels(*(row[name] for name in layout.repeats("station_id"))),
            names=labels(*(row[name] for name in layout.repeats("name"))),
            position=_position(row),
            docks=docks,
            bikes=bikes,
            kind=row.get("kind", "").lower(),
            group=row.get("group", "")[:100],
        )
        if fault := _fault(record, row, layout.headings):
            notes.skip(fault, [line])
            continue
        if capacity and not docks and layout.kind == Kind.STATIONS:
            overfull.append(f"{record} on line {line} has {bikes} bikes in {capacity} docks")
        read = {
            "capacity": capacity,
            "bikes": bikes,
            "lat": record.position,
            "lon": record.position,
        }
        if any(row.get(name) and value is None for name, value in read.items()):
            doubtful.append(line)
        records.append(record)
    if overfull:
        raise ImportRefused(
            f"In {reader.name}, station {overfull[0]}. Its stock cannot be above its capacity: "
            "correct one of the two, or add a column of free docks."
        )
    notes.warn_of(
        "Lines with a position or count that cannot be right, which was left out", doubtful
    )
    return records


def _capacities(reader: TableReader, chunk: Chunk) -> np.ndarray:
    """Columns that fill each other's gaps count docks of different types, and add up."""
    columns = [numbers(chunk[n], whole=True) for n in reader.layout.repeats("capacity")]
    first, *others = columns or [numbers(chunk["capacity"])]
    parts = [other for other in others if (np.isnan(first) & ~np.isnan(other)).any()]
    parts = [part for part in parts if (np.isnan(part) & ~np.isnan(first)).any()]
    return np.where(np.isnan([first, *parts]).all(axis=0), math.nan, np.nansum([first, *parts], 0))


def _position(row: dict[str, str]) -> Position | None:
    if "lat" in row:
        return position_of(number(row["lat"]), number(row["lon"]))
    text = row.get("position", "")
    pair = [float(part) for part in re.findall(r"-?\d+\.\d+", text)]
    if len(pair) != 2:
        return None
    # WKT and GeoJSON put the longitude first; people put the latitude first.
    return position_of(*(reversed(pair) if "point" in text.lower() else pair))


def _fault(record: StationRecord, row: dict[str, str], headings: dict[str, str]) -> str:
    known_as = (*record.ids, *record.names)
    if not known_as or ("station_id" in row and not record.ids and not record.position):
        return "The row has no station id"
    if max(map(len, known_as)) > limits.LABEL_CHARACTERS:
        return LONG_LABEL
    if row == headings:
        return "The row repeats the header"
    if TOTALS.fullmatch(fold(known_as[0])):
        return "The row is a total"
    if not record.position and not any(re.search(r"\d", cell) for cell in row.values()):
        return "The row holds only words, like a note or a row of units"
    return ""

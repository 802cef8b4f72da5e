"""Read station lists, and the stations of a status table that gives their positions or docks."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ingest.errors import ImportRefused
from stations.geography import Position
from stations.plurals import counted

from .. import limits
from ..columns.fields import STATUS, Kind
from ..columns.marks import yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..notes import Notes
from ..values.cells import clean, distinct, is_total, number, squeezed
from ..values.charging import CHARGING, names_charging
from ..values.states import state_of, warn_of_unknown_states
from ..values.times import MISSING
from ..values.vocabulary import parse_heading
from . import stations
from .loose_bikes import loose_bikes
from .stations import StationRecord, count_of, labels, position_of, station_label
from .stock import StockReader
from .table_reader import TableReader

STATES = ("is_open", "is_closed", "is_installed")
ROWS_PER_STATION = 1.5  # above this a table is a history


def read_station_list(reader: TableReader) -> list[StationRecord]:
    stocks = StockReader(reader.layout)
    records = [
        record
        for chunk in reader.chunks()
        for _, record in _records(reader, stocks, chunk, reader.notes)
    ]
    listed = stations.without_repeats(records, reader.notes)
    if len(records) > max(ROWS_PER_STATION * len(listed), 2):
        _refuse_if_history(reader.layout)
    _refuse_if_timed(reader.layout)
    shared = Counter(code for station in listed for code in station.ids[1:])
    # A further id that several stations have, such as 0, stands for none.
    return [
        replace(s, ids=(*s.ids[:1], *(code for code in s.ids[1:] if shared[code] == 1)))
        for s in listed
    ]


def _refuse_if_history(layout: Layout) -> None:
    """Refuse a status table that lacks a column, or it would pass for a list."""
    rules = [rule for rule in STATUS.rules if rule.field == "time"]
    is_dated = any(rule.matches(parse_heading(h)) for rule in rules for h in layout.header)
    has_bikes = layout.has_any("bikes", "classic_bikes", "ebikes")
    if is_dated or has_bikes or "free_docks" in layout:
        missing = "time" if has_bikes else "bikes"
        raise layout.needs_mapping(
            f"{layout.table.name} has many rows for each station. It looks like status but has no "
            f"column for {missing} that can be read. Add it, or name it with --map "
            f"{missing}=COLUMN."
        )


def _refuse_if_timed(layout: Layout) -> None:
    """Refuse bare counts whose times cannot be read, since they may be years old."""
    if layout.has_any("lat", "position", "capacity"):
        return
    for heading, sample in zip(layout.header, layout.samples, strict=True):
        words = parse_heading(heading)
        if sample.cells and words.concepts == {"time"} and not words.unknown_words:
            raise ImportRefused(
                f"{layout.table.name} looks like status, but the times in “{heading}” cannot be "
                "read. Write each with its date, like 2025-06-11 06:30."
            )


def stations_in_status(reader: TableReader) -> tuple[list[StationRecord], int]:
    """Each station as its newest row has it, and the time of the newest row of all."""
    layout, stocks = reader.layout, StockReader(reader.layout)
    newest: dict[str, tuple[int, StationRecord]] = {}
    rows = 0
    for chunk in layout.chunks(*layout.columns):
        rows += len(chunk.lines)
        at = reader.instants(chunk, "time").first
        wanted = _newest_rows(chunk, at, "station_id" if "station_id" in layout else "name")
        for row, record in _records(reader, stocks, chunk.filter(wanted), Notes()):
            key, moment = (record.ids or record.names)[0], int(at[wanted][row])
            if moment >= newest.get(key, (MISSING,))[0]:
                newest[key] = moment, record
    # One row for each station, with its position, is a list whose stock is also the morning's.
    is_list = rows <= ROWS_PER_STATION * len(newest)
    records = [
        each if is_list and each.position and each.docks else replace(each, bikes=None, closed=None)
        for _, each in newest.values()
    ]
    return records, max((moment for moment, _ in newest.values()), default=MISSING)


def _newest_rows(chunk: Chunk, at: np.ndarray, key: str) -> np.ndarray:
    newest_first = np.argsort(at, kind="stable")[::-1]
    _, first = np.unique(distinct(chunk[key])[1][newest_first], return_index=True)
    return np.isin(np.arange(len(at)), newest_first[first])


def _records(
    reader: TableReader, stocks: StockReader, chunk: Chunk, notes: Notes
) -> Iterator[tuple[int, StationRecord]]:
    """Each sound station of a chunk, after its row's index."""
    layout, stock = reader.layout, stocks.read(chunk)
    cells = {name: [clean(c) for c in column.to_pylist()] for name, column in chunk.columns.items()}
    loose = loose_bikes(layout, chunk, stock, notes)
    for at, line in enumerate(chunk.lines.tolist()):
        row = {name: column[at] for name, column in cells.items()}
        if loose[at] or not any(row.values()):
            continue
        capacity, bikes, free = (
            count_of(counts[at]) for counts in (stock.capacity, stock.bikes, stock.free_docks)
        )
        record = StationRecord(
            ids=labels(*(station_label(row[name]) for name in layout.repeats("station_id"))),
            names=labels(*(station_label(row[name]) for name in layout.repeats("name"))),
            position=_position(row),
            docks=stations.docks_of(capacity, bikes, free),
            bikes=bikes,
            kind=row.get("kind", "").lower(),
            group=row.get("group", "")[:100],
            closed=_is_closed(row),
            is_charging_station=_charges(layout, row, notes),
        )
        if fault := _fault(record, row, layout.headings):
            notes.skip(fault, [line])
            continue
        if capacity and not record.docks and layout.kind == Kind.STATIONS:
            raise ImportRefused(
                f"In {reader.name}, station {record} on line {line} has "
                f"{counted(bikes or 0, 'bike')} in {counted(capacity, 'dock')}. Its stock cannot "
                "be above its capacity: correct one of the two, or add a column of free docks."
            )
        read = {"capacity": capacity, "bikes": bikes} | dict.fromkeys(
            ("lat", "lon"), record.position
        )
        if any(row.get(name) and value is None for name, value in read.items()):
            notes.warn_of(
                "Lines with a position or count that cannot be right, which was left out", [line]
            )
        warn_of_unknown_states((row.get(name, "") for name in STATES), notes)
        yield at, record


def _is_closed(row: dict[str, str]) -> bool | None:
    is_open, is_closed, is_installed = (state_of(row.get(name, "")) for name in STATES)
    if False in (is_open, is_installed) or is_closed or row.get("usable_docks") == "0":
        return True
    return False if is_open or is_closed is False else None


def _charges(layout: Layout, row: dict[str, str], notes: Notes) -> bool | None:
    """Whether a station charges, by a yes or no or by its type. None if the row does not say."""
    for name in layout.repeats("is_charging_station"):
        for answer in (yes_or_no(row[name]), names_charging(row[name])):
            if answer is not None:
                return answer
        if row[name] and not _holds_types(layout, name):
            notes.warn_of(
                f"Values in “{layout.headings[name]}” that are not understood, and change nothing; "
                "write yes or no",
                [f"“{row[name][:40]}”"],
            )
        elif row[name]:
            return False
    return names_charging(row.get("kind", ""))


def _holds_types(layout: Layout, name: str) -> bool:
    """Whether a column names types of station, so that any other type does not charge."""
    is_flag = CHARGING.search(squeezed(layout.headings[name]))
    return not is_flag and not layout.sample(name).flag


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
        return stations.LONG_LABEL
    if row == headings:
        return "The row repeats the header"
    if is_total(known_as[0]):
        return "The row is a total"
    has_data = record.position or record.is_charging_station is not None
    if not has_data and not any(re.search(r"\d", cell) for cell in row.values()):
        return "The row holds only words, like a note or a row of units"
    return ""

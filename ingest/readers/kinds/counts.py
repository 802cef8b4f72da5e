"""Read tables of numbers about stations: status readings, and dock counts by date."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..files.tables import Chunk
from ..values.cells import Floats, Mask, distinct, map_distinct, numbers
from ..values.states import state_of, warn_of_unknown_states
from ..values.times import MISSING
from .bike_types import TypeRecord, added_up
from .loose_bikes import loose_bikes
from .stations import MOST_DOCKS, NO_STATION, Mentions
from .stock import StockReader
from .table_reader import TableReader
from .type_columns import row_types

UNKNOWN = -1
FLAGS = ("is_installed", "is_renting", "is_returning")  # 1, 0 or UNKNOWN
DETAILS = ("ebikes", "disabled_bikes", "disabled_docks")
READING = np.dtype(
    [("at", "i8"), ("station", "i4"), ("bikes", "i2"), ("free", "i2"), ("open", "?")]
    + [(name, "i1") for name in FLAGS]
    + [(name, "i2") for name in DETAILS]
    + [("silent_since", "i8")]
)
DOCK_COUNT = np.dtype([("day", "i4"), ("station", "i4"), ("docks", "i2")])
NAMELESS = "The row names no station"


def blank_readings(count: int) -> NDArray[np.void]:
    return np.full(count, UNKNOWN).astype(READING)


def flag_of(cell: str) -> int:
    said = state_of(cell)
    return UNKNOWN if said is None else int(said)


def read_status(
    reader: TableReader, mentions: Mentions, types: Mapping[str, TypeRecord]
) -> Iterator[NDArray[np.void]]:
    parts = _readings(reader, mentions)
    if "bike_type" not in reader.layout:
        for rows, chunk in parts:
            _warn_of_conflicts(reader, rows, chunk)
            yield rows
    elif typed := [(rows, row_types(reader.layout, c, types)) for rows, c in parts]:
        yield added_up(*map(np.concatenate, zip(*typed, strict=True)))


def _warn_of_conflicts(reader: TableReader, rows: NDArray[np.void], chunk: Chunk) -> None:
    order = np.lexsort((rows["station"], rows["at"]))
    same_at, same_station, same_bikes = (
        np.diff(rows[name][order]) == 0 for name in ("at", "station", "bikes")
    )
    reader.notes.warn_of(
        "Lines that give a station other bikes for the same time; the first holds",
        np.sort(chunk.lines[order[1:][same_at & same_station & ~same_bikes]]).tolist(),
    )


def _readings(reader: TableReader, mentions: Mentions) -> Iterator[tuple[NDArray[np.void], Chunk]]:
    """The valid readings of each chunk, with the cells that they were read from."""
    stocks = StockReader(reader.layout)
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "time")
        rows, stock = blank_readings(len(valid)), stocks.read(chunk)
        rows["at"] = reader.instants(chunk, "time").first
        details = {
            name: numbers(chunk[name], whole=True) for name in DETAILS if name in reader.layout
        }
        if "ebikes" not in details and {"bikes", "classic_bikes"} <= chunk.columns.keys():
            details["ebikes"] = stock.bikes - numbers(chunk["classic_bikes"], whole=True)
        for name, values in ({"bikes": stock.bikes, "free": stock.free_docks} | details).items():
            rows[name] = np.where(is_count(values), values, UNKNOWN)
        _read_flags(reader, chunk, rows)
        valid &= ~loose_bikes(reader.layout, chunk, stock, reader.notes)
        reader.skip(chunk, valid, rows["at"] == MISSING, "The time cannot be read")
        reader.skip(chunk, valid, rows["bikes"] == UNKNOWN, "The number of bikes cannot be read")
        yield _with_stations(reader, chunk.filter(valid), rows[valid], mentions)


def _read_flags(reader: TableReader, chunk: Chunk, rows: NDArray[np.void]) -> None:
    """Fill in the readings' flags. The station's overall state stands in for a missing one."""
    flags = {
        name: map_distinct(chunk[name], flag_of, np.int8)
        for name in (*FLAGS, "is_open", "is_closed")
        if name in reader.layout
    }
    for name in flags:
        warn_of_unknown_states(distinct(chunk[name])[0], reader.notes)
    if "is_closed" in flags:
        closed = flags["is_closed"]
        flags.setdefault("is_open", np.where(closed < 0, UNKNOWN, 1 - closed))
    for name in FLAGS:
        rows[name] = flags.get(name, UNKNOWN)
    for name in ("is_renting", "is_returning") if "is_open" in flags else ():
        rows[name] = np.where(
            (rows[name] < 0) | (flags["is_open"] == 0), flags["is_open"], rows[name]
        )
    rows["open"] = np.all([rows[name] for name in FLAGS], axis=0)


def read_dock_counts(reader: TableReader, mentions: Mentions) -> Iterator[NDArray[np.void]]:
    stocks = StockReader(reader.layout)
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "date")
        days, docks = reader.days(chunk, "date"), stocks.read(chunk).capacity
        reader.skip(chunk, valid, days == MISSING, "The date cannot be read")
        reader.skip(chunk, valid, ~is_count(docks), "The number of docks cannot be read")
        rows = np.zeros(valid.sum(), DOCK_COUNT)
        rows["day"], rows["docks"] = days[valid], docks[valid]
        yield _with_stations(reader, chunk.filter(valid), rows, mentions)[0]


def _with_stations(
    reader: TableReader, chunk: Chunk, rows: NDArray[np.void], mentions: Mentions
) -> tuple[NDArray[np.void], Chunk]:
    """Number the stations of valid rows, and skip the rows that name none, such as a total."""
    if len(rows):
        rows["station"] = mentions.number(chunk)
    nameless = rows["station"] == NO_STATION
    reader.notes.skip(NAMELESS, chunk.lines[nameless])
    return rows[~nameless], chunk.filter(~nameless)


def is_count(values: Floats) -> Mask:
    return (values >= 0) & (values <= MOST_DOCKS) & (values == np.round(values))

"""Read a log of crews' moves."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ingest.errors import ImportRefused

from .. import limits
from ..columns.marks import yes_or_no
from ..detect.move_logs import is_from_and_to
from ..files.tables import Chunk
from ..values.cells import Column, Ints, clean, distinct, is_blank, map_distinct, words_of
from ..values.move_words import NOT_DONE
from ..values.times import DAY, HOUR, MISSING
from ..values.typed_logs import as_above
from .counts import NAMELESS, is_count
from .move_counts import CountReader
from .stations import NO_STATION, Mentions
from .table_reader import TableReader

# Times are microseconds in UTC. Stations are numbered by `Mentions`, and trucks by `TruckNames`.
MOVE = np.dtype(
    [
        *(("at", "i8"), ("station", "i4"), ("truck", "i4")),
        *(("picked_up", "i2"), ("dropped_off", "i2")),
        *(("is_staff_row", "?"), ("reference", "i8")),  # and the id of that row's trip
    ]
)
NO_TRUCK = 0
NO_BIKES = "No bikes were moved"
UNDONE = "The move was planned or cancelled, and not made"
LONG_WAY_BACK = 6 * HOUR


class TruckNames:
    """The trucks that an import's moves name, numbered as they appear."""

    def __init__(self) -> None:
        self.names = [""]
        self._numbers = {"": NO_TRUCK}

    def number(self, cell: str) -> int:
        name = clean(cell)[: limits.LABEL_CHARACTERS]
        if name.endswith(".0") and name[:-2].isdigit():  # a spreadsheet's spelling of a number
            name = name[:-2]
        key = name.casefold()
        if key not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(name)
        return self._numbers[key]


def moves_of(at: Ints, stations: Ints, **columns: object) -> NDArray[np.void]:
    """A move for each row, with zero in the fields that are not given."""
    moves = np.zeros(len(at), MOVE)
    for name, values in ({"at": at, "station": stations} | columns).items():
        moves[name] = values
    return moves


def read_moves(reader: TableReader, mentions: Mentions, names: TruckNames) -> NDArray[np.void]:
    chunk = _whole(reader)
    valid = reader.filled_rows(chunk, "time")
    if not valid.any():
        return np.empty(0, MOVE)
    if "date" in chunk.columns:  # before any row is left out, as it may hold the next rows' date
        chunk.columns["date"] = as_above(chunk["date"])
    at = reader.instants(chunk, "time").first
    reader.skip(chunk, valid, map_distinct(chunk["is_done"], _is_undone, bool), UNDONE)
    reader.skip(chunk, valid, at == MISSING, "The time cannot be read")
    reader.require_hours("time", at[valid])
    trucks = map_distinct(_trucks(reader, chunk["truck"]), names.number, np.int64)
    picked_up, dropped_off = CountReader(reader, chunk, valid).read(at, trucks)
    is_sound = is_count(picked_up) & is_count(dropped_off)
    reader.skip(chunk, valid, ~is_sound, "The number of bikes cannot be read")
    reader.skip(chunk, valid, picked_up + dropped_off == 0, NO_BIKES)
    if not valid.any():
        return np.empty(0, MOVE)

    # Only valid rows may name stations.
    chunk, at, trucks = chunk.filter(valid), at[valid], trucks[valid]
    picked_up, dropped_off = picked_up[valid], dropped_off[valid]
    if reader.layout.holds_clock_times("time"):
        _warn_of_turning_back(reader, chunk, at, trucks)
    if is_from_and_to(reader.layout):
        origins, destinations = (mentions.number(chunk, side) for side in ("start", "end"))
        ends = (
            moves_of(at, origins, truck=trucks, picked_up=picked_up),
            moves_of(
                _arrivals(reader, chunk, at), destinations, truck=trucks, dropped_off=picked_up
            ),
        )
        moves = np.stack(ends, axis=1)
    else:
        counts = {"picked_up": picked_up, "dropped_off": dropped_off}
        moves = moves_of(at, mentions.number(chunk), truck=trucks, **counts)[:, np.newaxis]
    is_placed = moves["station"] != NO_STATION
    reader.notes.skip(NAMELESS, chunk.lines[~is_placed.any(axis=1)])
    return moves[is_placed]


def _whole(reader: TableReader) -> Chunk:
    """All rows at once, since it may take whole shifts to see what a count's sign means."""
    chunks, rows = [Chunk.of([], reader.layout.columns)], 0
    for chunk in reader.chunks():
        chunks.append(chunk)
        if (rows := rows + len(chunk.lines)) > limits.MOVE_ROWS:
            raise ImportRefused(
                f"{reader.name} has more than the limit of {limits.MOVE_ROWS:,} rows for a log of "
                "moves. Split it into several files."
            )
    columns = {name: pa.concat_arrays([c[name] for c in chunks]) for name in reader.layout.columns}
    return Chunk(columns, np.concatenate([chunk.lines for chunk in chunks]))


def _trucks(reader: TableReader, column: Column) -> Column:
    """Each row's truck. Under a merged cell, only a truck's first row has its name."""
    blank = is_blank(column)
    is_repeated = (np.diff(distinct(column)[1]) == 0) & ~blank[1:]
    is_merged = not (blank[:2].all() or is_repeated.any()) and 3 * blank.sum() >= len(blank)
    if is_merged:
        reader.notes.warn("Rows that name no truck were given the truck above them.")
    return as_above(column, blanks_too=is_merged)


def _warn_of_turning_back(reader: TableReader, chunk: Chunk, at: Ints, trucks: Ints) -> None:
    """Warn where a log in order of time goes back by hours, as one does whose date stands still."""
    order = np.argsort(trucks, kind="stable")
    steps = np.diff(at[order]) * (np.diff(trucks[order]) == 0)
    is_one_day = np.diff(reader.days(chunk, "date")[order]) == 0
    if (steps[is_one_day] > 0).sum() >= 2 * (steps[is_one_day] < 0).sum():
        reader.notes.warn_of(
            "Lines whose time is hours before their truck's last; if it is past midnight or lacks "
            "its PM, undo this and correct the date or the time",
            sorted(chunk.lines[order][1:][is_one_day & (steps < -LONG_WAY_BACK)].tolist()),
        )


def _is_undone(cell: str) -> bool:
    return yes_or_no(cell) is False or bool(NOT_DONE.fullmatch(words_of(cell)))


def _arrivals(reader: TableReader, chunk: Chunk, departures: Ints) -> Ints:
    """When each row's bikes were dropped off, or else when they were picked up."""
    layout = reader.layout
    if "ended_at" not in layout:
        reader.notes.warn(
            "Each row has one time, so its bikes count as picked up and dropped off at that "
            "moment. Name a column with the time of the drop-off with --map ended_at=COLUMN."
        )
        return departures
    arrivals = reader.instants(chunk, "ended_at")
    at = np.where(arrivals.first < departures, arrivals.second, arrivals.first)
    if "end_date" not in layout and layout.holds_clock_times("ended_at"):
        at = at + DAY * ((at != MISSING) & (at < departures - HOUR))
    reader.notes.warn_of(
        "Lines whose drop-off has no time or one before the pick-up, and was given the pick-up's",
        chunk.lines[at < departures].tolist(),
    )
    return np.maximum(at, departures)

"""Tables of broken bikes and batteries: a row of counts for each station, or one for each bike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ingest.readers.cells import Floats, Mask, is_blank, map_distinct, number, truth
from ingest.readers.counts import NAMELESS
from ingest.readers.stations import MOST_DOCKS, NO_STATION, Mentions
from ingest.readers.table_reader import TableReader
from ingest.readers.tables import Chunk
from ingest.readers.times import MISSING

KINDS = ("broken", "flat", "low")


class UpkeepRow(NamedTuple):
    at: int  # MISSING in a table without times
    station: int
    counts: dict[str, int]  # of those kinds that the row gives
    percent: float  # of one bike's charge; NaN in a row of counts


def read_upkeep(reader: TableReader, mentions: Mentions) -> list[UpkeepRow]:
    rows = [row for chunk in reader.chunks() for row in _rows(reader, chunk, mentions)]
    charges = [row.percent for row in rows if row.percent > 0]
    if charges and max(charges) <= 1:
        reader.notes.warn("No charge is above 1, so charges were read as shares of a full battery.")
        return [row._replace(percent=100 * row.percent) for row in rows]
    return rows


def _rows(reader: TableReader, chunk: Chunk, mentions: Mentions) -> Iterator[UpkeepRow]:
    layout = reader.layout
    valid = reader.filled_rows(chunk, "station_id" if "station_id" in layout else "name")
    at, stations = np.full(len(valid), MISSING), mentions.number(chunk)
    if "time" in layout:
        at = reader.instants(chunk, "time").first
        reader.skip(chunk, valid, at == MISSING, "The time cannot be read")
    reader.skip(chunk, valid, stations == NO_STATION, NAMELESS)
    counts = {name: map_distinct(chunk[name], _count, float) for name in KINDS if name in layout}
    for name, values in counts.items():
        is_bad = _is_bad(chunk, name, values, MOST_DOCKS) | (values % 1 > 0)
        reader.skip(chunk, valid, is_bad, f"The number of {name} bikes cannot be read")
    percents = map_distinct(chunk["charge"], lambda cell: number(cell.rstrip("% ")), float)
    reader.skip(chunk, valid, _is_bad(chunk, "charge", percents, 100), "The charge is not 0 to 100")
    for n in np.flatnonzero(valid).tolist():
        given = {name: int(values[n]) for name, values in counts.items() if values[n] >= 0}
        yield UpkeepRow(int(at[n]), int(stations[n]), given, float(percents[n]))


def _count(cell: str) -> float:
    """A row for one bike says yes or no."""
    said = truth(cell)
    return number(cell) if said is None else float(said)


def _is_bad(chunk: Chunk, name: str, values: Floats, most: float) -> Mask:
    return ~((values >= 0) & (values <= most)) & ~is_blank(chunk[name])

"""Bikes parked away from a station, which some lists and status tables give as places."""

import numpy as np

from ..columns.marks import A_BIKE, LOOSE, yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..notes import Notes
from ..values.cells import Mask, map_distinct, words_of
from .stations import BIKE_NAME
from .stock import StockColumns

LOOSE_BIKE = "The entry is a loose bike, not a station"
SIGNS = {
    "is_bike": lambda cell: yes_or_no(cell) is True,
    "is_station": lambda cell: yes_or_no(cell) is False,
    "name": lambda cell: bool(BIKE_NAME.fullmatch(cell.strip())),
    "kind": lambda cell: bool(LOOSE.fullmatch(words_of(cell)) or words_of(cell) == "bike"),
    "place_type": lambda cell: any(p.fullmatch(words_of(cell)) for p in (LOOSE, A_BIKE)),
}


def loose_bikes(layout: Layout, chunk: Chunk, stock: StockColumns, notes: Notes) -> Mask:
    """The rows that are loose bikes, noted as skipped. One with docks or several bikes is not."""
    loose = np.zeros(len(chunk.lines), bool)
    for name in SIGNS.keys() & layout.columns.keys():
        loose |= map_distinct(chunk[name], SIGNS[name], bool)
    if loose.all() and "bikes" not in layout:  # it marks the bike stations of a wider list
        return ~loose
    # Where “bike” says that a station has one, the empty stations say no and have docks too.
    loose &= ~((stock.capacity > 1) | (stock.free_docks > 0) | (stock.bikes > 1))
    notes.skip(LOOSE_BIKE, chunk.lines[loose])
    labels = chunk["name" if "name" in layout else "station_id"].filter(loose)
    notes.warn_of("Loose bikes, which are no stations and were left out", labels.to_pylist())
    return loose

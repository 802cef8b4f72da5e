"""Find the type of vehicle in each row of a table: a classic bike, an e-bike or no bike."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..columns.marks import yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..values.bike_words import BIKE, EBIKE, NO_BIKE, NOT_TOLD, types_named
from ..values.cells import Mask, clean, distinct
from .bike_types import TypeRecord

FLAGS = {True: EBIKE, False: BIKE, None: NOT_TOLD}
MOST_QUOTED = 20  # a column with more spellings holds something else, perhaps riders' details


def row_types(
    layout: Layout, chunk: Chunk, listed: Mapping[str, TypeRecord], valid: Mask | bool = True
) -> NDArray[np.int8]:
    """Each row's type, by the first column that tells it. Any column may say that it is no bike."""
    found = np.full(len(chunk.lines), NOT_TOLD, np.int8)
    read = []
    for name in (*layout.repeats("is_electric"), *layout.repeats("bike_type")):
        spellings, positions = distinct(chunk[name])
        cells = list(map(clean, spellings))
        own = np.array(_types_in(layout, name, cells, listed), np.int8)[positions]
        found = np.where((found == NOT_TOLD) | (own == NO_BIKE), own, found)
        read.append((name, cells, positions))
    for name, cells, positions in read:
        unknown = np.unique(positions[valid & (found == NOT_TOLD)]).tolist()
        _warn_of_unknown(layout, name, [cells[at] for at in unknown if cells[at]])
    return found


def _types_in(
    layout: Layout, name: str, cells: list[str], listed: Mapping[str, TypeRecord]
) -> list[int]:
    named = types_named({*cells, *layout.sample(name).cells})
    is_flag = name.startswith("is_electric")

    def read(cell: str) -> int:
        if is_flag and (flag := yes_or_no(cell)) is not None:
            return FLAGS[flag]
        if record := listed.get(cell) or listed.get(cell.removesuffix(".0")):
            if not record.is_bike:
                return NO_BIKE
            if record.is_electric is not None:
                return FLAGS[record.is_electric]
        return named[cell]

    return list(map(read, cells))


def _warn_of_unknown(layout: Layout, name: str, cells: list[str]) -> None:
    notes, heading = layout.table.notes, layout.headings[name]
    if len(cells) > MOST_QUOTED:
        notes.warn(
            f"“{heading}” holds too many different values to be the type of bike. Name another "
            "column with --map bike_type=COLUMN."
        )
    else:
        notes.warn_of(
            f"Types in “{heading}” that are not understood, and count as bikes of unknown kind; "
            "write electric or classic, or import the feed's vehicle_types",
            (f"“{cell[:40]}”" for cell in cells),
        )

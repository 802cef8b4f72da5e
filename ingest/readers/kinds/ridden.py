"""Find what each row of a trip file was ridden on: a classic bike, an e-bike or no bike."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..columns.marks import yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..values.bike_words import BIKE, EBIKE, NO_BIKE, NOT_TOLD, type_named
from ..values.cells import Mask, clean, distinct
from .bike_types import TypeRecord

OTHER_VEHICLE = "The ride is on a scooter or another vehicle that is no bike"
FLAGS = {True: EBIKE, False: BIKE, None: NOT_TOLD}
MOST_QUOTED = 20  # a column with more spellings holds something else, perhaps riders' details


def ridden_types(
    layout: Layout, chunk: Chunk, valid: Mask, types: Mapping[str, TypeRecord]
) -> NDArray[np.int8]:
    """Each row's type, by the first column that tells it. Any column may say that it is no bike."""
    found = np.full(len(chunk.lines), NOT_TOLD, np.int8)
    read = []
    for name in (*layout.repeats("is_electric"), *layout.repeats("bike_type")):
        cells, positions = distinct(chunk[name])
        is_flag = name.startswith("is_electric")
        told = np.array([_type_in(clean(cell), types, is_flag) for cell in cells], np.int8)
        own = told[positions]
        found = np.where((found == NOT_TOLD) | (own == NO_BIKE), own, found)
        read.append((name, cells, positions))
    for name, cells, positions in read:
        unknown = np.unique(positions[valid & (found == NOT_TOLD)]).tolist()
        _warn_of_unknown(layout, name, [text for at in unknown if (text := clean(cells[at]))])
    return found


def _type_in(cell: str, types: Mapping[str, TypeRecord], is_flag: bool) -> int:
    if is_flag and (flag := yes_or_no(cell)) is not None:
        return FLAGS[flag]
    if listed := types.get(cell) or types.get(cell.removesuffix(".0")):
        if not listed.is_bike:
            return NO_BIKE
        if listed.is_electric is not None:
            return FLAGS[listed.is_electric]
    return type_named(cell)


def _warn_of_unknown(layout: Layout, name: str, cells: list[str]) -> None:
    notes, heading = layout.table.notes, layout.headings[name]
    if len(cells) > MOST_QUOTED:
        notes.warn(
            f"“{heading}” holds too many different values to be the type of bike, so those trips "
            "have no kind. Name another column with --map bike_type=COLUMN."
        )
    else:
        notes.warn_of(
            f"Types of bike in “{heading}” that are not understood, whose trips have no kind; "
            "write electric or classic, or import the feed's vehicle_types, and import again",
            (f"“{cell[:40]}”" for cell in cells),
        )

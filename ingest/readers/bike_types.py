"""Status tables that have a row for each type of vehicle at a station."""

import re

import numpy as np
from numpy.typing import NDArray

from ingest.readers.cells import fold
from ingest.readers.vocabulary import parse_heading

NO_BIKE, BIKE, EBIKE = range(3)
OTHER_VEHICLES = re.compile(r"scooter|moped|trottinette|patinete|roller|\bcars?\b")


def bike_type(cell: str) -> int:
    if OTHER_VEHICLES.search(fold(cell)):
        return NO_BIKE
    return EBIKE if "electric" in parse_heading(cell).concepts else BIKE


def added_up(rows: NDArray[np.void], types: NDArray[np.int64]) -> NDArray[np.void]:
    """One reading for each station and time. Its first row gives the docks and the state."""
    keys = np.column_stack([rows["station"], rows["at"]])
    _, first, reading = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    readings = rows[first]
    for name, counted in (("bikes", types != NO_BIKE), ("ebikes", types == EBIKE)):
        readings[name] = np.bincount(reading.ravel(), rows["bikes"] * counted, len(first))
    return readings

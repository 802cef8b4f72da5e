"""Types of vehicle, and status tables that have a row for each type at a station."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..values.bike_words import EBIKE, NO_BIKE, NOT_TOLD
from .stations import MOST_DOCKS


class TypeRecord(NamedTuple):
    is_bike: bool = True
    is_electric: bool | None = None  # None where the feed does not tell
    range_metres: float | None = None


def added_up(rows: NDArray[np.void], types: NDArray[np.int8]) -> NDArray[np.void]:
    """Add up the types into one reading for each station and time, with its first row's docks.

    Disabled bikes are added up too if they differ between types; else each row repeats the total.
    """
    keys = np.column_stack([rows["station"], rows["at"]])
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    readings, reading = rows[first], inverse.ravel()

    def total(name: str, counted: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.bincount(reading, rows[name].clip(0) * counted, len(first)).clip(max=MOST_DOCKS)

    readings["bikes"] = total("bikes", types != NO_BIKE)
    is_unsure = total("bikes", types == NOT_TOLD) > 0
    if (types != NOT_TOLD).any():
        readings["ebikes"] = np.where(is_unsure, readings["ebikes"], total("bikes", types == EBIKE))
    if (rows["disabled_bikes"] != readings["disabled_bikes"][reading]).any():
        readings["disabled_bikes"] = total("disabled_bikes", types != NO_BIKE)
    return readings

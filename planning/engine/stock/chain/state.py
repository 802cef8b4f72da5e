"""The arrays that hold one plan and what follows from it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Bools, Floats, Ints
from ...support.references import by_reference
from .cargo import KINDS, LOAD_KINDS
from .transitions import Transitions

NONE = -1

# A route is a linked list between two fixed sentinels, the truck's start and its end.
STOP = np.dtype(
    [
        (name, np.int64)
        for name in (
            "truck",
            "station",  # NONE for an end that may be anywhere
            "arrival",
            "departure",
            "change",  # of the truck's load, as planned
            "target",
            "fixed",
            "step",  # where the station's chain meets the stop; NONE while it does not
            "previous",
            "next",
        )
    ]
    + [
        ("tasks", np.int64, KINDS),
        ("cargo", np.int64, LOAD_KINDS),
    ]  # the cargo after it, as planned
)
Records = NDArray[Any]


@by_reference
class Stops(NamedTuple):
    """A plan's stops, one to a row. Row 2n is truck n's start, and row 2n + 1 its end."""

    table: Records
    station_offer: Floats
    truck_offer: Floats
    load_after: Floats  # the distribution of the truck's load
    cost_to_go_before: Floats  # failures by load on arrival, up to a constant
    capacity: Ints  # [truck]
    space: Ints  # [truck, load], shared by the loads that have the same
    shortfall_cost: float  # of each bike that a truck cannot give or take at a fixed stop


@by_reference
class Stations(NamedTuple):
    """Each station's two sweeps over the day, computed only as far as someone asks."""

    transitions: Transitions
    docks: Ints
    has_riders: Bools
    restocks: Bools  # [station, load]
    start: Ints  # where the station's [step, level] table begins in `stock` and `cost_to_go`
    stock: Floats  # the distribution at each step, before any stop in it
    cost_to_go: Floats  # failures still to come by level, after any stop in the step
    failures: Floats  # [station, step], expected so far
    stock_until: Ints  # the last step for which `stock` is up to date
    cost_to_go_from: Ints  # the first step for which `cost_to_go` is
    visitor: Ints  # [station, step], a stop or NONE
    scratch: Floats

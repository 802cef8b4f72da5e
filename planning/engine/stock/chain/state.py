"""The arrays that hold one plan and what follows from it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Bools, Floats, Ints
from ...support.references import by_reference
from .cargo import LOAD_KINDS, TASK_KINDS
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
            "electric",  # the e-bikes' part of that
            "names_kinds",
            "target",  # which counts the flat bikes that the stop has just docked
            "fixed",
            "step",  # where the station's chain meets the stop; NONE while it does not
            "previous",
            "next",
        )
    ]
    + [
        ("at_hand", np.float64),  # how many of its bikes the giving side is expected to have
        ("share", np.float64),  # of those, that are expected to be moved
        ("reach", np.float64, 3),  # [layer], the bike after which a kind's handover ends for that
        ("tasks", np.int64, TASK_KINDS),
        ("cargo", np.int64, LOAD_KINDS),  # after it, as planned
    ]
)
Records = NDArray[Any]


@by_reference
class Stops(NamedTuple):
    """A plan's stops, one to a row. Row 2n is truck n's start, and row 2n + 1 its end.

    The offers, the loads and their costs have such rows for one layer after another.
    """

    table: Records
    layers: int
    station_offer: Floats
    truck_offer: Floats
    load_after: Floats  # the distribution of the truck's load
    cost_to_go_before: Floats  # failures by load on arrival, up to a constant
    spare_offer: Floats  # to work in, like the next
    spare_costs: Floats
    capacity: Ints  # [truck]
    space: Ints  # [truck, load], shared by the loads that have the same
    shortfall_cost: float  # of each bike that a truck cannot give or take at a fixed stop
    shortage_cost: float  # of each that is at hand, but not of a kind that its stop asks for
    blocked_cost: float  # of each flat bike that finds no dock at its charging station


@by_reference
class Stations(NamedTuple):
    """Each chain's two sweeps over the day. In the first layer, chain n is station n."""

    transitions: Transitions
    docks: Ints  # [chain]
    has_riders: Bools  # [station]
    restocks: Bools  # [station, load]
    start: Ints  # where the chain's [step, level] table begins in `stock` and `cost_to_go`
    stock: Floats  # the distribution at each step, before any stop in it
    cost_to_go: Floats  # failures still to come by level, after any stop in the step
    failures: Floats  # [chain, step], expected so far
    stock_until: Ints  # the last step for which `stock` is up to date
    cost_to_go_from: Ints  # the first step for which `cost_to_go` is
    visitor: Ints  # [station, step], a stop or NONE
    scratch: Floats  # two rows of levels

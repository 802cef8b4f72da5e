"""The chances of standing empty and full, for stations to which trucks bring given bikes."""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from .transitions import STEPS_A_SLOT, Transitions, step_forward


def outage_chances(
    transitions: Transitions, docks: Ints, stock: Ints, first_step: int, stations: Ints, moves: Ints
) -> Floats:
    """The chances of being empty or full at `first_step`, and as each later half hour ends.

    They are [empty or full, row, edge], with a row for each of `stations`. Trucks leave the
    row's `moves` as each half hour begins.
    """
    chances = np.zeros((2, len(stations), moves.shape[1] + 1))
    scratch = np.zeros((2, docks.max(initial=0) + 1), dtype=np.float32)
    sizes, starts = docks[stations].astype(np.int64), stock[stations].astype(np.int64)
    _sweep(
        transitions, stations.astype(np.int64), sizes, starts, first_step, moves, chances, scratch
    )
    return chances


@kernel
def _sweep(
    transitions: Transitions,
    stations: Ints,
    docks: Ints,
    stock: Ints,
    first_step: int,
    moves: Ints,
    chances: Floats,
    scratch: Floats,
) -> None:
    first_slot = first_step // STEPS_A_SLOT
    for row in range(len(stations)):
        full = docks[row]
        before, after = scratch[0, : full + 1], scratch[1, : full + 1]
        for level in range(full + 1):
            before[level] = level == stock[row]
        chances[0, row, 0], chances[1, row, 0] = before[0], before[full]
        for edge in range(moves.shape[1]):
            for level in range(full + 1):
                after[level] = 0
            for level in range(full + 1):
                after[min(max(level + moves[row, edge], 0), full)] += before[level]
            before, after = after, before
            begins = (first_slot + edge) * STEPS_A_SLOT
            for step in range(max(begins, first_step), begins + STEPS_A_SLOT):
                step_forward(transitions, stations[row], step, before, after)
                before, after = after, before
            chances[0, row, edge + 1], chances[1, row, edge + 1] = before[0], before[full]

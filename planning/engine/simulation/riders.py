"""The riders of a simulated day, with the wishes and the luck that they have under every plan."""

from collections.abc import Iterator

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.conditions import Kinds
from ..model.problem import Problem
from ..model.trips import NOWHERE, UNKNOWN, Trips
from ..support.arrays import Floats

# The origin, the destination, the ride's end, the luck that decides whether the bike wears out,
# whether the rider wants an e-bike, and whether the other kind will do.
Rider = tuple[int, int, int, float, bool, bool]


def riders_of(problem: Problem, trips: Trips) -> Iterator[Rider]:
    """A rider for each trip, who wants its kind of bike, or one drawn from the problem's shares."""
    epoch, kinds = problem.day.start_epoch, problem.kinds
    random = np.random.default_rng(epoch % 2**32)
    luck = random.random(len(trips))
    wants_electric = is_flexible = np.zeros(len(trips), dtype=bool)
    if kinds is not None:
        drawn = random.random(len(trips)) < _shares(kinds, trips, epoch)
        wants_electric = np.where(trips.is_electric == UNKNOWN, drawn, trips.is_electric == 1)
        is_flexible = random.random(len(trips)) < kinds.switching
    columns = trips.origin, trips.destination, trips.end - epoch, luck, wants_electric, is_flexible
    return zip(*(column.tolist() for column in columns), strict=True)


def _shares(kinds: Kinds, trips: Trips, epoch: int) -> Floats:
    """The share of e-bikes where and when each ride starts, or else where and when it ends."""
    slots = (np.array([trips.start, trips.end]) - epoch) // SLOT_SECONDS
    starts, ends = slots.clip(0, kinds.rental_share.shape[1] - 1)
    rented, brought = (
        kinds.rental_share[trips.origin, starts],
        kinds.return_share[trips.destination, ends],
    )
    return np.where(trips.origin == NOWHERE, brought, rented)

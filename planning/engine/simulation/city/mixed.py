"""The depots, flat batteries and broken bikes of a generated city. The rates are assumptions."""

from typing import NamedTuple

import numpy as np

from ...model.conditions import Upkeep
from ...support.arrays import Floats, Ints

TRUCK_BATTERIES = 24
DEPOT_PLACES, DEPOT_BIKES = 60, 15
RIDES_PER_BREAKDOWN = 300
RIDES_PER_BATTERY = 20
LOW_SHARE = 0.3  # of the e-bikes in docks
# Each morning finds as many unusable bikes as these hours of service leave behind.
BACKLOG_HOURS = 8


class Ebikes(NamedTuple):
    """Each station's e-bikes: those that riders bring, and a share of its `docked` bikes."""

    returns_an_hour: Floats
    docked: Ints
    share: float


def morning_upkeep(
    returns_an_hour: Floats,
    free_docks: Ints,
    ebikes: Ebikes,
    chargers: frozenset[int],
    random: np.random.Generator,
) -> Upkeep:
    """Draw a morning's flat and broken bikes, which block some of the otherwise free docks."""
    breaking = returns_an_hour / RIDES_PER_BREAKDOWN
    draining = ebikes.returns_an_hour / RIDES_PER_BATTERY
    room = free_docks // 4
    broken, flat = (
        np.minimum(random.poisson(r * BACKLOG_HOURS), room) for r in (breaking, draining)
    )
    low = random.binomial(ebikes.docked * (returns_an_hour > 0), ebikes.share * LOW_SHARE)
    flat[list(chargers)] = low[list(chargers)] = 0  # they have charged overnight
    return Upkeep(broken, flat, low, breaking, draining)

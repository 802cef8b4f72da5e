"""The depots, flat batteries and broken bikes of a generated city. The rates are assumptions."""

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


def morning_upkeep(
    returns_an_hour: Floats,
    stock: Ints,
    docks: Ints,
    electric_share: float,
    random: np.random.Generator,
) -> Upkeep:
    """Draw a morning's flat and broken bikes, which block some of the otherwise free docks."""
    breaking = returns_an_hour / RIDES_PER_BREAKDOWN
    draining = returns_an_hour * electric_share / RIDES_PER_BATTERY
    room = (docks - stock) // 4
    broken, flat = (
        np.minimum(random.poisson(r * BACKLOG_HOURS), room) for r in (breaking, draining)
    )
    low = random.binomial(stock * (returns_an_hour > 0), electric_share * LOW_SHARE)
    return Upkeep(broken, flat, low, breaking, draining)

"""Likely rides between stations, for a history that has no trips to tell them."""

import numpy as np

from ...model.clock import SLOT_SECONDS
from ...model.network import great_circle_km
from ...support.arrays import Floats
from .history import RENTALS, RETURNS, PastRides

DECAY_KM = 1.2  # a destination's pull falls by a factor of e over this distance
RIDES_A_HALF_HOUR, MOST_RIDES = 8, 300_000  # from each station; from all of them in a day
SECONDS_AT_DOCKS, SECONDS_PER_KM = 180, 400  # as the crow flies


def gravity_rides(rates: Floats, lat: Floats, lon: Floats) -> PastRides:
    """A fixed sample of a day's rides, in which busy and near destinations are the likelier."""
    random = np.random.default_rng(0)
    pull = rates[RETURNS].sum(axis=1) + 1e-9
    each = int(np.clip(MOST_RIDES // rates[RENTALS].size, 1, RIDES_A_HALF_HOUR))
    slots = np.repeat(np.arange(rates.shape[2]), each)
    parts = []
    for origin in range(len(lat)):
        km = great_circle_km(lat[origin], lon[origin], lat, lon)
        chance = pull * np.exp(-km / DECAY_KM)
        destination = random.choice(len(lat), len(slots), p=chance / chance.sum())
        time = slots * SLOT_SECONDS + random.integers(SLOT_SECONDS, size=len(slots))
        seconds = SECONDS_AT_DOCKS + SECONDS_PER_KM * km[destination]
        parts.append([0 * slots, time, seconds, np.full_like(slots, origin), destination])
    return PastRides(*np.concatenate(parts, axis=1).astype(np.int32))

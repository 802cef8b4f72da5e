"""The places where e-bikes charge, and the flat bikes that will soon be ready there."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from planning.engine.support.arrays import Ints
from stations.charging import time_to_charge
from stations.models import Station, System
from stations.upkeep import UpkeepBacklog

# No truck could do anything about a bike that is ready within this time.
SOON = dt.timedelta(hours=1)


def chargers_among(stations: Sequence[Station]) -> frozenset[int]:
    return frozenset(n for n, s in enumerate(stations) if s.is_charging_station and not s.closed)


def ready_soon(
    system: System, stations: Sequence[Station], needs: Mapping[int, UpkeepBacklog]
) -> Ints:
    """How many flat bikes at each station will have charged enough within the hour.

    They count among its e-bikes, its stock and its usable docks.
    """
    ready, share = np.zeros(len(stations), np.int64), SOON / max(time_to_charge(system), SOON)
    for n in chargers_among(stations) & needs.keys():
        ready[n] = round(needs[n].flat * share)
    return ready

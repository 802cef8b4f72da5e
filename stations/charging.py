"""Tells the bikes that are charging at a station from those that are broken there.

A flat bike in a charging dock is soon ready again. So a disabled bike of unknown cause is taken to
be charging, unless it has stayed disabled for too long.
"""

import datetime as dt
from collections.abc import Collection

from .models import System, UpkeepCount
from .readings import LONG_AGO, latest_rows

# Operators may release a bike some time after it is no longer flat.
PATIENCE = 2


def time_to_charge(system: System) -> dt.timedelta:
    """How long an empty battery must charge until it is no longer flat."""
    return dt.timedelta(hours=system.charging_hours * system.flat_below_percent / 100)


def not_charging(system: System, stations: Collection[int], until: dt.datetime) -> dict[int, int]:
    """How many of each station's flat or unexplained bikes have outlasted a charge, by its pk."""
    since = until - PATIENCE * time_to_charge(system)
    earlier = latest_rows(UpkeepCount, system, stations, LONG_AGO, since)
    fewest = {pk: _may_be_charging(count) for pk, count in earlier.items()}
    for count in UpkeepCount.objects.filter(station__in=fewest, at__gt=since, at__lte=until):
        fewest[count.station_id] = min(fewest[count.station_id], _may_be_charging(count))
    return fewest


def _may_be_charging(count: UpkeepCount) -> int:
    return count.flat - count.offered_flat + count.unexplained

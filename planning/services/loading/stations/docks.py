"""Counts a station's docks, and how many of them riders can use."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from planning.engine.support.arrays import Ints
from stations.models import DockCount, Station, StatusReading, System
from stations.upkeep import UpkeepBacklog


def listed_docks(system: System, stations: Sequence[Station], date: dt.date) -> Ints:
    counts = DockCount.objects.filter(station__system=system, since__lte=date).order_by("since")
    counted = dict(counts.values_list("station_id", "docks"))
    return np.array([counted.get(s.pk, s.docks or 0) for s in stations], dtype=np.int64)


def usable_docks(
    station: Station, listed: int, reading: StatusReading | None, needs: UpkeepBacklog
) -> int:
    """How many of a station's docks are free or hold a bike that can be ridden."""
    bikes = reading.bikes if reading else 0
    if station.parking == Station.Parking.VALET:
        return 2 * max(listed, bikes)  # staff take in what does not fit, so it is not soon full
    if station.parking == Station.Parking.VIRTUAL:
        listed = max(listed, bikes)
    if reading is None:
        return max(listed - needs.disabled - needs.offered, 0)
    blocked = needs.disabled if reading.disabled_bikes is None else reading.disabled_bikes
    docks = max(listed - blocked - (reading.disabled_docks or 0), bikes)
    # A station that takes no returns may say that it has no free dock for that reason.
    if reading.free_docks or (reading.free_docks == 0 and (reading.is_open or reading.is_renting)):
        docks = bikes + reading.free_docks
    cleared = blocked - needs.disabled  # by a crew, since the reading
    if not station.is_charging_station:  # only there do crews leave bikes that block a dock
        cleared = max(cleared, 0)
    return max(min(docks + cleared, listed) - needs.offered, 0)

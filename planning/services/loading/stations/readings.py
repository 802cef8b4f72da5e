"""A period's status readings as step functions, however often they were stored."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from planning.engine.stock.availability import LONGEST_HOLD, Steps, held_until
from stations.models import Station, System

from ..demand.status import UNKNOWN, load_readings


def load_steps(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> Steps:
    """The steps of these stations, cut to the period."""
    among = system.stations.filter(pk__in=[station.pk for station in stations])
    readings = load_readings(system, among, first - dt.timedelta(seconds=LONGEST_HOLD), last)
    at, seen, is_polled = readings.at, readings.seen_at, readings.is_polled
    measured = np.where(readings.silent_since == UNKNOWN, seen, readings.silent_since)
    end = np.minimum(held_until(readings.station_id, at, seen, is_polled), measured + LONGEST_HOLD)
    is_empty, is_full = readings.bikes == 0, readings.free_docks == 0
    # With neither a bike nor a dock a station is out of order, which no truck can mend.
    in_service = readings.renting & readings.returning & ~(is_empty & is_full)
    keys = np.array([station.pk for station in stations], dtype=np.int64)
    by_key = np.argsort(keys)
    steps = Steps(
        station=by_key[np.searchsorted(keys[by_key], readings.station_id)],
        start=np.maximum(at, int(first.timestamp())),
        end=np.minimum(end, int(last.timestamp())),
        bikes=readings.bikes,
        free_docks=readings.free_docks,
        ebikes=readings.ebikes,
        disabled_bikes=readings.disabled_bikes,
        is_polled=is_polled,
        renting=readings.renting,
        in_service=in_service,
        empty=in_service & is_empty,
        full=in_service & is_full,
        is_stale=readings.silent_since != UNKNOWN,
    )
    kept = np.flatnonzero(steps.end > steps.start)
    return steps[kept[np.argsort(steps.station[kept], kind="stable")]]

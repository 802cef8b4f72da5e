"""Demand during the day, from what today's status readings show of it."""

from collections.abc import Sequence

import numpy as np
from django.db.models import IntegerField
from django.db.models.functions import Cast, Coalesce

from planning.engine.arrays import Bools, Floats, Ints
from planning.engine.clock import ServiceDay
from planning.engine.demand import DaySoFar, Demand, adjust_to_day
from planning.engine.stock.availability import LONGEST_HOLD
from planning.engine.trips import NOWHERE
from planning.models import Plan, Stop
from stations.models import Station, System

from .rows import Epoch, columns, positions, readings_between

STEPS = (300, 600, 900, 1800)  # seconds; each divides a half hour
TRUCK_MARGIN = 300  # drivers' reports and the feed do not agree to the second


def follow_day(
    system: System, stations: Sequence[Station], day: ServiceDay, demand: Demand, now: int
) -> Demand:
    """Adjust the morning's demand to the day so far. Without readings it stays as it is."""
    readings = readings_between(system, day.moment(-LONGEST_HOLD), day.moment(now + 1))
    key, at, bikes, is_open = columns(
        readings.order_by("station_id", "at"),
        "station_id",
        Epoch("at"),
        "bikes",
        Cast("is_open", IntegerField()),
    )
    station, at = positions(stations, key), at - day.start_epoch
    gaps = np.diff(at)[np.diff(key) == 0]
    if not len(gaps):
        return demand
    # The shortest gaps show how often the feed is read, even if only changes are stored.
    step = next((s for s in STEPS if s >= 0.9 * np.quantile(gaps, 0.1)), None)
    ticks = np.arange(0, min(at.max(), day.seconds) + 1, step or day.seconds + 1)
    if step is None or len(ticks) < 2:
        return demand
    stock = _stock_at(ticks, len(stations), station, at, np.where(is_open, bikes, np.nan))
    # Riders who find a station empty or full leave no trace, and must not pass for a quiet day.
    docks = np.array([row.docks or 0 for row in stations])[:, None]
    is_out = (stock == 0) | (stock >= docks)
    changes = np.diff(stock)
    changes[is_out[:, :-1] | _truck_there(system, stations, day, ticks)] = np.nan
    return adjust_to_day(demand, DaySoFar.from_stock_changes(demand, now, step, changes))


def _stock_at(ticks: Ints, stations: int, station: Ints, at: Ints, bikes: Floats) -> Floats:
    """[station, tick]: the latest reading, or NaN where there is none that still holds."""
    latest = np.full((stations + 1, len(ticks) + 1), -1)  # the last cells take what is not wanted
    np.maximum.at(latest, (station, np.searchsorted(ticks, at)), np.arange(len(at)))
    latest = np.maximum.accumulate(latest, axis=1)[:-1, :-1]
    return np.where((latest >= 0) & (ticks - at[latest] <= LONGEST_HOLD), bikes[latest], np.nan)


def _truck_there(
    system: System, stations: Sequence[Station], day: ServiceDay, ticks: Ints
) -> Bools:
    """[station, step]: whether a truck may have moved bikes, by its reports or else by the plan."""
    stops = Stop.objects.filter(
        route__plan__system=system,
        route__plan__date=day.date,
        route__plan__state=Plan.State.PUBLISHED,
    ).exclude(state=Stop.State.SKIPPED)
    key, arrived, left = columns(
        stops,
        "station_id",
        Epoch(Coalesce("arrived_at", "arrival")),
        Epoch(Coalesce("finished_at", "departure")),
    )
    station, moments = positions(stations, key), ticks + day.start_epoch
    during = (moments[1:] >= np.minimum(arrived, left)[:, None] - TRUCK_MARGIN) & (
        moments[:-1] <= np.maximum(arrived, left)[:, None] + TRUCK_MARGIN
    )
    there = np.zeros((len(stations), len(ticks) - 1), dtype=bool)
    np.logical_or.at(there, station[station != NOWHERE], during[station != NOWHERE])
    return there

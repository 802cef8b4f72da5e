"""Demand as the mean of recent days that are like the day to plan."""

import datetime as dt
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from ..arrays import Bools, Floats, Ints
from ..clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ..errors import PlanningError
from ..trips import NOWHERE, Trips
from .rates import Demand, Flows

DAYS_LEARNED = 28
SLOTS_A_DAY = DAY_SECONDS // SLOT_SECONDS
SMOOTHING = (0.15, 0.7, 0.15)
# A day with less than this share of the usual rides is a gap in the data, not a quiet day.
GAP_SHARE = 0.1
EPOCH = dt.date(1970, 1, 1)


class Pooling(StrEnum):
    """Which earlier days stand for the day to plan."""

    LIKE_DAYS = "like days"  # working days, or weekends
    SAME_WEEKDAY = "same weekday"
    ALL_DAYS = "all days"


def learn_demand(
    trips: Trips, day: ServiceDay, stations: int, pooling: Pooling = Pooling.LIKE_DAYS
) -> Demand:
    """Learn from the rides that started before the day's date, however long ago."""
    trips = trips.starting_between(-np.inf, day.start_epoch + day.at(dt.time(0)))
    if not len(trips):
        raise PlanningError(
            f"There are no trips before {day.date} to learn from. "
            "Import earlier trips, or plan a later date."
        )
    start_date, start_slot = _date_and_slot(trips.start, day)
    end_date, end_slot = _date_and_slot(trips.end, day)
    dates = _like(_dates_with_data(start_date)[-DAYS_LEARNED:], day, pooling)

    opened = np.full(stations + 1, dates[-1])  # the last cell takes NOWHERE
    np.minimum.at(opened, trips.origin, start_date)
    np.minimum.at(opened, trips.destination, end_date)
    days_open = len(dates) - np.searchsorted(dates, opened)

    wall_slots = _date_and_slot(day.start_epoch + np.arange(day.slots) * SLOT_SECONDS, day)[1]

    def rates(station: Ints, date: Ints, slot: Ints) -> Floats:
        counts = np.zeros((stations + 1, SLOTS_A_DAY))
        kept = np.isin(date, dates)
        np.add.at(counts, (station[kept], slot[kept]), 1)
        smooth = convolve1d(counts / days_open[:, None], SMOOTHING, axis=1, mode="wrap")
        return np.ascontiguousarray(smooth[:-1, wall_slots])

    kept = np.isin(start_date, dates)
    return Demand(
        rates(trips.origin, start_date, start_slot),
        rates(trips.destination, end_date, end_slot),
        _flows(trips[kept], start_slot[kept], wall_slots, days_open),
    )


def _date_and_slot(epochs: Ints, day: ServiceDay) -> tuple[Ints, Ints]:
    """Days since 1970 on the wall clock, and half hours that line up with the start of service."""
    local = pd.to_datetime(epochs, unit="s", utc=True).tz_convert(day.zone).tz_localize(None)
    wall = local.to_numpy().astype("datetime64[s]").astype(np.int64)
    offset = day.opens.minute * 60 % SLOT_SECONDS
    return wall // DAY_SECONDS, (wall - offset) % DAY_SECONDS // SLOT_SECONDS


def _dates_with_data(start_date: Ints) -> Ints:
    dates, rides = np.unique(start_date, return_counts=True)
    return dates[rides >= GAP_SHARE * np.median(rides)]


def _like(dates: Ints, day: ServiceDay, pooling: Pooling) -> Ints:
    """The dates that the pooling asks for, or the nearest wider choice that has any."""
    weekday = (dates + EPOCH.weekday()) % 7
    choices: list[tuple[Pooling, Bools]] = [
        (Pooling.SAME_WEEKDAY, weekday == day.date.weekday()),
        (Pooling.LIKE_DAYS, (weekday >= 5) == (day.date.weekday() >= 5)),
        (Pooling.ALL_DAYS, weekday >= 0),
    ]
    first = [name for name, _ in choices].index(pooling)
    return next(dates[chosen] for _, chosen in choices[first:] if chosen.any())


def _flows(trips: Trips, start_slot: Ints, wall_slots: Ints, days_open: Ints) -> Flows:
    rows = [np.flatnonzero(start_slot == wall_slot) for wall_slot in wall_slots]
    rides = trips[np.concatenate(rows)]
    slot = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    docked_end = np.where(rides.origin == NOWHERE, rides.destination, rides.origin)
    seconds = np.maximum(rides.end - rides.start, 0)
    return Flows(slot, rides.origin, rides.destination, seconds, 1 / days_open[docked_end])

"""Histories small enough to work out by hand."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from planning.engine.model.clock import ServiceDay
from planning.engine.model.trips import Trips
from planning.engine.support.columns import concatenated

ZONE = ZoneInfo("America/New_York")
WEDNESDAY = dt.date(2025, 4, 16)  # no public holiday in the six weeks before it


def day_of(date=WEDNESDAY, **hours):
    return ServiceDay(date, ZONE, **hours)


def days_before(count, date=WEDNESDAY):
    return [date - dt.timedelta(days=age) for age in range(count, 0, -1)]


def rides(dates, origin=0, destination=1, *, hour=8, count=20, minutes=5):
    """`count` rides on each date, spread over 20 minutes from the hour."""
    hours = [dt.datetime.combine(date, dt.time(hour), ZONE).timestamp() for date in dates]
    start = np.add.outer(hours, np.arange(count) * 1200 // count).ravel().astype(np.int64)
    return Trips(
        start, start + minutes * 60, np.full_like(start, origin), np.full_like(start, destination)
    )


def history(*parts):
    return concatenated(parts)


def busiest_time(demand, day, station=0):
    return f"{day.moment(int(demand.rentals[station].argmax()) * 1800):%H:%M}"

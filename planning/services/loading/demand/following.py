"""Counts today's riders from today's status readings."""

import datetime as dt
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from planning.engine.learning.demand.intraday import DaySoFar
from planning.engine.learning.demand.records import Periods
from planning.engine.learning.demand.status import StatusLog
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.conditions import Kinds
from planning.engine.model.demand import Demand
from planning.engine.stock.availability import LONGEST_HOLD
from planning.engine.support.arrays import Bools, Floats, Ints
from planning.engine.support.columns import concatenated, selected
from stations.directory import Directory, directory_of
from stations.models import Station, System

from .rows import load_visits, positions, published_stops
from .status import ReadingColumns, load_readings, status_log

STEPS = (300, 600, 900, 1800)  # seconds; each divides a half hour
TRUCK_MARGIN = 300  # a stop that nobody has reported is seldom made to the minute
# A feed may be so far behind, and bring readings for a time that has been read already.
READ_AGAIN = dt.timedelta(minutes=20)

_read: WeakKeyDictionary[Directory, tuple[ServiceDay, dt.datetime, ReadingColumns]]
_read = WeakKeyDictionary()


def day_so_far(
    system: System,
    stations: Sequence[Station],
    day: ServiceDay,
    demand: Demand,
    now: int,
    kinds: Kinds | None = None,
) -> DaySoFar | None:
    """The riders seen until `now`, or None unless there are readings at least every half hour."""
    until = day.moment(now + 1)
    log = status_log(_readings_until(system, day, until), day.start, until)
    step = next((s for s in STEPS if s >= 0.9 * log.interval), None)
    heard = min(int(log.confirmed.max(initial=0)) - day.start_epoch, now)
    if step is None or heard < step:
        return None
    ticks = day.start_epoch + np.arange(0, heard + 1, step)
    row = _reading_at(ticks, log, stations)
    is_known = (row >= 0) & (ticks - log.confirmed[row] <= LONGEST_HOLD) & log.is_telling[row]
    changes = np.diff(np.where(is_known, log.bikes[row], np.nan))
    # Riders who find a station empty or full leave no trace, and must not pass for a quiet day.
    is_out = (log.no_bikes | log.no_docks)[row[:, :-1]]
    visits = load_visits(published_stops(system, day.date - dt.timedelta(days=1), day.date))
    changes[is_out | _truck_there(ticks, visits, stations)] = np.nan
    put_off = None
    if kinds and log.kinds is not None:
        put_off = _put_off(kinds, log.kinds[row[:, :-1]], step)
    return DaySoFar.from_stock_changes(demand, now, step, changes, put_off)


def _put_off(kinds: Kinds, bikes: Ints, step: int) -> Floats:
    """The share of riders who left for lack of their kind. `bikes` is by [station, step, kind]."""
    wanted = kinds.rental_share[:, np.arange(bikes.shape[1]) * step // SLOT_SECONDS]
    unsuited = wanted * (bikes[..., 0] == 0) + (1 - wanted) * (bikes[..., 1] == 0)
    return unsuited * (1 - kinds.switching)


def _readings_until(system: System, day: ServiceDay, until: dt.datetime) -> ReadingColumns:
    """The day's readings. Those that the last replan read are kept, unless an import has come."""
    directory, stations = directory_of(system), system.stations.all()
    read_day, read_until, earlier = _read.get(directory, (None, until, None))
    if earlier is None or read_day != day or not day.start + READ_AGAIN < read_until < until:
        readings = load_readings(system, stations, day.start, until)
    else:
        since = read_until - READ_AGAIN
        later = load_readings(system, stations, since, until)
        is_kept = (earlier.at < since.timestamp()) & ~np.isin(earlier.pk, later.pk)
        readings = concatenated([selected(earlier, is_kept), later])
        readings = selected(readings, np.argsort(readings.station_id, kind="stable"))
    _read[directory] = day, until, readings
    return readings


def _reading_at(ticks: Ints, log: StatusLog, stations: Sequence[Station]) -> Ints:
    """The row of the latest reading at each [station, tick], or -1 if there is none."""
    rows = np.full((len(stations) + 1, len(ticks) + 1), -1)  # the last cells take what is unwanted
    cell = positions(stations, log.station), np.searchsorted(ticks, log.at)
    np.maximum.at(rows, cell, np.arange(len(log.at)))
    return np.maximum.accumulate(rows, axis=1)[:-1, :-1]


def _truck_there(ticks: Ints, visits: Periods, stations: Sequence[Station]) -> Bools:
    """Whether a truck may have moved bikes, for each [station, step]."""
    during = (ticks[1:] >= visits.start[:, None] - TRUCK_MARGIN) & (
        ticks[:-1] <= visits.end[:, None] + TRUCK_MARGIN
    )
    there = np.zeros((len(stations) + 1, len(ticks) - 1), dtype=bool)  # the last row takes NOWHERE
    visit, step = np.nonzero(during)
    there[positions(stations, visits.station)[visit], step] = True
    return there[:-1]

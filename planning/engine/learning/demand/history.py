"""Recent days as counts by station and half hour, with what is known about each day."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...model.trips import NOWHERE, Trips
from ...support.arrays import Bools, Floats, Ints
from ...support.columns import Columns, concatenated
from ...support.errors import PlanningError
from .calendar import SLOTS_A_DAY, IsDayOff, as_date, midnight_before, wall_seconds
from .records import Periods, Riders

DAYS_LEARNED = 56
RENTALS, RETURNS = 0, 1

# A day is a gap in the data if it has under this share of the usual rides, or is silent
# in half hours that usually hold this share of them.
GAP_SHARE = 0.1
# So many expected rides with none seen is no accident: the data or the station was missing.
IMPROBABLE_SILENCE = 15
DAYS_TO_RETIRE = 3  # a station that has been shut for so long is expected to stay shut
# How far from its own kind of day towards the other a day's rhythm must lie to change sides.
UNLIKE = 0.8


@dataclass(frozen=True, eq=False)
class History(Columns):
    """Counts of past days, oldest first and without gaps. A day runs from opening to opening."""

    dates: Ints  # days since 1970
    counts: Floats  # [day, RENTALS or RETURNS, station, half hour]
    is_off: Bools  # [day]: whether riders behaved as on a day off
    is_open: Bools  # [day, station]
    filled: Floats  # [day, station, half hour]: the share that is filled in from like days

    @property
    def weekdays(self) -> Ints:
        return (self.dates + as_date(0).weekday()) % 7

    @property
    def hours_seen(self) -> Floats:
        """The share of each [day, half hour] that the data covers, at the best-covered station."""
        return 1 - self.filled.min(axis=1)

    @property
    def retired(self) -> Bools:
        """The stations that were in use and have stopped."""
        return np.logical_and(self.is_open.any(axis=0), ~self.is_open[-DAYS_TO_RETIRE:].any(axis=0))


@dataclass(frozen=True, eq=False)
class PastRides(Columns):
    """The single rides that a `History` was counted from."""

    day: Ints  # an index into its dates
    time: Ints  # wall-clock seconds since that day's service opened
    seconds: Ints
    origin: Ints
    destination: Ints

    def count(self, end: int, shape: tuple[int, int], weights: Floats | None = None) -> Floats:
        """Count the rentals, or the returns, in each [day, station, half hour]."""
        station = self.origin if end == RENTALS else self.destination
        time = self.time if end == RENTALS else self.time + self.seconds
        counted = (station != NOWHERE) & (time < DAY_SECONDS)
        cell = (self.day.astype(np.int64) * shape[1] + station) * SLOTS_A_DAY + time // SLOT_SECONDS
        kept_weights = None if weights is None else weights[counted]
        counts = np.bincount(cell[counted], kept_weights, shape[0] * shape[1] * SLOTS_A_DAY)
        return counts.reshape(*shape, SLOTS_A_DAY).astype(np.float32)


def read_history(
    trips: Trips,
    day: ServiceDay,
    stations: int,
    is_day_off: IsDayOff,
    riders: Riders | None = None,
    unseen: Periods | None = None,
    unusual: Periods | None = None,
) -> tuple[History, PastRides]:
    """The latest days with data before the day's date, however long ago.

    Times that were `unseen`, and the half hours that `unusual` ones touch, count as on like days.
    """
    riders, is_earlier = riders or Riders.none(), trips.start < midnight_before(day)
    trips = trips if is_earlier.all() else trips[is_earlier]  # they come by the million
    if not len(trips) and not len(riders.at):
        raise PlanningError(
            f"There are no trips before {day.date} to learn from. "
            "Import earlier trips, or plan a later date."
        )
    started, seen = WallTimes.of(trips.start, day), WallTimes.of(riders.at, day)
    dates, is_off = _days_to_learn(started, seen, riders.counts.mean(axis=0), is_day_off)
    rides = _rides(trips, started.day_among(dates), started.time)
    counts = np.stack([rides.count(end, (len(dates), stations)) for end in (RENTALS, RETURNS)], 1)
    _add_riders(counts, riders, seen.day_among(dates), seen.time)

    last_record = max(trips.start.max(initial=0), riders.at.max(initial=0))
    gaps = concatenated([_night_after(int(last_record), day, stations), unseen or Periods.none()])
    missing = gaps.share_of_time(dates, stations, day)
    is_open = _open_days(counts.sum(axis=(1, 3)), is_off)
    if unusual:
        is_unusual = unusual.share_of_time(dates, stations, day) > 1e-3
        counts *= ~is_unusual[:, None]
        missing[is_unusual] = 1
        is_open |= (is_unusual.mean(axis=2) > 0.5) & is_open.any(axis=0)  # shut, but not for good
        rides = _ending_as_usual(rides, is_unusual)
    _fill_in(counts, missing, is_open, is_off)
    return History(dates, counts, is_off, is_open, missing), rides


@dataclass(frozen=True, eq=False)
class WallTimes:
    date: Ints  # days since 1970
    time: Ints  # seconds since that date's service opened

    @classmethod
    def of(cls, moments: Ints, day: ServiceDay) -> "WallTimes":
        wall = wall_seconds(moments, day)
        return cls((wall // DAY_SECONDS).astype(np.int32), (wall % DAY_SECONDS).astype(np.int32))

    def day_among(self, dates: Ints) -> Ints:
        """The index of each time's date among `dates`, or -1 if it is not there."""
        index = np.full(max(dates.max(), self.date.max(initial=0)) + 1, -1, dtype=np.int32)
        index[dates] = np.arange(len(dates))
        return index[self.date]

    def rhythm(self, dates: Ints, weights: Floats | None = None) -> Floats:
        """Count the times in each [date, half hour]."""
        cell = (self.day_among(dates) + 1) * SLOTS_A_DAY + self.time // SLOT_SECONDS
        sums = np.bincount(cell, weights, (len(dates) + 1) * SLOTS_A_DAY)
        return sums.reshape(-1, SLOTS_A_DAY)[1:].astype(float)


def _days_to_learn(
    trips: WallTimes, riders: WallTimes, rides_each: Floats, is_day_off: IsDayOff
) -> tuple[Ints, Bools]:
    """The latest whole days, and whether each behaved as a day off."""
    dates = np.flatnonzero(np.bincount(np.concatenate([trips.date, riders.date])))[-DAYS_LEARNED:]
    rhythm = trips.rhythm(dates) + riders.rhythm(dates, rides_each)
    is_off = np.array([is_day_off(as_date(number)) for number in dates])
    whole = _whole_days(rhythm, is_off)
    return dates[whole], _behaved_as_off(rhythm[whole], is_off[whole])


def _rides(trips: Trips, day: Ints, time: Ints) -> PastRides:
    seconds = np.clip(trips.end - trips.start, 0, DAY_SECONDS)
    columns = (day, time, seconds, trips.origin, trips.destination)
    return PastRides(*(column.astype(np.int32, copy=False)[day >= 0] for column in columns))


def _add_riders(counts: Floats, riders: Riders, day: Ints, time: Ints) -> None:
    kept, shape = day >= 0, counts[:, RENTALS].shape
    cell = np.ravel_multi_index(
        (day[kept], riders.station[kept], time[kept] // SLOT_SECONDS), shape
    )
    for end in (RENTALS, RETURNS) if kept.any() else ():
        counts[:, end] += np.bincount(cell, riders.counts[end, kept], np.prod(shape)).reshape(shape)


def _night_after(last_record: int, day: ServiceDay, stations: int) -> Periods:
    """The 24 hours after the midnight at which the data ends, which hold its last small hours."""
    date = dt.datetime.fromtimestamp(last_record, day.zone).date() + dt.timedelta(days=1)
    midnight = int(dt.datetime.combine(date, dt.time(), day.zone).timestamp())
    return Periods.everywhere(stations, midnight, midnight + DAY_SECONDS)


def _ending_as_usual(rides: PastRides, is_unusual: Bools) -> PastRides:
    slot = np.minimum((rides.time + rides.seconds) // SLOT_SECONDS, SLOTS_A_DAY - 1)
    return rides[~is_unusual[rides.day, rides.destination, slot] | (rides.destination == NOWHERE)]


def _fill_in(counts: Floats, missing: Floats, is_open: Bools, is_off: Bools) -> None:
    """Give missing time the riders of the same half hour on like days."""
    for kind in (is_off, ~is_off):
        seen = np.einsum("ds,dst->st", is_open[kind].astype(np.float32), 1 - missing[kind])
        usual = counts[kind].sum(axis=0) / np.maximum(seen, 0.5)
        for day in np.flatnonzero(kind & missing.any(axis=(1, 2))):
            counts[day] += usual * missing[day] * is_open[day, :, None]


def _whole_days(rhythm: Floats, is_off: Bools) -> Bools:
    """Which days the data covers in full, going by the system's rides in each half hour."""
    whole = np.ones(len(rhythm), dtype=bool)
    for kind in (is_off, ~is_off):
        peers = rhythm[kind] if kind.sum() >= 3 else rhythm
        whole[kind] = rhythm[kind].sum(axis=1) >= GAP_SHARE * np.median(peers.sum(axis=1))
        if kind.sum() >= 3:
            usual = np.median(peers, axis=0)
            missed = (peers == 0) @ usual
            whole[kind] &= missed <= max(GAP_SHARE * usual.sum(), IMPROBABLE_SILENCE)
    return whole if whole.any() else ~whole


def _behaved_as_off(rhythm: Floats, is_off: Bools) -> Bools:
    """Which days riders treated as days off, whatever the calendar of holidays says."""
    if min(is_off.sum(), (~is_off).sum()) < 2:
        return is_off
    shares = np.sqrt(rhythm / rhythm.sum(axis=1, keepdims=True))  # evens out Poisson noise
    working, off = np.median(shares[~is_off], axis=0), np.median(shares[is_off], axis=0)
    contrast = np.sum((off - working) ** 2)
    noise = np.median(np.sum((shares - np.where(is_off[:, None], off, working)) ** 2, axis=1))
    if contrast <= noise:
        return is_off
    towards_off = (shares - working) @ (off - working) / contrast
    return np.where(is_off, towards_off > 1 - UNLIKE, towards_off > UNLIKE)


def _open_days(used: Floats, is_off: Bools) -> Bools:
    """Whether each [day, station] was open. A spell too long without a ride means it was shut."""
    days = len(used)
    day = np.arange(days)[:, None]
    previous = np.maximum.accumulate(np.where(used > 0, day, -1))
    following = np.minimum.accumulate(np.where(used > 0, day, days)[::-1])[::-1]
    active = (day >= following[0]) & (day <= previous[-1])

    # Its share of all rides on such days, so that neither rain nor a weekend looks like closure.
    everywhere = used.sum(axis=1)
    expected = np.zeros_like(used)
    for kind in (is_off, ~is_off):
        basis = active & np.where(active[kind].any(axis=0), kind[:, None], True)
        # The first two events may be one stray ride, which says nothing about a rate.
        own = np.maximum((used * basis).sum(axis=0) - 2, 0)
        expected[kind] = np.outer(everywhere[kind], own / np.maximum(everywhere @ basis, 1))
    so_far = np.pad(expected.cumsum(axis=0), [(1, 0), (0, 0)])
    missed = np.take_along_axis(so_far, following, 0) - np.take_along_axis(so_far, previous + 1, 0)
    return (missed < IMPROBABLE_SILENCE) & used.any(axis=0)

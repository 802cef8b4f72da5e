"""Recent days as counts by station and half hour, with what is known about each day."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ..columns import selected
from ..errors import PlanningError
from ..trips import NOWHERE, Trips
from .calendar import SLOTS_A_DAY, IsDayOff, as_date, midnight_before, wall_seconds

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
class History:
    """Days run from one opening of service to the next, oldest first. Gaps are left out."""

    dates: Ints  # days since 1970
    counts: Floats  # [day, RENTALS or RETURNS, station, half hour]
    is_off: Bools  # [day]: whether riders behaved as on a day off
    is_open: Bools  # [day, station]

    def __len__(self) -> int:
        return len(self.dates)

    def first(self, days: int) -> "History":
        return History(*(column[:days] for column in vars(self).values()))

    @property
    def weekdays(self) -> Ints:
        return (self.dates + as_date(0).weekday()) % 7

    @property
    def retired(self) -> Bools:
        """The stations that were in use and have stopped."""
        return np.logical_and(self.is_open.any(axis=0), ~self.is_open[-DAYS_TO_RETIRE:].any(axis=0))


@dataclass(frozen=True, eq=False)
class Rides:
    """The rides of a history."""

    day: Ints  # an index into its dates
    time: Ints  # wall-clock seconds since that day's service opened
    seconds: Ints
    origin: Ints
    destination: Ints

    def __getitem__(self, chosen: Bools | Ints) -> "Rides":
        return selected(self, chosen)

    def count(self, end: int, shape: tuple[int, int], weights: Floats | None = None) -> Floats:
        """Rentals or returns as [day, station, half hour]."""
        station = self.origin if end == RENTALS else self.destination
        time = self.time if end == RENTALS else self.time + self.seconds
        counted = (station != NOWHERE) & (time < DAY_SECONDS)
        cell = (self.day.astype(np.int64) * shape[1] + station) * SLOTS_A_DAY + time // SLOT_SECONDS
        kept_weights = None if weights is None else weights[counted]
        counts = np.bincount(cell[counted], kept_weights, shape[0] * shape[1] * SLOTS_A_DAY)
        return counts.reshape(*shape, SLOTS_A_DAY).astype(np.float32)


def read_history(
    trips: Trips, day: ServiceDay, stations: int, is_day_off: IsDayOff
) -> tuple[History, Rides]:
    """The latest days with data before the day's date, however long ago."""
    earlier = np.flatnonzero(trips.start < midnight_before(day))
    if not len(earlier):
        raise PlanningError(
            f"There are no trips before {day.date} to learn from. "
            "Import earlier trips, or plan a later date."
        )
    date, time = np.divmod(wall_seconds(trips.start[earlier], day), DAY_SECONDS)
    dates = (np.flatnonzero(np.bincount(date - date.min())) + date.min())[-DAYS_LEARNED:]
    recent = date >= dates[0]
    cell = np.searchsorted(dates, date[recent]) * SLOTS_A_DAY + time[recent] // SLOT_SECONDS
    rhythm = np.bincount(cell, minlength=len(dates) * SLOTS_A_DAY).reshape(-1, SLOTS_A_DAY)
    is_off = np.array([is_day_off(as_date(number)) for number in dates])
    whole = _whole_days(rhythm, is_off)
    dates, is_off = dates[whole], _behaved_as_off(rhythm[whole], is_off[whole])

    kept = np.isin(date, dates, kind="table")
    rows = earlier[kept]
    columns = (
        np.searchsorted(dates, date[kept]),
        time[kept],
        np.clip(trips.end[rows] - trips.start[rows], 0, DAY_SECONDS),
        trips.origin[rows],
        trips.destination[rows],
    )
    rides = Rides(*(column.astype(np.int32) for column in columns))
    counts = np.stack([rides.count(end, (len(dates), stations)) for end in (RENTALS, RETURNS)], 1)
    is_open = _open_days(counts.sum(axis=(1, 3)), is_off)
    return History(dates, counts, is_off, is_open), rides


def _whole_days(rhythm: Ints, is_off: Bools) -> Bools:
    """The days that the data covers, from the whole system's rides by day and half hour."""
    whole = np.ones(len(rhythm), dtype=bool)
    for kind in (is_off, ~is_off):
        peers = rhythm[kind] if kind.sum() >= 3 else rhythm
        whole[kind] = rhythm[kind].sum(axis=1) >= GAP_SHARE * np.median(peers.sum(axis=1))
        if kind.sum() >= 3:
            usual = np.median(peers, axis=0)
            missed = (peers == 0) @ usual
            whole[kind] &= missed <= max(GAP_SHARE * usual.sum(), IMPROBABLE_SILENCE)
    return whole if whole.any() else ~whole


def _behaved_as_off(rhythm: Ints, is_off: Bools) -> Bools:
    """Correct the calendar: some holidays are not in it, and on others everyone goes to work."""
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
    """A station was shut through any spell without rides that is too long for how busy it is."""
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

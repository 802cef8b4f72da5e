"""Driving and handling times, learned from what drivers report.

Each factor is a ratio of real to set seconds. While an hour has few reports of its own it is drawn
towards a broader estimate, and that towards the set times.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.columns import Columns

HOURS = 24
NOT_REPORTED = -1
LOWEST_FACTOR, HIGHEST_FACTOR = 0.25, 5
# A report this many times off the usual is a pause, an errand or a late tap.
OUTLIER = 2.2
SHORTEST_DRIVE, SHORTEST_STOP = 60, 20  # seconds
# Given more time than this share of the drive, a crew may have waited before it left.
MOST_TIME_ALLOWED = 1.02
FAR_TOO_EARLY = 180  # seconds, and at least half the drive
ROUNDS = 8
# How many reports a broader estimate counts for.
SETTING_WEIGHT, HOUR_WEIGHT, PARKING_WEIGHT = 3, 3, 40
QUIET = 0.2  # the quantile of the hours' factors that stands for a quiet hour
NEXT_HOUR_WEIGHT = 0.25
PER_BIKE_WEIGHT = 100  # in squared bikes: about ten stops of different sizes
STEADY_WEIGHT = 20  # how many reports count for times that never vary
WIDEST_SPREAD = 0.4


@dataclass(frozen=True, eq=False)
class ReportedStops(Columns):
    """Stops that crews have reported on, by route and then by time. Times are seconds."""

    route: Ints
    planned: Ints  # the arrival that the crew was last told
    arrived: Ints  # NOT_REPORTED for either, where the driver did not say or skipped the stop
    finished: Ints
    bikes: Ints  # moved or collected
    other_work: Ints  # the set seconds of its other tasks
    set_drive: Floats  # from the stop before
    after_break: Bools
    at_depot: Bools
    cell: Ints  # the hour of arrival, plus HOURS on a day off
    drive_cell: Ints  # the same for the middle of the drive


@dataclass(frozen=True, eq=False)
class Times:
    driving: Floats  # factors, as [working day or day off, hour]
    parking: Floats
    seconds_per_bike: float
    drives: Ints  # how many were timed in each hour
    stops: int
    driving_spread: float  # as in `Pace`
    parking_spread: float


@dataclass(frozen=True, eq=False)
class _Timings(Columns):
    real: Floats
    set: Floats
    cell: Ints

    @property
    def unit(self) -> float:
        """The seconds that count as one report."""
        return float(self.set.mean()) if len(self.set) else 1

    @property
    def counts(self) -> Ints:
        """How many timings there are in each [working day or day off, hour]."""
        return np.bincount(self.cell, minlength=2 * HOURS).reshape(2, HOURS)


def learn_times(reported: ReportedStops, parking_seconds: int, seconds_per_bike: int) -> Times:
    driving, driven = _driving(reported)
    stops = reported[_is_timed(reported) & ~reported.at_depot]
    work = stops.finished - stops.arrived - stops.other_work
    usual = _is_usual(work / np.maximum(parking_seconds + seconds_per_bike * stops.bikes, 1))
    stops, work = stops[usual], work[usual]
    per_bike = _per_bike(work, stops.bikes, parking_seconds, seconds_per_bike)
    parked = _Timings(
        work - per_bike * stops.bikes, np.full(len(work), max(parking_seconds, 1)), stops.cell
    )
    parking = _by_hour(parked, _overall(parked), PARKING_WEIGHT)
    spreads = _spread(driven, driving), _spread(parked, parking)
    return Times(driving, parking, per_bike, driven.counts, len(work), *spreads)


def _is_timed(reported: ReportedStops) -> Bools:
    """Which stops have a believable arrival and finish. Two taps at once were made afterwards."""
    has_both = (reported.arrived != NOT_REPORTED) & (reported.finished != NOT_REPORTED)
    return has_both & (reported.finished - reported.arrived >= SHORTEST_STOP)


def _driving(reported: ReportedStops) -> tuple[Floats, _Timings]:
    """The hourly factors on driving, and the drives that they rest on.

    A drive counts if its crew did not wait: it had no time to spare, or came far too early.
    Choosing the drives that ended late instead would keep only the slow ones. What counts as time
    to spare depends on the factors, so the two are found in turns.
    """
    is_timed = _is_timed(reported)
    left = np.roll(reported.finished, 1)
    is_leg = np.diff(reported.route, prepend=-1) == 0
    is_leg &= is_timed & np.roll(is_timed, 1) & ~reported.after_break
    is_leg &= (reported.set_drive >= SHORTEST_DRIVE) & (reported.arrived > left)
    drives = _Timings(1.0 * (reported.arrived - left), reported.set_drive, reported.drive_cell)
    legs, allowed = drives[is_leg], (reported.planned - left)[is_leg]

    factors: Floats = np.ones((2, HOURS))
    for _ in range(ROUNDS):
        expected = legs.set * factors.ravel()[legs.cell]
        is_ahead = allowed - legs.real >= np.maximum(FAR_TOO_EARLY, expected / 2)
        direct = np.flatnonzero((allowed <= MOST_TIME_ALLOWED * expected) | is_ahead)
        timed = legs[direct[_is_usual(legs.real[direct] / expected[direct])]]
        factors = _driving_factors(timed)
    return factors, timed


def _spread(timings: _Timings, factors: Floats) -> float:
    errors = timings.real / (timings.set * factors.ravel()[timings.cell]) - 1
    return min(float(np.sqrt(errors @ errors / (len(errors) + STEADY_WEIGHT))), WIDEST_SPREAD)


def _is_usual(ratios: Floats) -> Bools:
    """Which ratios are no outliers. The set times vote, or a first report would be its own norm."""
    usual = np.median(np.append(ratios, [1, 1]))
    return (ratios > usual / OUTLIER) & (ratios < usual * OUTLIER)


def _per_bike(work: Floats, bikes: Ints, parking_seconds: int, set_seconds: int) -> float:
    """The slope of a stop's time on its bikes, drawn towards the set one at the crews' pace."""
    if not len(work):
        return set_seconds
    set_work = parking_seconds + set_seconds * bikes
    prior = SETTING_WEIGHT * max(set_work.mean(), 1)
    pace = (work.sum() + prior) / (set_work.sum() + prior)
    spread = bikes - bikes.mean()
    slope = (spread @ work + PER_BIKE_WEIGHT * set_seconds * pace) / (
        spread @ spread + PER_BIKE_WEIGHT
    )
    return float(np.clip(slope, set_seconds * LOWEST_FACTOR, set_seconds * HIGHEST_FACTOR))


def _driving_factors(timings: _Timings) -> Floats:
    """Each hour's factor. One with few drives, mostly a night, goes by the quiet hours.

    Too low a factor is also the lesser error: late crews soon correct it, and waiting ones do not.
    """
    usual = _overall(timings)
    factors = _by_hour(timings, usual, HOUR_WEIGHT)
    is_known = timings.counts >= HOUR_WEIGHT
    quiet = min(float(np.quantile(factors[is_known], QUIET)), usual) if is_known.any() else usual
    return _by_hour(timings, quiet, HOUR_WEIGHT)


def _overall(timings: _Timings) -> float:
    prior = SETTING_WEIGHT * timings.unit
    return float((timings.real.sum() + prior) / (timings.set.sum() + prior))


def _by_hour(timings: _Timings, prior: float, weight: float) -> Floats:
    """The factor for each [working day or day off, hour]. `prior` counts as `weight` reports."""

    def sums(seconds: Floats) -> Floats:
        own: Floats = np.bincount(timings.cell, seconds / timings.unit, 2 * HOURS).astype(float)
        own = own.reshape(2, HOURS)
        return own + NEXT_HOUR_WEIGHT * (np.roll(own, 1, axis=1) + np.roll(own, -1, axis=1))

    factors = (sums(timings.real) + weight * prior) / (sums(timings.set) + weight)
    return np.clip(factors, LOWEST_FACTOR, HIGHEST_FACTOR)

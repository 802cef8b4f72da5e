"""Learns what share of the riders want an e-bike, by station and half hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...model.trips import NOWHERE, UNKNOWN, Trips
from ...support.arrays import Floats, Ints
from ...support.columns import Columns, concatenated
from .calendar import SLOTS_A_DAY
from .history import RENTALS, RETURNS, History, WallTimes
from .neighbours import Neighbours
from .pooling import HALF_LIFE_DAYS, recency, smoothed

FEWEST_CHOICES = 30  # rentals, below which nothing is known of wishes
LEAST_SHARE = 0.01  # a rarer kind is a few bikes on trial, and no second kind
# How many riders a difference from the wider share must rest on to count half.
BY_TIME, BY_DISTRICT, BY_STATION, BY_END, BY_STATION_AND_TIME = 200, 100, 40, 100, 30
CITY_BLUR, STATION_BLUR = 2, 3  # half hours


@dataclass(frozen=True, eq=False)
class Choices(Columns):
    """Rentals and returns of riders who were free to choose their kind of bike."""

    end: Ints  # RENTALS or RETURNS
    station: Ints
    at: Ints
    electric: Floats  # how many riders took an e-bike
    classic: Floats

    @classmethod
    def of_trips(cls, trips: Trips) -> "Choices":
        trips = trips[trips.is_electric != UNKNOWN]
        electric = trips.is_electric.astype(np.float32)
        ends = (RENTALS, trips.origin, trips.start), (RETURNS, trips.destination, trips.end)
        both = concatenated(
            [
                cls(np.full(len(at), end, np.int8), station, at, electric, 1 - electric)
                for end, station, at in ends
            ]
        )
        return both[both.station != NOWHERE]


def has_both_kinds(electric: float, bikes: float) -> bool:
    return LEAST_SHARE * bikes < electric < (1 - LEAST_SHARE) * bikes


def wished_shares(
    choices: Choices, history: History, day: ServiceDay, neighbours: Neighbours
) -> tuple[Floats, int] | None:
    """The shares as [day off, RENTALS or RETURNS, station, half hour], and the days behind them.

    Gives None if too few riders are known to have chosen, or all chose the same kind.
    """
    times = WallTimes.of(choices.at, day)
    days = times.day_among(history.dates)
    choices, slot, days = choices[days >= 0], times.time[days >= 0] // SLOT_SECONDS, days[days >= 0]
    riders, is_rental = choices.electric + choices.classic, choices.end == RENTALS
    if riders[is_rental].sum() < FEWEST_CHOICES:
        return None
    weights = recency(history, HALF_LIFE_DAYS)[days]
    weights /= weights.max()
    shape = (2, 2, history.is_open.shape[1], SLOTS_A_DAY)
    cell = np.ravel_multi_index((history.is_off[days], choices.end, choices.station, slot), shape)
    electric, riders = (
        np.bincount(cell, weights * counts, np.prod(shape)).reshape(shape)
        for counts in (choices.electric, riders)
    )
    if not has_both_kinds(electric.sum(), riders.sum()):
        return None
    return _pooled(electric, riders, neighbours), len(np.unique(days))


def _pooled(electric: Floats, riders: Floats, neighbours: Neighbours) -> Floats:
    """Start from the city's share, and move its log-odds by ever more local riders' surplus."""
    from scipy.special import expit, logit

    def at(*axes: int, blur: float = 0) -> Callable[[Floats], Floats]:
        return lambda counts: _around(counts.sum(axis=axes, keepdims=True), blur)

    def in_district(counts: Floats) -> Floats:
        return counts.sum(axis=(0, 1, 3))[neighbours.station].sum(axis=1)[:, None]

    levels = (
        (at(1, 2, blur=CITY_BLUR), BY_TIME),
        (in_district, BY_DISTRICT),
        (at(0, 1, 3), BY_STATION),
        (at(0, 3), BY_END),
        (at(0, blur=STATION_BLUR), BY_STATION_AND_TIME),
    )
    share = electric.sum() / riders.sum()
    odds, usual_spread = np.full(riders.shape, logit(share)), share * (1 - share)
    for total, prior in levels:
        shares = expit(odds)
        spread = total(riders * shares * (1 - shares)) + prior * usual_spread
        odds += np.clip(total(electric - riders * shares) / spread, -2, 2)
    return expit(odds).astype(np.float32)


def _around(counts: Floats, slots: float) -> Floats:
    return smoothed(counts, slots) * slots * np.sqrt(2 * np.pi) if slots else counts

"""The rides that show which kind of bike their riders wanted.

A rider who found one kind alone took it or left, so only those who found both tell of wishes.
"""

from dataclasses import dataclass

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...model.trips import NOWHERE, UNKNOWN, Trips
from ...support.arrays import Bools, Floats, Ints
from ...support.columns import Columns, concatenated
from .history import RENTALS, RETURNS, History, WallTimes
from .offers import Offers

SLOWEST_POLL = 1800  # seconds


@dataclass(frozen=True, eq=False)
class Choices(Columns):
    """Rentals and returns, each with the kind that was wanted."""

    end: Ints  # RENTALS or RETURNS
    day: Ints  # an index into the history's dates
    station: Ints
    slot: Ints
    electric: Floats  # how many riders wanted an e-bike
    classic: Floats

    def rentals_by_day(self, days: int) -> Floats:
        rentals = (self.electric + self.classic) * (self.end == RENTALS)
        return np.bincount(self.day, rentals, days).astype(float)


def choices_in(trips: Trips, offers: Offers, history: History, day: ServiceDay) -> Choices:
    """Each day's choices, from its trips if they have kinds, or else from the feed."""

    def table(end: int, station: Ints, at: Ints, riders: Floats) -> Choices:
        electric, classic = riders.astype(np.float32, copy=False)
        times = WallTimes.of(at, day)
        days, slots = times.day_among(history.dates), times.time // SLOT_SECONDS
        rows = Choices(np.full(len(at), end, np.int8), days, station, slots, electric, classic)
        return rows[(days >= 0) & (station != NOWHERE) & (electric + classic > 0)]

    trips = trips[trips.is_electric != UNKNOWN]
    trips = trips[_could_choose(trips, offers)] if len(offers) else trips
    kinds = np.array([trips.is_electric, 1 - trips.is_electric], dtype=np.float32)
    ridden = concatenated(
        [
            table(RENTALS, trips.origin, trips.start, kinds),
            table(RETURNS, trips.destination, trips.end, kinds),
        ]
    )
    has_changed = (offers.electric_change != 0) | (offers.classic_change != 0)
    offers = offers[has_changed & (offers.poll_seconds <= SLOWEST_POLL)]
    changes = np.stack([offers.electric_change, offers.classic_change])
    taken, brought = one_rider(-changes * (offers.choice > 0)), one_rider(changes)
    # The bikes that come back are of the kinds that riders got, and not of those they wanted.
    brought *= ((taken.sum(axis=1) + 1) / (brought.sum(axis=1) + 1))[:, None]
    rentals = table(RENTALS, offers.station, offers.end - 1, taken)
    polled = concatenated([rentals, table(RETURNS, offers.station, offers.end - 1, brought)])
    by_trips = ridden.rentals_by_day(len(history)) >= polled.rentals_by_day(len(history)) / 2
    return concatenated([ridden[by_trips[ridden.day]], polled[~by_trips[polled.day]]])


def _could_choose(trips: Trips, offers: Offers) -> Bools:
    """Whether each rider surely found both kinds, or else rode on a day that no reading tells of.

    Riders since the last reading may all have taken the same kind.
    """
    row = offers.row_at(trips.origin, trips.start)
    order = np.lexsort((trips.start, row))
    riders_before = np.empty_like(order)
    riders_before[order] = np.arange(len(order)) - np.searchsorted(row[order], row[order])
    stations = np.int64(max(offers.station.max(), trips.origin.max(initial=0)) + 2)
    is_watched = np.isin(
        trips.start // DAY_SECONDS * stations + trips.origin,
        offers.start // DAY_SECONDS * stations + offers.station,
    )
    return np.where(row >= 0, riders_before < offers.choice[row], ~is_watched)


def one_rider(changes: Ints) -> Floats:
    """Count each rise, by [kind, spell], as its first rider, so that a truck counts for little."""
    rises = np.maximum(changes, 0).astype(np.float32)
    return rises / np.maximum(rises.sum(axis=0), 1)

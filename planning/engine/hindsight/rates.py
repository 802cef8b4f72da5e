"""How quickly riders came to each station of a past day, also while it could not serve them."""

import math

import numpy as np

from ..learning.demand.history import RENTALS, RETURNS
from ..model.clock import SLOT_SECONDS, Span
from ..model.trips import NOWHERE
from ..stock.availability import Steps
from ..support.arrays import Bools, Floats, Ints
from .ledger import Ledger
from .vicinity import Vicinity

MINUTE = 60
CITY_MINUTES = 60  # the spread of the window in which the whole city's level is measured
LEVELS = 6  # stations with so many bikes, or free docks, are all alike
LULLS = (0.3, 0.7, 1.5, 3, 5, 8)  # the classes of a lull, by the riders who were due in it
PRIOR_RIDERS = 5  # each factor starts as if so many riders had come just as expected
FITTING_ROUNDS = 6


def watched_minutes(steps: Steps, stations: int, span: Span) -> Bools:
    """Whether a reading shows each station in service, as [station, minute of the span]."""
    steps, minutes = steps[steps.in_service], math.ceil((span[1] - span[0]) / MINUTE)
    edges = np.zeros((stations, minutes + 1), dtype=np.int32)
    for moments, sign in ((steps.start, 1), (steps.end, -1)):
        np.add.at(edges, (steps.station, ((moments - span[0]) // MINUTE).clip(0, minutes)), sign)
    return edges.cumsum(axis=1)[:, :-1] > 0


class DayByMinute:
    """A day's stations and riders, in tables of [RENTALS or RETURNS, station, minute]."""

    def __init__(
        self, ledger: Ledger, span: Span, watched: Bools, usual: Floats, vicinity: Vicinity
    ) -> None:
        """`usual` has the rates by half hour."""
        stations, minutes = watched.shape
        self.watched, each = watched, SLOT_SECONDS // MINUTE
        self.usual = (usual / each).astype(np.float32).repeat(each, axis=2)[:, :, :minutes]
        station, edge = np.indices((stations, minutes + 1))
        bikes, docks = ledger.at(station, span[0] + edge * MINUTE)
        # The bikes on offer and the free docks, as each minute begins, and as the last one ends.
        self.levels = np.array([vicinity.pooled(n.clip(0)) for n in (bikes, docks - bikes)])
        self.served, trips = np.zeros_like(self.usual), ledger.trips
        for end, station, at in (
            (RENTALS, trips.origin, trips.start),
            (RETURNS, trips.destination, trips.end),
        ):
            within = (station != NOWHERE) & (at >= span[0]) & (at < span[1])
            np.add.at(self.served[end], (station[within], (at[within] - span[0]) // MINUTE), 1)

    def rates(self, end: int, wished: Floats) -> Floats:
        """The usual rates, corrected by the riders who came while their station could serve them.

        Stations do not run out at random, but after a rush, and in a lull of riders who come the
        other way. So one that is out is taken to be like those that are down to their last bike or
        dock, in a like lull. `wished` counts the riders who were served where they wished.
        """
        can_serve = self.watched & (self.levels[end, :, :-1] > 0)
        wished = wished * can_serve
        city = _city_level(wished, self.usual[end] * can_serve)
        rates, shape = self.usual[end] * city, (LEVELS, len(LULLS) + 1)
        lull = np.digitize(
            _due_in_lull(self.served[1 - end] > 0, self.usual[1 - end] * city), LULLS
        )
        state = np.ravel_multi_index((self.levels[end].clip(1, LEVELS) - 1, lull), shape)
        came, due = (
            np.bincount(state[:, :-1].ravel(), riders.ravel(), math.prod(shape)).reshape(shape)
            for riders in (wished, rates * can_serve)
        )
        return rates * _factors(came, due).ravel()[state[:, 1:]]


def _city_level(came: Floats, due: Floats) -> Floats:
    """The ratio of the whole city's riders to the usual, around each minute."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    window = CITY_MINUTES * math.sqrt(math.tau)
    came, due = (gaussian_filter1d(each.sum(axis=0), CITY_MINUTES) * window for each in (came, due))
    return (came + PRIOR_RIDERS) / (due + PRIOR_RIDERS)


def _due_in_lull(came: Bools, rates: Floats) -> Floats:
    """The riders due between the last who came and the next, at each edge of a minute."""
    due = np.pad(rates.cumsum(axis=1), ((0, 0), (1, 0)))
    since = np.maximum.accumulate(np.where(np.pad(came, ((0, 0), (1, 0))), due, 0), axis=1)
    until = np.where(np.pad(came, ((0, 0), (0, 1))), due, due[:, -1:])
    return np.minimum.accumulate(until[:, ::-1], axis=1)[:, ::-1] - since


def _factors(came: Floats | Ints, due: Floats | Ints) -> Floats:
    """The product of a factor for each row and one for each column that fits both margins."""
    factors = [np.ones((len(came), 1)), np.ones((1, came.shape[1]))]
    for _ in range(FITTING_ROUNDS):
        for own, axis in ((0, 1), (1, 0)):
            expected = (due * factors[1 - own]).sum(axis, keepdims=True)
            factors[own] = (came.sum(axis, keepdims=True) + PRIOR_RIDERS) / (
                expected + PRIOR_RIDERS
            )
    return factors[0] * factors[1]

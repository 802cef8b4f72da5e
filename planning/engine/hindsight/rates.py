"""How quickly riders came to each station of a past day, also while it could not serve them."""

import itertools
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
WAITS = (1, 3, 10, 30)  # those of the minutes into a lull, since riders who waited come at once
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
        rates, other_way = self.usual[end] * city, self.served[1 - end] > 0
        since, until = _lulls(other_way, self.usual[1 - end] * city)
        minutes, _ = _lulls(other_way, np.ones_like(rates))
        classes = (
            self.levels[end].clip(1, LEVELS) - 1,
            np.digitize(since + until, LULLS),
            np.digitize(minutes, WAITS),
        )
        shape = LEVELS, len(LULLS) + 1, len(WAITS) + 1
        state = np.ravel_multi_index(classes, shape)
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


def _lulls(came: Bools, rates: Floats) -> tuple[Floats, Floats]:
    """The riders due since the last who came, and until the next, at each edge of a minute."""
    due = np.pad(rates.cumsum(axis=1), ((0, 0), (1, 0)))
    last = np.maximum.accumulate(np.where(np.pad(came, ((0, 0), (1, 0))), due, 0), axis=1)
    following = np.where(np.pad(came, ((0, 0), (0, 1))), due, due[:, -1:])
    return due - last, np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1] - due


def _factors(came: Floats | Ints, due: Floats | Ints) -> Floats:
    """The product of a factor along each axis that fits every margin, by proportional fitting."""
    factors = [np.ones(1)] * came.ndim
    for _, own in itertools.product(range(FITTING_ROUNDS), range(came.ndim)):
        others = tuple(axis for axis in range(came.ndim) if axis != own)
        expected = math.prod((factors[axis] for axis in others), start=due)
        seen, fitted = (each.sum(others, keepdims=True) + PRIOR_RIDERS for each in (came, expected))
        factors[own] = seen / fitted
    return np.asarray(math.prod(factors))

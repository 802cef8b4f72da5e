"""Estimates whom a past day's empty and full stations turned away, and puts those riders back."""

from dataclasses import dataclass

import numpy as np

from ..learning.demand.history import RENTALS, RETURNS
from ..learning.demand.records import STATION_APART
from ..model.clock import SLOT_SECONDS, Span
from ..model.demand import Flows
from ..model.trips import NOWHERE, Trips
from ..stock.availability import Steps
from ..support.arrays import Bools, Floats, Ints
from .ledger import EventKind, Ledger

MINUTE = 60
NEIGHBOURS = 16  # a rider who finds no dock is looked for at so many of the nearest stations
CITY_MINUTES = 60  # the spread of the window in which the whole city's level is measured
LEVELS = 6  # stations with so many bikes, or free docks, are all alike
QUIET_MINUTES = (3, 10, 30, 90, 240)  # the classes of time since a rider last went the other way
PRIOR_RIDERS = 5  # each factor starts as if so many riders had come just as expected
FITTING_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Vicinity:
    """Where riders go from each station."""

    nearest: Ints  # [station, rank]: those that have riders, in the order in which docks are tried
    is_next_door: Bools  # [station, rank]: riders use it without minding

    @classmethod
    def of(cls, km: Floats, on_foot_km: Floats, has_riders: Bools, next_door_m: int) -> "Vicinity":
        away = np.where(has_riders & ~np.eye(len(km), dtype=bool), km, np.inf)
        count = min(NEIGHBOURS, max(int(has_riders.sum()) - 1, 0))
        nearest = np.argsort(away, axis=1, kind="stable")[:, :count]
        return cls(nearest, np.take_along_axis(on_foot_km, nearest, 1) * 1000 < next_door_m)

    def pooled(self, values: Ints) -> Ints:
        """Each station's values with those of the stations next door."""
        station, rank = np.nonzero(self.is_next_door)
        pooled = values.copy()
        np.add.at(pooled, station, values[self.nearest[station, rank]])
        return pooled


def watched_minutes(steps: Steps, stations: int, span: Span) -> Bools:
    """Whether a reading shows each station in service, as [station, minute of the span]."""
    steps, minutes = steps[steps.in_service], _minutes(span)
    edges = np.zeros((stations, minutes + 1), dtype=np.int32)
    for moments, sign in ((steps.start, 1), (steps.end, -1)):
        np.add.at(edges, (steps.station, ((moments - span[0]) // MINUTE).clip(0, minutes)), sign)
    return edges.cumsum(axis=1)[:, :-1] > 0


@dataclass(frozen=True, eq=False)
class TurnedAway:
    """The riders who failed in a span: the rentals that are expected, and the returns that may be.

    docs/how-it-plans/comparison.md has the method.
    """

    start: int
    lost: Floats  # [station, minute], at the minute's last second
    ride: Ints  # a trip of the ledger, whose rider may have wanted
    wished: Ints  # this station, which was full,
    chance: Floats  # with this chance. Sorted by ride.

    @classmethod
    def of(
        cls, ledger: Ledger, span: Span, watched: Bools, usual: Floats, vicinity: Vicinity
    ) -> "TurnedAway":
        """`usual` has the rates as [RENTALS or RETURNS, station, half hour of the span]."""
        grid = _Grid(ledger, span, watched, usual, vicinity)
        rentals = grid.rates(RENTALS, grid.counted(RENTALS))
        ride, wished = _detours(ledger, span, watched, vicinity)
        ends, minute = ledger.trips.destination[ride], (ledger.trips.end[ride] - span[0]) // MINUTE

        def chances(returns: Floats) -> Floats:
            rate = returns[wished, minute]
            return rate / np.maximum(np.bincount(ride, rate)[ride] + returns[ends, minute], 1e-12)

        # Those who docked at a neighbour tell nothing of its own rate.
        own = grid.counted(RETURNS)
        np.subtract.at(own, (ends, minute), chances(grid.usual(RETURNS)))
        lost = rentals * (watched & (grid.levels[RENTALS] == 0))
        return cls(span[0], lost, ride, wished, chances(grid.rates(RETURNS, own)))

    @property
    def lost_rentals(self) -> Floats:
        return self.lost.sum(axis=1, dtype=float)

    @property
    def failed_returns(self) -> Floats:
        return np.bincount(self.wished, self.chance, len(self.lost))

    def draw_lost(self, flows: Flows, random: np.random.Generator) -> Trips:
        """The riders who found no bike. They ride as `flows` have it, whose clock is the span's."""
        origin, minute = np.nonzero(self.lost)
        rows = np.repeat(np.arange(len(origin)), random.poisson(self.lost[origin, minute]))
        origin, second = origin[rows], minute[rows] * MINUTE + MINUTE - 1
        destination, seconds = _rides_from(flows, origin, second // SLOT_SECONDS, random)
        return Trips(self.start + second, self.start + second + seconds, origin, destination)

    def draw_detours(self, random: np.random.Generator) -> tuple[Ints, Ints]:
        """The trips whose riders found no dock, and the stations that they wanted."""
        until = self.chance.cumsum()
        first = np.searchsorted(self.ride, self.ride)
        luck = (until - self.chance + random.random(len(until)))[first]
        is_drawn = (until - self.chance <= luck) & (luck < until)
        return self.ride[is_drawn], self.wished[is_drawn]


class _Grid:
    """A span's stations and riders, minute by minute."""

    def __init__(
        self, ledger: Ledger, span: Span, watched: Bools, usual: Floats, vicinity: Vicinity
    ) -> None:
        self._trips, self._span, self._watched, self._usual = ledger.trips, span, watched, usual
        station, minute = np.indices(watched.shape, sparse=True)
        bikes, docks = ledger.at(station + 0 * minute, span[0] + (minute + 1) * MINUTE)
        # The bikes on offer and the free docks, as each minute ends.
        self.levels = [vicinity.pooled(each.clip(0)) for each in (bikes, docks - bikes)]
        bikes, docks = ledger.at(station, span[0] + 0 * station)
        self._opening = [vicinity.pooled(each.clip(0)) for each in (bikes, docks - bikes)]

    def usual(self, end: int) -> Floats:
        each = SLOT_SECONDS // MINUTE
        rates = self._usual[end].astype(np.float32).repeat(each, axis=1) / each
        return rates[:, : self._watched.shape[1]]

    def counted(self, end: int) -> Floats:
        trips, counts = self._trips, np.zeros(self._watched.shape, dtype=np.float32)
        station, at = (
            (trips.origin, trips.start) if end == RENTALS else (trips.destination, trips.end)
        )
        within = (station != NOWHERE) & (at >= self._span[0]) & (at < self._span[1])
        np.add.at(counts, (station[within], (at[within] - self._span[0]) // MINUTE), 1)
        return counts

    def rates(self, end: int, served: Floats) -> Floats:
        """The usual rates, corrected by the riders who came while their station could serve them.

        Stations do not run out at random, but after a rush and while few riders come the other
        way. So a station that is out is taken to be like those that are down to their last bike
        or dock, and have been as quiet.
        """
        from scipy.ndimage import gaussian_filter1d  # slow to import

        level = np.hstack([self._opening[end], self.levels[end][:, :-1]])
        can_serve, rates = self._watched & (level > 0), self.usual(end)
        served = served * can_serve
        came, due = (
            gaussian_filter1d(each.sum(axis=0), CITY_MINUTES) + PRIOR_RIDERS / CITY_MINUTES / 10
            for each in (served, rates * can_serve)
        )
        rates *= came / due
        other_way = self.counted(RETURNS if end == RENTALS else RENTALS)
        minute = np.arange(level.shape[1], dtype=np.int32)
        latest = np.maximum.accumulate(np.where(other_way > 0, minute, -QUIET_MINUTES[-1]), axis=1)
        quiet = np.digitize(minute + 1 - latest, QUIET_MINUTES)  # as each minute ends
        classes = len(QUIET_MINUTES) + 1
        cell = (level.clip(1, LEVELS) - 1) * classes + np.hstack(
            [quiet[:, :1] * 0 + classes - 1, quiet[:, :-1]]
        )
        seen, expected = (
            np.bincount(cell.ravel(), each.ravel(), LEVELS * classes).reshape(LEVELS, classes)
            for each in (served, rates * can_serve)
        )
        return rates * _factors(seen, expected)[self.levels[end].clip(1, LEVELS) - 1, quiet]


def _factors(seen: Floats, expected: Floats) -> Floats:
    """The product of a factor for each row and one for each column that fits both margins."""
    factors = [np.ones((len(seen), 1)), np.ones((1, seen.shape[1]))]
    for _ in range(FITTING_ROUNDS):
        for own, axis in ((0, 1), (1, 0)):
            due = (expected * factors[1 - own]).sum(axis, keepdims=True)
            factors[own] = (seen.sum(axis, keepdims=True) + PRIOR_RIDERS) / (due + PRIOR_RIDERS)
    return factors[0] * factors[1]


def _detours(ledger: Ledger, span: Span, watched: Bools, vicinity: Vicinity) -> tuple[Ints, Ints]:
    """The pairs of a ride and a full station whose nearest free dock was where that ride ended."""
    trips, nearest = ledger.trips, vicinity.nearest
    (rides,) = np.nonzero(
        (trips.destination != NOWHERE) & (trips.end >= span[0]) & (trips.end < span[1])
    )
    by_neighbour = np.argsort(nearest.ravel(), kind="stable")
    bounds = np.searchsorted(nearest.ravel()[by_neighbour], np.arange(len(nearest) + 1))
    counts = np.diff(bounds)[trips.destination[rides]]
    ride = rides.repeat(counts)
    nth = np.arange(len(ride)) - (counts.cumsum() - counts).repeat(counts)
    wished, rank = np.divmod(by_neighbour[bounds[trips.destination[ride]] + nth], nearest.shape[1])

    def is_full(station: Ints, at: Ints) -> Bools:
        bikes, docks = ledger.at(station, at, EventKind.CHANGE)
        return bikes >= docks

    at = trips.end[ride]
    kept = watched[wished, (at - span[0]) // MINUTE] & ~vicinity.is_next_door[wished, rank]
    kept[kept] = is_full(wished[kept], at[kept])
    for nearer in range(nearest.shape[1]):
        rows = np.flatnonzero(kept & (rank > nearer))
        kept[rows] = is_full(nearest[wished[rows], nearer], at[rows])
    return ride[kept], wished[kept]


def _rides_from(
    flows: Flows, origin: Ints, slot: Ints, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """For each rental, the destination and the seconds of a ride from there at about that time."""
    flows = flows[(flows.origin != NOWHERE) & (flows.rate > 0)]
    if not len(flows):
        return np.full(len(origin), NOWHERE), np.zeros_like(origin)
    keys = flows.origin * STATION_APART + flows.slot
    order = np.argsort(keys, kind="stable")
    keys, before = keys[order], np.append(0, flows.rate[order].cumsum())
    known = np.unique(keys)
    like = known[np.searchsorted((known[1:] + known[:-1]) / 2, origin * STATION_APART + slot)]
    first, last = np.searchsorted(keys, like), np.searchsorted(keys, like, "right")
    luck = before[first] + random.random(len(origin)) * (before[last] - before[first])
    rides = flows[order[(np.searchsorted(before, luck, "right") - 1).clip(first, last - 1)]]
    return np.where(rides.origin == origin, rides.destination, NOWHERE), rides.seconds


def _minutes(span: Span) -> int:
    return -((span[0] - span[1]) // MINUTE)

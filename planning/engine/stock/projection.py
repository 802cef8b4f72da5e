"""Stations' stock carried forward in time, where Numba is not loaded.

It is the birth-death chain of `chain`, in a form that suits a web process: nothing to compile, no
roads, and memory for one moment only. In return it takes a truck to have the bikes or the room
that each visit needs.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.demand import Demand
from ..support.arrays import Floats, Ints

NEGLIGIBLE = 1e-4
# Riders at the busiest station in one go, so that exp(-riders) stays a usable float.
MOST_RIDERS = 200
FINE_STEP, COARSE_STEP = 300, 900


class Count(NamedTuple):
    """A station's stock, as it became known at some moment."""

    second: int
    station: int
    bikes: int


class Visit(NamedTuple):
    """A truck leaves `bikes` (takes them, if negative), going no further than `target`."""

    second: int
    station: int
    bikes: int
    target: int | None = None
    electric: int | None = None  # the e-bikes' part of `bikes`, with the same sign; if known


Event = Count | Visit


def levels_after(visit: Visit, docks: int) -> Ints:
    """The stock that a visit leaves, for each stock that it may find."""
    levels = np.arange(docks + 1)
    if visit.bikes > 0:
        limit = docks if visit.target is None else min(visit.target, docks)
        return levels + np.minimum(np.maximum(limit - levels, 0), visit.bikes)
    return levels - np.minimum(np.maximum(levels - (visit.target or 0), 0), -visit.bikes)


class Projection:
    """The distribution of each station's stock at `second`, all laid end to end in one array."""

    def __init__(
        self, docks: Ints, rentals: Floats, returns: Floats, stock: Ints, second: int = 0
    ) -> None:
        self.docks, self.rentals, self.returns, self.second = docks, rentals, returns, second
        self.failures = np.zeros(len(docks))  # expected so far
        self._full = np.cumsum(docks + 1) - 1
        self._empty = self._full - docks
        self._chances = np.zeros((docks + 1).sum())
        self._chances[self._empty + np.clip(stock, 0, docks)] = 1

    @property
    def chance_empty(self) -> Floats:
        return self._chances[self._empty]

    @property
    def chance_full(self) -> Floats:
        return self._chances[self._full]

    @property
    def mean(self) -> Floats:
        levels = np.arange(len(self._chances)) - np.repeat(self._empty, self.docks + 1)
        return np.add.reduceat(self._chances * levels, self._empty)

    def quantile(self, share: float) -> Ints:
        # Each station's chances sum to 1, so station n's part of the running sum lies above n.
        levels = np.searchsorted(np.cumsum(self._chances), np.arange(len(self.docks)) + share)
        return np.clip(levels - self._empty, 0, self.docks)

    def run(self, events: Iterable[Event], until: int, step: int) -> Iterator[int]:
        """Go on to `until`, pausing to be looked at now and after each `step` seconds.

        An event takes effect at the nearest pause; one that is overdue, at once.
        """
        waiting = deque(sorted(events, key=lambda event: event.second))
        while True:
            horizon = min(self.second + step // 2, until)
            while waiting and waiting[0].second <= horizon:
                self._apply(waiting.popleft())
            yield self.second
            if self.second >= until:
                return
            self._advance(min(self.second + step, until))

    def catch_up(self, events: Iterable[Event], until: int) -> None:
        """Go on to `until` through what is known to have happened, without a pause."""
        events = list(events)
        # Long strides would blur the last minutes, which matter most.
        recent = max(until - COARSE_STEP, self.second)
        deque(self.run((e for e in events if e.second <= recent), recent, COARSE_STEP), maxlen=0)
        deque(self.run((e for e in events if e.second > recent), until, FINE_STEP), maxlen=0)

    def _apply(self, event: Event) -> None:
        chances = self._chances[self._empty[event.station] : self._full[event.station] + 1]
        docks = len(chances) - 1
        if isinstance(event, Count):
            chances[:] = np.arange(docks + 1) == min(event.bikes, docks)
            return
        chances[:] = np.bincount(levels_after(event, docks), chances, len(chances))

    def _advance(self, until: int) -> None:
        while self.second < until:
            slot = min(self.second // SLOT_SECONDS, self.rentals.shape[1] - 1)
            end = min(until, (self.second // SLOT_SECONDS + 1) * SLOT_SECONDS)
            share = (end - self.second) / SLOT_SECONDS
            rentals, returns = self.rentals[:, slot] * share, self.returns[:, slot] * share
            parts = math.ceil((rentals + returns).max(initial=0) / MOST_RIDERS)
            for _ in range(parts):
                self._ride(rentals / parts, returns / parts)
            self.second = end

    def _ride(self, rentals: Floats, returns: Floats) -> None:
        """Carry the stock through so many expected riders, by uniformisation."""
        ticks = float((rentals + returns).max())
        down, up = (np.repeat(rate / ticks, self.docks + 1) for rate in (rentals, returns))
        down[self._empty] = up[self._full] = 0
        stay = 1 - down - up

        after, mixture = self._chances, np.zeros_like(self._chances)
        count, weight, left = 0, math.exp(-ticks), 1.0
        while left > NEGLIGIBLE:
            mixture += weight * after
            left -= weight
            self.failures += (
                left / ticks * (after[self._empty] * rentals + after[self._full] * returns)
            )
            before, after = after, after * stay
            after[:-1] += before[1:] * down[1:]
            after[1:] += before[:-1] * up[:-1]
            count += 1
            weight *= ticks / count
        self._chances = mixture + left * after


def after_riders(docks: Ints, stock: Ints, rentals: Floats, returns: Floats) -> Projection:
    """Each station's stock once so many riders are expected to have come, evenly mixed."""
    projection = Projection(docks, rentals[:, None], returns[:, None], stock)
    projection._advance(SLOT_SECONDS)
    return projection


def carried_forward(
    bikes: Ints, known_at: Ints, until: int, demand: Demand, docks: Ints, visits: Iterable[Visit]
) -> Ints:
    """Each station's expected stock at `until`, after the riders and visits since it was known."""
    stock = np.minimum(bikes, docks)
    unseen = [visit for visit in visits if visit.second > known_at[visit.station]]
    since = np.where((demand.rentals + demand.returns).any(axis=1), known_at, until)
    is_open = since < until
    is_open[[visit.station for visit in unseen]] = True
    # Apart, so that one silent station does not make all the others start hours back.
    is_old = since < until - COARSE_STEP
    for rows in filter(len, (np.flatnonzero(is_open & some) for some in (is_old, ~is_old))):
        row_of = dict(zip(rows.tolist(), range(len(rows)), strict=True))
        first = int(since[rows].min())
        events: list[Event] = [
            *(Count(since[n], row, stock[n]) for n, row in row_of.items() if since[n] > first),
            *(
                visit._replace(
                    second=min(max(visit.second, since[visit.station]), until),
                    station=row_of[visit.station],
                )
                for visit in sorted(unseen, key=lambda visit: visit.second)
                if visit.station in row_of
            ),
        ]
        rates = demand.rentals[rows], demand.returns[rows]
        projection = Projection(docks[rows], *rates, stock[rows], first)
        projection.catch_up(events, until)
        stock[rows] = np.rint(projection.mean)
    return stock

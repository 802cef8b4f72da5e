"""Estimates whom a past day's empty and full stations turned away, and puts those riders back."""

from dataclasses import dataclass

import numpy as np

from ..learning.demand.history import RENTALS, RETURNS
from ..learning.demand.records import STATION_APART
from ..model.clock import SLOT_SECONDS, Span
from ..model.demand import Flows
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Bools, Floats, Ints
from .ledger import EventKind, Ledger
from .rates import MINUTE, DayByMinute
from .vicinity import Vicinity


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
        day = DayByMinute(ledger, span, watched, usual, vicinity)
        is_empty = watched & (day.levels[RENTALS, :, 1:] == 0)
        lost = day.rates(RENTALS, day.served[RENTALS]) * is_empty
        ride, wished = _detours(ledger, span, watched, vicinity)
        docked, minute = (
            ledger.trips.destination[ride],
            (ledger.trips.end[ride] - span[0]) // MINUTE,
        )

        def chances(returns: Floats) -> Floats:
            """Share each ride among the stations that its rider may have wanted, by their rates."""
            rate = returns[wished, minute]
            return rate / np.maximum(np.bincount(ride, rate)[ride] + returns[docked, minute], 1e-12)

        # Those who came on from a full neighbour tell nothing of a station's own rate.
        own = day.served[RETURNS].copy()
        np.subtract.at(own, (docked, minute), chances(day.usual[RETURNS]))
        return cls(span[0], lost, ride, wished, chances(day.rates(RETURNS, own)))

    @property
    def lost_rentals(self) -> Floats:
        return self.lost.sum(axis=1, dtype=float)

    @property
    def failed_returns(self) -> Floats:
        return np.bincount(self.wished, self.chance, len(self.lost)).astype(float)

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


def _detours(ledger: Ledger, span: Span, watched: Bools, vicinity: Vicinity) -> tuple[Ints, Ints]:
    """The pairs of a ride and a full station whose nearest free dock was where that ride ended."""
    trips, nearest = ledger.trips, vicinity.nearest
    (rides,) = np.nonzero(
        (trips.destination != NOWHERE) & (trips.end >= span[0]) & (trips.end < span[1])
    )
    row, wished, rank = vicinity.sending_to(trips.destination[rides])
    ride = rides[row]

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
    """Draw each rental's destination and duration from its station's rides at about its time."""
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

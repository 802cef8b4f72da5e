"""A run of past days as their records tell of them, from which the riders who came are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..learning.demand.learned import Learned
from ..model.clock import SLOT_SECONDS, ServiceDay, Span
from ..model.demand import Flows
from ..model.trips import NOWHERE, Trips
from ..stock.availability import Steps
from ..support.arrays import Bools, Floats, Ints
from ..support.columns import concatenated
from .drawing import PossibleRides
from .ledger import Ledger
from .moves import Moves
from .rates import watched_minutes
from .reconciling import reconciled
from .turned_away import TurnedAway
from .vicinity import Vicinity

FEW_DRAWN = 0.05  # a share of the rides, such as those of the small hours after a file ends


@dataclass(frozen=True, eq=False)
class PastDay:
    hours: ServiceDay  # stretched until the next day of the run begins
    usual: Learned

    @property
    def span(self) -> Span:
        return self.hours.start_epoch, self.hours.start_epoch + self.hours.seconds

    @property
    def rates(self) -> Floats:
        return self.usual.rates(self.hours, np.arange(self.hours.slots))

    @property
    def flows(self) -> Flows:
        flows = self.usual.demand.flows
        return replace(flows, slot=flows.slot + self.hours.earlier // SLOT_SECONDS)


@dataclass(frozen=True, eq=False)
class Account:
    """One account of a period that agrees with its records. With trips, there is only one."""

    ledger: Ledger
    moves: Moves  # all that the crews made
    found: Moves  # those of them that only the readings show
    turned_away: Sequence[TurnedAway]  # on each day
    drawn_share: float  # of the rides, which no trip records

    @property
    def rests_on_trips(self) -> bool:
        return self.drawn_share < FEW_DRAWN


@dataclass(frozen=True, eq=False)
class RestoredRiders:
    """All who came in a period, with the stations that they wanted."""

    trips: Trips  # those under way as it began start then, from nowhere
    served: int
    put_back: int
    redirected: int


@dataclass(frozen=True, eq=False)
class Past:
    days: Sequence[PastDay]
    steps: Steps
    is_thinned: Bools  # of each step
    trips: Trips
    known: Moves
    docks: Ints  # as listed
    vicinity: Vicinity
    without_trips: Sequence[Span] = ()
    possible: PossibleRides | None = None  # the rides of those spans

    @property
    def period(self) -> Span:
        return self.days[0].span[0], self.days[-1].span[1]

    @cached_property
    def watched(self) -> list[Bools]:
        """For each day, the minutes in which a reading shows each station in service."""
        return [watched_minutes(self.steps, len(self.docks), day.span) for day in self.days]

    def account(self, random: np.random.Generator) -> Account:
        if self.possible is None:
            return self._recorded
        drawn = self.possible.draw(random)
        wanted = (drawn.starting_between(*span) for span in self.without_trips)
        return self._account_of(concatenated([self.trips, *wanted]))

    def riders(self, account: Account, random: np.random.Generator) -> RestoredRiders:
        """Put back the riders who found no bike, and send the others where they wanted to go."""
        served, (first, last) = account.ledger.trips, self.period
        destination, lost = served.destination.copy(), []
        for day, turned_away in zip(self.days, account.turned_away, strict=True):
            rides, wished = turned_away.draw_detours(random)
            destination[rides] = wished
            lost.append(turned_away.draw_lost(day.flows, random))
        origin = np.where(served.start < first, NOWHERE, served.origin)
        wished_rides = replace(
            served, start=served.start.clip(first), origin=origin, destination=destination
        )
        # Those put back come last, so that none takes the bike of one who got it.
        trips = concatenated([wished_rides[served.end >= first], *lost])
        redirected = int((destination != served.destination).sum())
        counts = len(served.starting_between(first, last)), sum(map(len, lost)), redirected
        return RestoredRiders(trips[np.argsort(trips.start, kind="stable")], *counts)

    @cached_property
    def _recorded(self) -> Account:
        return self._account_of(self.trips)

    def _account_of(self, trips: Trips) -> Account:
        is_ridden = np.isin(np.arange(len(self.docks)), [trips.origin, trips.destination])
        spans, docks = [day.span for day in self.days], self.docks * is_ridden
        ledger, found = reconciled(self.steps, self.is_thinned, trips, self.known, docks, spans)
        moves = concatenated([self.known, found])
        turned_away = [
            TurnedAway.of(ledger, day.span, watched, day.rates, self.vicinity)
            for day, watched in zip(self.days, self.watched, strict=True)
        ]
        moves = moves[np.argsort(moves.at, kind="stable")]
        rides, recorded = (len(t.starting_between(*self.period)) for t in (trips, self.trips))
        return Account(ledger, moves, found, turned_away, (rides - recorded) / max(rides, 1))

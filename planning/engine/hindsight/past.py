"""A run of past days as their records tell of them, from which the riders who came are drawn."""

import datetime as dt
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
from .rates import MINUTE, watched_minutes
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
    def is_open(self) -> Bools:
        """Which of its minutes lie in the hours of service, of its own date or of one beside it."""
        moments = np.arange(*self.span, MINUTE)
        dates = (self.hours.date + dt.timedelta(days) for days in (-1, 0, 1))
        days = [replace(self.hours.service, date=date) for date in dates]
        since = moments - np.array([[day.start_epoch] for day in days])
        return np.any((since >= 0) & (since < [[day.seconds] for day in days]), axis=0)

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
    known: Moves  # those on record, or none if the readings contradict them
    found: Moves  # those that only the readings show
    turned_away: Sequence[TurnedAway]  # on each day
    drawn_share: float  # of the rides, which no trip records

    @cached_property
    def moves(self) -> Moves:
        moves = concatenated([self.known, self.found])
        return moves[np.argsort(moves.at, kind="stable")]

    @property
    def rests_on_trips(self) -> bool:
        return self.drawn_share < FEW_DRAWN


@dataclass(frozen=True, eq=False)
class RestoredRiders:
    """All who came in a period, with the stations that they wanted."""

    trips: Trips  # those under way as it began start then, from nowhere
    put_back: int
    redirected: int


@dataclass(frozen=True, eq=False)
class Past:
    days: Sequence[PastDay]
    steps: Steps
    is_thinned: Bools  # of each step
    trips: Trips
    known: Moves
    docks: Ints  # as listed, and none where no riders come
    vicinity: Vicinity
    without_trips: Sequence[Span] = ()
    possible: PossibleRides | None = None  # the rides of those spans

    @property
    def period(self) -> Span:
        return self.days[0].span[0], self.days[-1].span[1]

    @cached_property
    def watched(self) -> list[Bools]:
        """Whether readings show a station in service, as [station, minute] for each day."""
        return [watched_minutes(self.steps, len(self.docks), day.span) for day in self.days]

    def account(self, random: np.random.Generator) -> Account:
        if self.possible is None:
            return self._recorded
        drawn = self.possible.draw(random)
        wanted = (drawn.starting_between(*span) for span in self.without_trips)
        return self._account_of(concatenated([self.trips, *wanted]))

    def riders(self, account: Account, random: np.random.Generator) -> RestoredRiders:
        """Put back the riders who found no bike, and send the others where they wanted to go."""
        served = account.ledger.trips
        destination, lost = served.destination.copy(), []
        for day, turned_away in zip(self.days, account.turned_away, strict=True):
            rides, wished = turned_away.draw_detours(random)
            destination[rides] = wished
            lost.append(turned_away.draw_lost(day.flows, random))
        wished_rides = from_moment(replace(served, destination=destination), self.period[0])
        # Those put back come last, so that none takes the bike of one who got it.
        trips = concatenated([wished_rides, *lost])
        counts = sum(map(len, lost)), int((destination != served.destination).sum())
        return RestoredRiders(trips[np.argsort(trips.start, kind="stable")], *counts)

    @cached_property
    def _recorded(self) -> Account:
        return self._account_of(self.trips)

    def _account_of(self, trips: Trips) -> Account:
        known = self.known
        ledger, found = self._reconciled(trips, known)
        # A log with the wrong clock explains nothing: each move must be undone, and made again.
        if found.bikes_moved > known.among(self.docks > 0).bikes_moved > 0:
            without = self._reconciled(trips, Moves.none())
            if without[1].bikes_moved < found.bikes_moved:
                (ledger, found), known = without, Moves.none()
        turned_away = [
            TurnedAway.of(ledger, day.span, watched, day.rates, self.vicinity)
            for day, watched in zip(self.days, self.watched, strict=True)
        ]
        rides, recorded = (len(t.starting_between(*self.period)) for t in (trips, self.trips))
        return Account(ledger, known, found, turned_away, (rides - recorded) / max(rides, 1))

    def _reconciled(self, trips: Trips, known: Moves) -> tuple[Ledger, Moves]:
        is_ridden = np.isin(np.arange(len(self.docks)), [trips.origin, trips.destination])
        spans, docks = [day.span for day in self.days], self.docks * is_ridden
        known = known.among(self.docks > 0)  # a depot's stock is not followed
        return reconciled(self.steps, self.is_thinned, trips, known, docks, spans)


def from_moment(trips: Trips, moment: int) -> Trips:
    """The rides that have not ended by then. Those under way start then, from nowhere."""
    origin = np.where(trips.start < moment, NOWHERE, trips.origin)
    return replace(trips, start=trips.start.clip(moment), origin=origin)[trips.end >= moment]

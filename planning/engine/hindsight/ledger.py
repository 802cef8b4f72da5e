"""Each station's bikes and docks at every moment of a past period, ride by ride."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..learning.demand.records import STATION_APART
from ..model.clock import Span
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Ints
from ..support.columns import concatenated
from .changes import Cause, Changes


class EventKind(IntEnum):
    """The kinds of event, in the order in which they happen within one second."""

    RETURN = 0
    CHANGE = 1
    STOP = 2
    RENTAL = 3


_STATIONS_APART = STATION_APART * len(EventKind)


@dataclass(frozen=True, eq=False)
class Ledger:
    """The stations as a period began, and every ride and other change in it."""

    period: Span
    bikes: Ints
    docks: Ints
    trips: Trips  # with those that were under way as it began
    changes: Changes

    def at(self, station: Ints, moment: Ints, before: EventKind = EventKind.RETURN) -> Ints:
        """The bikes and the docks that each station had just before that kind of event."""
        return self._after(station, np.searchsorted(self._events[0], _key(station, moment, before)))

    def within_bounds(self) -> "Ledger":
        """The ledger with the loans that it takes for every ride to have had a bike and a dock."""
        station, moment = np.divmod(self._events[0], _STATIONS_APART)
        at, kind = np.divmod(moment, len(EventKind))
        bikes, docks = self._after(station, np.arange(len(station)) + 1)
        lent = np.array([bikes.clip(0) - bikes, (bikes.clip(0) - docks).clip(0)])
        more = lent - np.roll(lent, 1, axis=1) * (np.diff(station, prepend=-1) == 0)
        # A loan comes before its event and goes after it. Changes lie between returns and rentals.
        is_taken = (more > 0).any(axis=0)
        at += np.where(is_taken, -1 * (kind == EventKind.RETURN), kind == EventKind.RENTAL)
        cause = np.full(len(at), Cause.TIMING)
        loans = Changes(at.clip(self.period[0]), station, more[0], more[1], cause)
        changes = concatenated([loans[is_taken], self.changes, loans[more.any(axis=0) & ~is_taken]])
        return replace(self, changes=changes[np.argsort(changes.at, kind="stable")])

    def changes_without(self, *causes: Cause) -> Changes:
        """The changes that would have happened had these causes not been at work."""
        changes = self.changes[~np.isin(self.changes.cause, causes)]
        if Cause.UPKEEP not in causes:
            return changes
        # Bikes that nobody mends cannot fail a second time, so ever fewer do.
        failed, fleet = (changes.docks < 0) * -changes.bikes.clip(max=0), max(self.bikes.sum(), 1)
        unusable = np.rint(fleet * -np.expm1(-failed.cumsum() / fleet)).astype(np.int64)
        spared = failed - np.diff(unusable, prepend=0)
        return replace(changes, bikes=changes.bikes + spared, docks=changes.docks + spared)

    def _after(self, station: Ints, events: Ints) -> Ints:
        """Each station's bikes and docks after the first so many events, which include its own."""
        keys, totals = self._events
        firsts = np.searchsorted(keys, np.arange(len(self.bikes)) * _STATIONS_APART)
        offset = np.array([self.bikes, self.docks]) - totals[:, firsts]
        return offset[:, station] + totals[:, events]

    @cached_property
    def _events(self) -> tuple[Ints, Ints]:
        """The events' keys, by station and time, and the bikes and docks gained before each."""
        trips, changes, (first, last) = self.trips, self.changes, self.period
        none, one = np.zeros(len(trips), np.int64), np.ones(len(trips), np.int64)
        change = np.full(len(changes), EventKind.CHANGE)
        table = np.hstack([
            [trips.destination, trips.end, one * EventKind.RETURN, one, none],
            [changes.station, changes.at, change, changes.bikes, changes.docks],
            [trips.origin, trips.start, one * EventKind.RENTAL, -one, none],
        ])  # fmt: skip
        table = table[:, (table[0] != NOWHERE) & (table[1] >= first) & (table[1] < last)]
        keys = _key(*table[:3])
        order = np.argsort(keys, kind="stable")
        totals = np.pad(table[3:, order].cumsum(axis=1), ((0, 0), (1, 0)))
        return keys[order], totals


def _key(station: Ints, moment: Ints, kind: Ints | int) -> Ints:
    return np.asarray(station * _STATIONS_APART + moment * len(EventKind) + kind)

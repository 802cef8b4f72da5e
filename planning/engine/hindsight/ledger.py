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
        keys, _, totals = self._events
        done = np.searchsorted(keys, _key(station, moment, before))
        opening = np.array([self.bikes, self.docks]) - totals[:, self._firsts]
        return opening[:, station] + totals[:, done]

    def within_bounds(self) -> "Ledger":
        """The ledger with what it takes for every ride to have had its bike and its dock."""
        keys, station, totals = self._events
        opening = np.array([self.bikes, self.docks]) - totals[:, self._firsts]
        bikes, docks = opening[:, station] + totals[:, 1:]
        lent = np.array([np.maximum(-bikes, 0), np.maximum(bikes - docks, 0)])
        lent[1] = np.maximum(bikes + lent[0] - docks, 0)
        earlier = np.roll(lent, 1, axis=1) * (np.diff(station, prepend=-1) == 0)
        at, kind = np.divmod(keys % _APART, len(EventKind))
        # A change comes after the returns of its second, and before the rentals.
        at += np.where((lent > earlier).any(axis=0), -1 * (kind == 0), kind == EventKind.RENTAL)
        loans = Changes(at, station, *(lent - earlier), np.full(len(at), Cause.TIMING))
        loans = loans[(lent != earlier).any(axis=0)]
        loans = replace(loans, at=loans.at.clip(self.period[0]))
        return replace(self, changes=_netted(concatenated([self.changes, loans])))

    @cached_property
    def _events(self) -> tuple[Ints, Ints, Ints]:
        """The events' keys and stations in order, and the bikes and docks gained before each."""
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
        return keys[order], table[0, order], totals

    @cached_property
    def _firsts(self) -> Ints:
        return np.searchsorted(self._events[1], np.arange(len(self.bikes)))


_APART = STATION_APART * len(EventKind)


def _key(station: Ints, moment: Ints, kind: Ints | int) -> Ints:
    return station * _APART + moment * len(EventKind) + kind


def _netted(changes: Changes) -> Changes:
    return changes[np.argsort(changes.at, kind="stable")]

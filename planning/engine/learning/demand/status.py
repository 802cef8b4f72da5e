"""Finds the outages, the changes of stock and the gaps in a period's status readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...stock.availability import LONGEST_HOLD, LONGEST_SILENCE
from ...support.arrays import Bools, Ints
from ...support.columns import concatenated
from .offers import Offers, riders_changes
from .records import Outages, Periods, StockChanges

TRUCK_MARGIN = 120  # drivers' reports and the feed do not agree to the second
RUN, FEWEST_RUNS = 8, 1000  # readings in a row at one station; and how many such runs show a pace


class Thinned(NamedTuple):
    """A period whose polled readings have been thinned, with what they showed before."""

    since: int
    until: int
    changes: StockChanges
    offers: Offers


@dataclass(frozen=True, eq=False)
class StatusLog:
    """A period's readings and each station's last before it, sorted by station and time."""

    first: int
    last: int
    station: Ints
    at: Ints
    confirmed: Ints  # when the feed last repeated it
    is_polled: Bools  # else it was imported, from a file that may hold only changes
    bikes: Ints  # disabled ones too, since a bike that breaks has not been ridden away
    is_telling: Bools  # the station is in service and has been heard from
    no_bikes: Bools
    no_docks: Bools
    kinds: Ints | None = None  # [row, e-bikes or classic] that can be ridden; negative if unknown
    thinned: Sequence[Thinned] = field(default=(), kw_only=True)

    def only(self, rows: Bools) -> "StatusLog":
        columns = (v[rows] for v in vars(self).values() if isinstance(v, np.ndarray))
        return StatusLog(self.first, self.last, *columns)

    def outages(self) -> Outages:
        """The spells without bikes or docks. Like readings of one hour make one, as if thinned."""
        start = np.maximum(self.at, self.first)
        spells = Outages(self.station, start, self._held_until(), self.no_bikes, self.no_docks)
        spells = spells[(self.no_bikes | self.no_docks) & (spells.start < spells.end)]
        facts = np.array([spells.station, spells.start // 3600, spells.no_bikes, spells.no_docks])
        is_first = np.diff(facts, prepend=-1).any(axis=0) | (spells.start != np.roll(spells.end, 1))
        return replace(spells[is_first], end=spells.end[np.roll(is_first, -1)])

    @cached_property
    def changes(self) -> StockChanges:
        """Every change of stock, trucks' too. A poll is never set against an imported reading."""
        polled, imported = (self.only(rows)._steps() for rows in (self.is_polled, ~self.is_polled))
        for since, until, kept, _ in self.thinned:
            polled = concatenated([polled[(polled.end < since) | (polled.end >= until)], kept])
        changes = concatenated([polled, imported])
        changes = changes[(changes.end >= self.first) & (changes.end < self.last)]
        return changes[np.lexsort((changes.end, changes.station))]

    def stock_changes(self, visits: Periods) -> StockChanges:
        """The changes that riders may have made: those outside trucks' visits."""
        middle = (self.changes.start + self.changes.end) // 2
        return self.changes[~self._widened(visits).include(self.changes.station, middle)]

    def offers(self) -> Offers:
        """The kinds on offer from reading to reading. There are none unless both kinds occur."""
        offers, is_polled = self._offers()
        polled = offers[is_polled]
        for since, until, _, kept in self.thinned:
            outside = polled.between(self.first, since), polled.between(until, self.last)
            polled = concatenated([kept, *outside])
        offers = concatenated([Offers.none(), polled, offers[~is_polled]])
        return offers.between(self.first, self.last)

    def _offers(self) -> tuple[Offers, Bools]:
        """The spells that these readings show, and which of them were polled."""
        if self.kinds is None or not (self.kinds > 0).any(axis=0).all():
            return Offers.none(), np.zeros(0, dtype=bool)
        electric, classic = self.kinds.T
        is_known = self.is_telling & (electric >= 0)
        is_linked = self._links()[1] & is_known[1:] & (np.diff(self.is_polled) == 0)
        counts = electric, classic, self.bikes - electric - classic
        changes = riders_changes(*(np.append(np.diff(each) * is_linked, 0) for each in counts))
        poll = np.full(len(self.at), min(self.interval, LONGEST_SILENCE))
        offers = Offers(self.station, self.at, self._held_until(), *counts[:2], *changes, poll)
        return offers[is_known], self.is_polled[is_known]

    def unseen(self, visits: Periods) -> Periods:
        """The times of which `stock_changes` says nothing, although riders could come."""
        stale = ~self.is_telling & ~self.no_bikes
        parts = [Periods(self.station[stale], self.at[stale], self._held_until()[stale])]
        sources = self.is_polled, ~self.is_polled
        polled, imported = (np.unique(self.station[rows]) for rows in sources)
        for stations, rows in (
            (np.setdiff1d(polled, imported), self.is_polled),
            (np.setdiff1d(imported, polled), ~self.is_polled),
            (np.intersect1d(polled, imported), np.logical_or(*sources)),
        ):
            silences = np.array(self.only(rows)._silences())
            at_each = np.tile(silences, len(stations))
            parts.append(Periods(stations.repeat(silences.shape[1]), *at_each))
        gaps = concatenated([*parts, self._widened(visits)])
        return Periods(gaps.station, *np.clip([gaps.start, gaps.end], self.first, self.last))

    def _steps(self) -> StockChanges:
        """The changes from one reading to the next, unless a gap parts the two or they overlap."""
        start, is_linked = self._links()
        changes = StockChanges(self.station[1:], start, self.at[1:], np.diff(self.bikes))
        return changes[is_linked & (changes.bikes != 0)]

    def _links(self) -> tuple[Ints, Bools]:
        """When each reading last held before the next, and whether the two can be compared."""
        start, end = np.maximum(self.confirmed[:-1], self._polled_before()[1:]), self.at[1:]
        return start, (
            (np.diff(self.station) == 0)
            & self.is_telling[1:]
            & self.is_telling[:-1]
            & (start < end)
            & (end - start <= LONGEST_SILENCE)
        )

    def _held_until(self) -> Ints:
        """When each reading ceases to hold: at its station's next, or after LONGEST_HOLD."""
        has_next = np.append(np.diff(self.station) == 0, False)[: len(self.at)]
        following = np.where(has_next, np.roll(self.at, -1), self.last)
        return np.minimum(following, self.confirmed + LONGEST_HOLD)

    @cached_property
    def interval(self) -> int:
        """How often the feed was read. The shortest gaps show it, even if only changes are kept."""
        gaps = (self.at[1:] - self.confirmed[:-1])[np.diff(self.station) == 0]
        if not len(gaps := gaps[gaps > 0]):
            return LONGEST_SILENCE
        return int(max(np.quantile(gaps, 0.1), self._quickest_pace()))

    def _quickest_pace(self) -> float:
        """The shortest time between readings over a run of them. Single gaps can be too short."""
        is_run = (self.station[RUN:] == self.station[:-RUN]) & ~self.is_polled[RUN:]
        seconds = (self.at[RUN:] - self.at[:-RUN])[is_run]
        return (
            float(np.quantile(seconds, 1 / FEWEST_RUNS)) / RUN if len(seconds) >= FEWEST_RUNS else 0
        )

    def _polled_before(self) -> Ints:
        """When the feed was last read before each imported reading, or 0 if that is unknown."""
        interval, (_, resumed) = self.interval, self._silences()
        latest = np.append(-LONGEST_HOLD, resumed)[np.searchsorted(resumed, self.at, "right")]
        return np.where(self.is_polled | (self.at < latest + interval), 0, self.at - interval)

    def _silences(self) -> tuple[Ints, Ints]:
        """The starts and ends of the times in which no station at all was heard of."""
        edges = [self.first - LONGEST_SILENCE, self.last]
        heard = np.unique(np.concatenate([self.at, np.minimum(self.confirmed, self.last), edges]))
        is_silence = np.diff(heard) > LONGEST_SILENCE
        return heard[:-1][is_silence], heard[1:][is_silence]

    def _widened(self, visits: Periods) -> Periods:
        seconds = self.changes.end - self.changes.start
        margin = TRUCK_MARGIN + int(np.median(seconds) if len(seconds) else 0) // 2
        return Periods(visits.station, visits.start - margin, visits.end + margin)

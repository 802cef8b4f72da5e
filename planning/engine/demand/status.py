"""What a stretch of status readings says of riders: outages, changes of stock, and gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints
from ..columns import concatenated, selected
from ..stock.availability import LONGEST_HOLD, LONGEST_SILENCE
from .outages import Outages
from .records import Periods, StockChanges

TRUCK_MARGIN = 120  # drivers' reports and the feed do not agree to the second
RUN, FEWEST_RUNS = 8, 1000  # readings in a row at one station; and how many such runs show a pace


@dataclass(frozen=True, eq=False)
class StatusLog:
    """Readings from `first` until `last`, after each station's last before; by station and time."""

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

    def outages(self) -> Outages:
        start = np.maximum(self.at, self.first)
        spells = Outages(self.station, start, self._held_until(), self.no_bikes, self.no_docks)
        return selected(spells, (self.no_bikes | self.no_docks) & (spells.start < spells.end))

    def stock_changes(self, visits: Periods) -> StockChanges:
        """Those that riders may have made: not across a gap, nor during a truck's visit."""
        start = np.maximum(self.confirmed[:-1], self._polled_before()[1:])
        changes = StockChanges(self.station[1:], start, self.at[1:], np.diff(self.bikes))
        changes = changes[
            (np.diff(self.station) == 0)
            & self.is_telling[1:]
            & self.is_telling[:-1]
            & (changes.bikes != 0)
            & (changes.end - start <= LONGEST_SILENCE)
        ]
        middle = (changes.start + changes.end) // 2
        return changes[~self._widened(visits).include(changes.station, middle)]

    def unseen(self, visits: Periods) -> Periods:
        """The times of which `stock_changes` says nothing, although riders could come."""
        stations, (start, end) = np.unique(self.station), self._silences()
        silences = Periods(
            np.repeat(stations, len(start)),
            np.tile(start, len(stations)),
            np.tile(end, len(stations)),
        )
        stale = ~self.is_telling & ~self.no_bikes
        unheard = Periods(self.station[stale], self.at[stale], self._held_until()[stale])
        gaps = concatenated([silences, unheard, self._widened(visits)])
        return Periods(gaps.station, *np.clip([gaps.start, gaps.end], self.first, self.last))

    def _held_until(self) -> Ints:
        """A reading holds until its station's next, but not for ever."""
        has_next = np.append(np.diff(self.station) == 0, False)[: len(self.at)]
        following = np.where(has_next, np.roll(self.at, -1), self.last)
        return np.minimum(following, self.confirmed + LONGEST_HOLD)

    @cached_property
    def interval(self) -> int:
        """How often the feed was read. The shortest gaps show it, even if only changes are kept."""
        gaps = (self.at[1:] - self.confirmed[:-1])[np.diff(self.station) == 0]
        if not len(gaps):
            return LONGEST_SILENCE
        return int(max(np.quantile(gaps, 0.1), self._quickest_pace(), 1))

    def _quickest_pace(self) -> float:
        """Stations' own clocks make single gaps too short, but a run cannot outpace the polls."""
        is_run = (self.station[RUN:] == self.station[:-RUN]) & ~self.is_polled[RUN:]
        seconds = (self.at[RUN:] - self.at[:-RUN])[is_run]
        return (
            float(np.quantile(seconds, 1 / FEWEST_RUNS)) / RUN if len(seconds) >= FEWEST_RUNS else 0
        )

    def _polled_before(self) -> Ints:
        """For an imported reading, when its feed was read before it."""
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
        margin = TRUCK_MARGIN + self.interval // 2
        return Periods(visits.station, visits.start - margin, visits.end + margin)

"""How long stations stood empty or full, from their status readings."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.columns import Columns

# Some histories hold only changes, so one station may be silent for long; all of them may not.
LONGEST_HOLD = 12 * 3600
LONGEST_SILENCE = 2 * 3600


def held_until(station: Ints, at: Ints, seen: Ints, is_polled: Bools) -> Ints:
    """When each reading ends: at the station's next one, or when its source falls silent.

    `seen` is when it was last confirmed. Polls and imported files are two sources: neither tells
    that the other was still being heard.
    """
    end = seen + LONGEST_HOLD
    for source in (is_polled, ~is_polled):
        heard = np.union1d(at[source], seen[source])
        silences = heard[np.diff(heard, append=np.inf) > LONGEST_SILENCE] + LONGEST_SILENCE
        next_silence = silences[np.searchsorted(silences, seen[source] + LONGEST_SILENCE)]
        end[source] = np.minimum(end[source], next_silence)
    same_station = station[1:] == station[:-1]
    end[:-1] = np.where(same_station, np.minimum(end[:-1], at[1:]), end[:-1])
    return end


@dataclass(frozen=True, eq=False)
class Steps(Columns):
    """Stretches in which a station did not change; by station, then time, in epoch seconds.

    Time that no step covers is a gap: the feed was silent, or had lost touch with the station.
    """

    station: Ints  # its position among those given
    start: Ints
    end: Ints
    bikes: Ints
    free_docks: Ints
    ebikes: Ints  # negative if unknown, like the next
    disabled_bikes: Ints
    is_polled: Bools
    renting: Bools
    in_service: Bools
    empty: Bools  # and in service, like the next
    full: Bools
    is_stale: Bools  # the feed repeats the count of a station that it has long not heard


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of one service day in which a station did not change; by station, then time."""

    station: Ints
    start: Ints
    end: Ints

    def minutes(self, chosen: Bools | Ints, stations: int) -> Floats:
        """Each station's minutes in the chosen spans. A number in `chosen` is a weight."""
        return self._by_station((self.end - self.start) * chosen, stations) / 60

    def spells(self, chosen: Bools, stations: int) -> Floats:
        """How many unbroken runs of chosen spans each station has."""
        chosen = chosen & (self.end > self.start)
        continues = np.zeros_like(chosen)
        continues[1:] = chosen[:-1] & (self.station[1:] == self.station[:-1])
        return self._by_station(chosen & ~continues, stations)

    def _by_station(self, amounts: Floats | Bools | Ints, stations: int) -> Floats:
        return np.bincount(self.station, amounts, stations).astype(float)

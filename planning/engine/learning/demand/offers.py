"""Which kinds of bike each station offered, and what riders then took or brought."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Bools, Ints
from .records import STATION_APART, Periods

NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Offers(Periods):
    """Spells in which a station's bikes stayed the same, in a feed that shows two kinds."""

    electric: Ints  # that could be ridden
    classic: Ints
    electric_change: Ints  # that the reading at its end showed, as far as riders made it
    classic_change: Ints
    poll_seconds: Ints  # how often the feed was read

    @classmethod
    def none(cls) -> "Offers":
        return cls(np.zeros(0, np.int32), *np.zeros((2, 0), np.int64), *np.zeros((5, 0), np.int16))

    @property
    def choice(self) -> Ints:
        """How many riders in a row were sure to find both kinds."""
        return np.minimum(self.electric, self.classic)

    @property
    def only_classic(self) -> Bools:
        return (self.electric == 0) & (self.classic > 0)

    @property
    def only_electric(self) -> Bools:
        return (self.classic == 0) & (self.electric > 0)

    def between(self, first: int | Ints, last: int | Ints) -> "Offers":
        """The spells cut to these times. One that loses its end loses the change there too."""
        has_end = self.end < last
        cut = replace(
            self,
            start=np.maximum(self.start, first),
            end=np.minimum(self.end, last),
            electric_change=self.electric_change * has_end,
            classic_change=self.classic_change * has_end,
        )
        return cut[cut.start < cut.end]

    def outside(self, gaps: Periods) -> "Offers":
        """Each spell's first part that lies in no gap."""
        gaps = gaps[gaps.start < gaps.end]
        base, own = (table.station * STATION_APART for table in (gaps, self))
        order = np.argsort(base + gaps.start)
        begins = np.append((base + gaps.start)[order], NEVER)
        ends = np.maximum.accumulate(np.append(0, (base + gaps.end)[order]))
        # Gaps that overlap make one, which begins where the one before has ended.
        is_first = begins > ends
        begins, ends = begins[is_first], ends[is_first]
        following = np.searchsorted(begins, own + self.start, side="right")
        return self.between(ends[following] - own, begins[following] - own)

    def row_at(self, station: Ints, moment: Ints) -> Ints:
        """The spell that holds at each station and moment, or -1."""
        begins = self.station * STATION_APART + self.start
        order = np.argsort(begins, kind="stable")
        row = order[np.searchsorted(begins[order], station * STATION_APART + moment, "right") - 1]
        is_within = (self.start[row] <= moment) & (moment < self.end[row])
        return np.where((self.station[row] == station) & is_within, row, -1)


def riders_changes(electric: Ints, classic: Ints, disabled: Ints) -> tuple[Ints, Ints]:
    """The changes of each kind, less the bikes that only became disabled or usable again.

    Those are e-bikes first: a battery ran down, was swapped or has charged.
    """
    changes = []
    for change in (electric, classic):
        offset = np.clip(disabled, np.minimum(-change, 0), np.maximum(-change, 0))
        changes.append(change + offset)
        disabled = disabled - offset
    return changes[0], changes[1]

"""Says where the real crews' moves are known from, and how sure they are."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planning.engine.hindsight.changes import Cause
from planning.engine.hindsight.past import Account
from stations.plurals import counted

from ..loading.crew_moves import MoveSource
from ..loading.past import LoadedPast

WORDS = {
    MoveSource.REPORTS: "drivers' reports",
    MoveSource.LOG: "the crews' log",
    MoveSource.STAFF_ROWS: "the staff rows of trip files",
    MoveSource.READINGS: "the readings less the trips",
}
# The differences that nothing explains may be this share of the bikes moved in an exact record,
# and this share of the bikes moved and ridden in a good one.
EXACT_STRAYS, GOOD_STRAYS = 0.05, 0.1


@dataclass(frozen=True)
class MoveEvidence:
    loaded: LoadedPast
    accounts: Sequence[Account]

    @cached_property
    def source(self) -> MoveSource:
        """The source of most of the bikes moved."""
        return max(self._bikes, key=self._bikes.__getitem__, default=MoveSource.READINGS)

    @property
    def moves_from(self) -> str:
        """The source among the three that scripts know, for which staff rows are a log."""
        return str(MoveSource.LOG if self.source is MoveSource.STAFF_ROWS else self.source)

    @property
    def certainty(self) -> str:
        past, moved = self.loaded.past, self._bikes.total()
        if self.source is MoveSource.READINGS and (self._is_drawn or past.is_thinned.any()):
            return "rough"
        is_on_record = moved > 0 and MoveSource.READINGS not in self._bikes
        if is_on_record and not self._is_drawn and self._strays <= EXACT_STRAYS * moved:
            return "exact"
        return "good" if self._strays <= GOOD_STRAYS * (moved + self._rides) else "rough"

    def as_json(self) -> dict[str, str]:
        basis = " ".join(self._sentences())
        return {"from": str(self.source), "certainty": self.certainty, "basis": basis}

    def _sentences(self) -> Iterator[str]:
        drawn, words = self._is_drawn, dict(WORDS)
        if drawn:
            words[MoveSource.READINGS] = "changes in the readings that are too large for riders"
        parts = [f"{bikes:,} from {words[source]}" for source, bikes in self._bikes.most_common()]
        if not parts:
            yield "The readings show no moves by crews, and none are on record."
        elif len(parts) == 1:
            yield f"All the moves come from {words[self.source]}."
        else:
            yield f"Of the bikes moved, {' and '.join(parts)}."
        if drawn and MoveSource.READINGS in self._bikes:
            yield "Without trips, a small visit looks like riders, so some are missed."
        elif not drawn and self._strays:
            yield (
                f"Beside {counted(self._rides, 'ride')}, {counted(self._strays, 'bike')} came or "
                "went that neither a trip nor a move explains."
            )
        elif not drawn and MoveSource.READINGS in self._bikes:
            yield "The trips seem to be complete, so every difference was taken for a move."
        elif not drawn and parts:
            yield "With the trips, they explain all that the readings show."

    @cached_property
    def _bikes(self) -> Counter[MoveSource]:
        past, bikes = self.loaded.past, Counter[MoveSource]()
        for day in past.days:
            known = self.accounts[0].known.between(*day.span)
            bikes[self.loaded.sources[day.hours.date]] += known.bikes_moved
        found = [account.found.bikes_moved for account in self.accounts]
        bikes[MoveSource.READINGS] += round(np.mean(found))
        return +bikes

    @property
    def _is_drawn(self) -> bool:
        return not self.accounts[0].rests_on_trips

    @property
    def _strays(self) -> int:
        """The bikes that came or went with neither a ride, a move nor a dock."""
        others = self.accounts[0].ledger.changes.caused_by(Cause.OTHER)
        return int(np.abs(others.bikes[others.docks == 0]).sum())

    @property
    def _rides(self) -> int:
        past = self.loaded.past
        return len(past.trips.starting_between(*past.period))

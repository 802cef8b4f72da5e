"""The outages of a simulated day, as a status feed would show them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..learning.demand.records import Periods
from ..model.bike_kinds import BikeKind
from ..model.clock import Span
from ..model.contract import ABSENT, Clause, Contract, Side, outages, sides_of
from ..support.arrays import Bools, Floats
from .simulator import Simulation

READING_SECONDS = 60


@dataclass(frozen=True)
class Fined:
    minutes: float = 0
    money: float = 0

    def __add__(self, other: "Fined") -> "Fined":
        return Fined(self.minutes + other.minutes, self.money + other.money)


class OutageLog:
    """Records when simulated stations are empty, full or without a kind, minute by minute."""

    def __init__(self, has_kinds: bool = False) -> None:
        self._absent = [ABSENT[kind] for kind in BikeKind] if has_kinds else []
        self._sides = [*sides_of(None), *self._absent]
        self._since: Floats = np.full((len(self._sides), 1), np.inf)  # [side, station]
        self._ended: list[tuple[int, int, Span]] = []
        self._counts: list[list[int]] = []  # the last reading's bikes, docks and e-bikes
        self.read_until = 0

    def follow(self, simulation: Simulation, until: int) -> None:
        """Run the simulation on, and take a reading every minute."""
        for second in (*range(self.read_until, until, READING_SECONDS), until):
            simulation.play(second)
            counts = [simulation.stock, simulation.docks, simulation.electric]
            if counts != self._counts:
                self._counts = [each.copy() for each in counts]
                self._read(second)
        self.read_until = until

    def told_to(self, contract: Contract) -> Contract:
        """The contract, knowing since when each station has been out."""
        out, absent = np.split(self._since, [len(sides_of(None))])
        return replace(
            contract, out_since=out.min(axis=0), absent_since=absent if self._absent else None
        )

    def empty_or_full(self) -> Periods:
        """The spells so far in which a station had no bike or no dock, in the day's seconds."""
        spells = (*self._ended, *self._spells_until(self.read_until))
        rows = [(station, *span) for side, station, span in spells if side < len(sides_of(None))]
        return Periods(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)

    def fined(self, clauses: Iterable[Clause], watched: Bools | None = None) -> Fined:
        """The fines so far, or only those of the minutes `watched`, as [station, minute]."""
        spells: dict[Side, dict[int, list[Span]]] = {side: {} for side in Side}
        for side, station, span in (*self._ended, *self._spells_until(self.read_until)):
            parts = [span] if watched is None else _seen(span, watched[station])
            spells[self._sides[side]].setdefault(station, []).extend(parts)
        total = Fined()
        for outage in outages(clauses, spells):
            minutes = outage.seconds_fined(0, self.read_until) / 60
            total += Fined(minutes, minutes / 60 * outage.clause.cost_per_hour)
        return total

    def _read(self, second: int) -> None:
        stock, docks = np.array(self._counts[:2])
        rows = [stock == 0, stock >= docks]
        if self._absent:
            rows += [np.equal(self._counts[2], 0), stock == self._counts[2]]
        is_out = np.array(rows) & (docks > 0)
        if (is_out != np.isfinite(self._since)).any():
            self._ended += self._spells_until(second, ~is_out)
            self._since = np.where(is_out, np.minimum(self._since, second), np.inf)

    def _spells_until(self, end: int, among: Bools | bool = True) -> list[tuple[int, int, Span]]:
        running = np.argwhere(np.isfinite(self._since) & among).tolist()
        return [(side, n, (int(self._since[side, n]), end)) for side, n in running]


def _seen(span: Span, watched: Bools) -> Iterator[Span]:
    """The parts of a span that lie in watched minutes."""
    first, last = (second // READING_SECONDS for second in span)
    edges = first + np.flatnonzero(np.diff(watched[first:last], prepend=False, append=False))
    yield from map(tuple, (edges * READING_SECONDS).reshape(-1, 2).tolist())

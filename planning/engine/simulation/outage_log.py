"""The outages of a simulated day, as a status feed would show them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..model.clock import Span
from ..model.contract import Clause, Side, outages, sides_of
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
    """Records when simulated stations are empty or full, from a reading every minute."""

    def __init__(self) -> None:
        self._since: Floats = np.full((len(sides_of(None)), 1), np.inf)  # [side, station]
        self._ended: list[tuple[int, int, Span]] = []
        self.read_until = 0

    def follow(self, simulation: Simulation, until: int) -> None:
        """Run the simulation on, and take a reading every minute."""
        for second in (*range(self.read_until, until, READING_SECONDS), until):
            simulation.run(second)
            stock, docks = np.array(simulation.stock), np.array(simulation.docks)
            is_out = np.array([stock == 0, stock >= docks]) & (docks > 0)
            self._ended += self._spells_until(second, ~is_out)
            self._since = np.where(is_out, np.minimum(self._since, second), np.inf)
        self.read_until = until

    @property
    def out_since(self) -> Floats:
        return self._since.min(axis=0)

    def fined(self, clauses: Iterable[Clause]) -> Fined:
        spells: dict[Side, dict[int, list[Span]]] = {side: {} for side in Side}
        for side, station, span in (*self._ended, *self._spells_until(self.read_until)):
            spells[list(Side)[side]].setdefault(station, []).append(span)
        total = Fined()
        for outage in outages(clauses, spells):
            minutes = outage.seconds_fined(0, self.read_until) / 60
            total += Fined(minutes, minutes / 60 * outage.clause.cost_per_hour)
        return total

    def _spells_until(self, end: int, among: Bools | bool = True) -> list[tuple[int, int, Span]]:
        running = np.argwhere(np.isfinite(self._since) & among).tolist()
        return [(side, n, (int(self._since[side, n]), end)) for side, n in running]

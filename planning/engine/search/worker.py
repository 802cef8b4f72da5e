"""One thread's copy of the plan, in which it improves the routes of a team of trucks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.problem import Problem
from ..objective.terms import terms
from ..stock.chain import passes
from ..stock.chain.chains import Chains
from ..stock.chain.state import Records
from .driving import Driving
from .gains import Gains
from .labels import Labels
from .revising import Sweep, advance
from .shortlist import STALE, Shortlist
from .state import SearchState
from .stop_costs import StopCosts
from .teams import Team

SPARE_ROWS_A_TRUCK = 500
# Some milliseconds of work, after which the caller may look at the clock.
WINDOWS_A_CALL = 40
# A target is best only while the others stay. If all go the whole way at once, they overshoot.
JOINT_STRIDE = 0.4


class Draft(NamedTuple):
    routes: list[Records]
    cost: float  # the objective, in failures


class Worker:
    def __init__(
        self, problem: Problem, driving: Driving, costs: StopCosts, initial_stops: int
    ) -> None:
        self.problem = problem
        rows = initial_stops + SPARE_ROWS_A_TRUCK * len(problem.trucks)
        self.chains = Chains(problem, rows)
        self._state = SearchState(self.chains.stations, self.chains.stops, driving, costs)
        levels = self.chains.stops.load_after.shape[1]
        self._shortlist = Shortlist.empty(len(problem.network))
        self._gains = Gains.empty(self.chains.layers, levels)
        self._labels = Labels.empty(self.chains.layers, levels)
        self._spare = np.zeros(rows + 1, dtype=np.int64)
        self._has_swept, self.last_costs = False, np.zeros(3)

    def take(self, routes: list[Records]) -> None:
        self.chains.lay(routes)
        self._has_swept = False
        used = self.chains.sentinels + sum(map(len, routes))
        unused = np.arange(used, len(self.chains.stops.table))
        self._spare[0], self._spare[1 : len(unused) + 1] = len(unused), unused[::-1]

    def scored(self, routes: list[Records]) -> Draft:
        self.take(routes)
        return Draft(routes, sum(terms(self.chains, self.chains.plan(routes))))

    def sweep(
        self,
        team: Team,
        period: tuple[int, int],
        most_windows: int,
        temperature: float,
        random: np.random.Generator,
    ) -> Iterator[int]:
        """Revise the team's windows through a period, yielding their number a few at a time."""
        stops = self.chains.stops
        self._update_until(period[1])
        self._shortlist.allowed[:] = team.stations
        self._shortlist.estimated_at[:] = STALE
        starts = np.arange(0, self.chains.sentinels, 2)
        cursor = np.maximum(stops.table["departure"][starts], period[0])
        workspace = self._shortlist, self._gains, self._labels, self._spare
        sweep = Sweep(self._state, *workspace, team.trucks, cursor, starts, self.last_costs)
        while most_windows and cursor[team.trucks].min() < period[1]:
            seed = int(random.integers(2**31))
            done = advance(sweep, period[1], min(WINDOWS_A_CALL, most_windows), temperature, seed)
            most_windows -= done
            yield done

    def _update_until(self, end: int) -> None:
        """Update loads and targets until `end`. Later stops keep their prices, which saves time."""
        stations, stops, rows = self.chains.stations, self.chains.stops, self.chains.laid_rows()
        if self._has_swept:
            rows = rows[stops.table["arrival"][rows] < end]
            passes.pass_all_forward(stations, stops, rows)
        passes.pass_all_back(stations, stops, rows, JOINT_STRIDE)
        self._has_swept = True

    def routes(self) -> list[Records]:
        return [self._route(truck) for truck in range(len(self.problem.trucks))]

    def _route(self, truck: int) -> Records:
        table = self.chains.stops.table
        following, rows = table["next"], []
        row = following[2 * truck]
        while row != 2 * truck + 1:
            rows.append(row)
            row = following[row]
        return table[rows]

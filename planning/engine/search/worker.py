"""One thread's copy of the plan, in which it improves the routes of one team of trucks."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Ints
from ..chain import sweeps
from ..chain.forecast import Forecast
from ..chain.state import Records
from ..problem import Problem
from .driving import Driving
from .labelling import BUCKETS, Labels
from .revising import Sweep, advance
from .shortlist import UNKNOWN, Shortlist

MOST_STOPS_A_TRUCK = 400
# A few milliseconds of work, after which the worker looks at the clock.
WINDOWS_A_CALL = 12


class Worker:
    def __init__(self, problem: Problem, driving: Driving, initial_stops: int) -> None:
        self.problem, self.driving = problem, driving
        rows = initial_stops + MOST_STOPS_A_TRUCK * len(problem.trucks) + 2 * BUCKETS
        self.forecast = Forecast(problem, rows)
        levels = self.forecast.stops.load_after.shape[1]
        self._shortlist = Shortlist.empty(len(problem.network), levels)
        self._labels = Labels.empty(levels)
        self._spare = np.zeros(rows + 1, dtype=np.int64)

    def take(self, routes: list[Records]) -> None:
        self.forecast.lay(routes)
        unused = np.arange(
            self.forecast.sentinels + sum(map(len, routes)), len(self.forecast.stops.table)
        )
        self._spare[0], self._spare[1 : len(unused) + 1] = len(unused), unused[::-1]

    def cost(self, routes: list[Records]) -> float:
        """The objective, in failures, of the routes just taken."""
        driving, total = self.driving, self.forecast.failures()
        for truck, route in zip(self.problem.trucks, routes, strict=True):
            end = [] if truck.end is None else [truck.end]
            path = np.array([truck.start, *route["station"], *end])
            total += driving.cost[path[:-1], path[1:]].sum(dtype=float)
            total += (
                driving.stop_cost * len(route) + driving.bike_cost * np.abs(route["change"]).sum()
            )
        return total

    def sweep(
        self,
        team: Ints,
        allowed: Bools,
        period: tuple[int, int],
        most_windows: int,
        temperature: float,
        random: np.random.Generator,
        must_stop: Callable[[], bool],
    ) -> int:
        """Revise the team's windows through a period, and return how many it got to."""
        stations, stops = self.forecast.stations, self.forecast.stops
        sweeps.pass_all_back(stations, stops, self.forecast.laid_rows())
        self._shortlist.allowed[:] = allowed
        self._shortlist.promised_at[:] = UNKNOWN
        starts = np.arange(0, self.forecast.sentinels, 2)
        cursor = np.maximum(stops.table["departure"][starts], period[0])
        sweep = Sweep(
            stations,
            stops,
            self.driving,
            self._shortlist,
            self._labels,
            self._spare,
            team,
            cursor,
            starts,
        )
        done = 0
        while done < most_windows and not must_stop():
            wanted = min(WINDOWS_A_CALL, most_windows - done)
            revised = advance(sweep, period[1], wanted, temperature, int(random.integers(2**31)))
            done += revised
            if revised < wanted:
                break
        sweeps.pass_all_forward(stations, stops, self.forecast.laid_rows())
        return done

    def route(self, truck: int) -> Records:
        table = self.forecast.stops.table
        following, rows = table["next"], []
        row = following[2 * truck]
        while row != 2 * truck + 1:
            rows.append(row)
            row = following[row]
        return table[rows]

"""The chains of the stations that are next door to another, each alone and with its pool.

Riders use any station of a pool, so they fail only once all are empty, or all full. For them
the pool is one station with the docks, bikes and riders of all. That is exact where each of its
stations is next door to all the others.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..model.contract import Clusters
from ..model.plan import Stop
from ..model.problem import Problem
from ..stock.chain.levels import Course, Moves, course
from ..stock.chain.sweeps import step_of
from ..stock.chain.transitions import STEP_SECONDS, Transitions, transitions_for
from ..support.arrays import Floats, Ints
from .tomorrow import pooled_final_costs


class Pools:
    """A row for each station that has another next door. A row stands for it, or for its pool."""

    def __init__(self, problem: Problem, clusters: Clusters) -> None:
        self.problem, self.stations = problem, np.array(list(clusters))
        self.row_of = {station: row for row, station in enumerate(clusters)}
        self.rows = np.arange(len(clusters))
        self.members = np.zeros((len(clusters), len(clusters)), dtype=np.int64)  # [pool, row]
        for row, pool in zip(self.members, clusters.values(), strict=True):
            row[[self.row_of[station] for station in pool]] = 1
        self.sizes = self.members.sum(axis=1)
        self.docks = problem.network.docks[self.stations].astype(np.int64)
        self.stock = problem.stock[self.stations].astype(np.int64)
        self.pooled_docks = self.members @ self.docks
        demand = problem.demand
        self.rates = np.array([demand.rentals[self.stations], demand.returns[self.stations]])
        self.steps = math.ceil(problem.day.seconds / STEP_SECONDS)
        self.first_step = min(step_of(problem.now), self.steps)

    @cached_property
    def own_transitions(self) -> Transitions:
        return self.transitions(self.rates)

    @cached_property
    def _counting_transitions(self) -> Transitions:
        return self.pooled_transitions()

    def transitions(self, rates: Floats) -> Transitions:
        return transitions_for(self.docks, *rates)

    def pooled_transitions(self, costs: Floats | float = 1) -> Transitions:
        rentals, returns = self.members @ self.rates
        return transitions_for(self.pooled_docks, rentals, returns, costs)

    def final_costs(self) -> Floats:
        """What each pool's last stock costs tomorrow's riders, by [row, level]."""
        return pooled_final_costs(self.problem, self.stations, self.members)

    def step_of(self, stop: Stop) -> int:
        return min(max(step_of(stop.arrival), self.first_step), self.steps - 1)

    def alone(self, transitions: Transitions, stops: Sequence[Stop]) -> Course:
        """Each station's own course. Trucks are taken to have the bikes and the room."""
        moves = Moves(*np.zeros((2, len(self.rows), self.steps), dtype=np.int64))
        for stop in stops:
            if (row := self.row_of.get(stop.station)) is not None and stop.bikes:
                at, docks = (row, self.step_of(stop)), int(self.docks[row])
                target = docks * (not stop.pickup) if stop.target is None else stop.target
                moves.bikes[at] -= stop.load_change
                moves.target[at] = min(max(target, 0), docks)
        return course(transitions, self.rows, self.docks, self.stock, self.first_step, moves)

    def pooled_moves(self, moved: Floats, rows: Ints | None = None) -> Moves:
        """The moves of pools to which trucks bring so many bikes, by [row, step]."""
        bikes = np.rint(moved).astype(np.int64)
        docks = self.pooled_docks if rows is None else self.pooled_docks[rows]
        return Moves(bikes, docks[:, None] * (bikes > 0))

    def together(self, transitions: Transitions, moved: Floats, rows: Ints | None = None) -> Course:
        """The course of these rows' pools, or of all."""
        rows, stock = self.rows if rows is None else rows, self.members @ self.stock
        moves = self.pooled_moves(moved, rows)
        return course(transitions, rows, self.pooled_docks, stock, self.first_step, moves)

    def served_next_door(self, stops: Sequence[Stop]) -> float:
        """How many failures the rest of the day is spared because riders go next door."""
        alone = self.alone(self.own_transitions, stops)
        together = self.together(self._counting_transitions, self.members @ alone.moved)
        return float(alone.failures.sum() - (together.failures / self.sizes).sum())

    def saves(self, stops: Sequence[Stop]) -> list[float]:
        """The failures that each of these stops saves its pool, today and tomorrow."""
        if not stops:
            return []
        rows = np.array([self.row_of[stop.station] for stop in stops])
        steps, moved = list(map(self.step_of, stops)), self.alone(self.own_transitions, stops).moved
        with_all, own = (self.members @ moved)[rows], np.zeros((len(stops), self.steps))
        own[np.arange(len(stops)), steps] = moved[rows, steps]
        final = self.final_costs()[rows]

        def failures(moves: Floats) -> Floats:
            found = self.together(self._counting_transitions, moves, rows)
            return found.failures + (found.levels[:, -1] * final).sum(axis=1)

        return list(map(float, failures(with_all - own) - failures(with_all)))

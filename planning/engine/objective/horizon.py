"""The stations' stock over today and tomorrow in half hours, under the plan in force.

It is coarser than a plan's chains, and serves the prices that depend on other stations' outages.
"""

from collections.abc import Sequence

import numpy as np

from ..model.bike_kinds import BikeKind
from ..model.clock import SLOT_SECONDS
from ..model.plan import Stop
from ..model.problem import Problem
from ..stock.chain.transitions import STEP_SECONDS
from ..support.arrays import Floats, Ints


def trusted(problem: Problem, left_alone: Floats, as_planned: Floats) -> Floats:
    """Figures without trucks and under the plan in force, blended by the trust in that plan."""
    return left_alone + problem.parameters.trust_in_plan * (as_planned - left_alone)


class Horizon:
    """The time from now to the end of tomorrow's rates, in steps that end on the half hours."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        rates = np.array([problem.demand.rentals, problem.demand.returns])
        if problem.tomorrow:
            rates = np.concatenate([rates, [problem.tomorrow.rentals, problem.tomorrow.returns]], 2)
        self.slots = rates.shape[2]
        self.first = min(problem.now // SLOT_SECONDS, self.slots - 1)
        # [rentals or returns, station, half hour], with none in the past
        self.rates = rates * (np.arange(self.slots) >= self.first)
        self.edges = np.arange(self.first, self.slots + 1) * SLOT_SECONDS
        self.edges[0] = min(problem.now, self.edges[1] - 1)
        self.first_chain_step = int(self.edges[0]) // STEP_SECONDS

    def steps_of(self, stops: Sequence[Stop]) -> Ints:
        return np.searchsorted(self.edges[1:-1], [stop.arrival for stop in stops], "right")

    def moves(self, stops: Sequence[Stop], kind: BikeKind | None = None) -> Floats:
        """The bikes of one kind, or of both, that each stop leaves, as [stop, step]."""
        moves = np.zeros((len(stops), len(self.edges) - 1))
        left = [-stop.load_change_of(kind) for stop in stops]
        moves[np.arange(len(stops)), self.steps_of(stops)] = left
        return moves

    def moves_by_station(self, stops: Sequence[Stop] = (), kind: BikeKind | None = None) -> Floats:
        """The bikes that all these stops leave, as [station, step]."""
        moves = np.zeros((len(self.problem.network), len(self.edges) - 1))
        np.add.at(moves, [stop.station for stop in stops], self.moves(stops, kind))
        return moves

    def by_half_hour(self, by_edge: Floats) -> Floats:
        """Each half hour's mean of the figures at its two edges, with zeros for the past."""
        means = np.zeros((*by_edge.shape[:-1], self.slots))
        means[..., self.first :] = (by_edge[..., :-1] + by_edge[..., 1:]) / 2
        return means

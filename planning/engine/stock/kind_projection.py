"""One station's e-bikes and classic bikes carried forward in time, where Numba is not loaded."""

import numpy as np

from ..model.bike_kinds import BikeKind
from ..model.problem import Problem
from .projection import Event, Projection, Visit


class KindProjection(Projection):
    """A projection with a row for each `BikeKind`, in place of one for each station.

    The rows are tied by the docks that they share, and by the riders who take the other kind.
    """

    def __init__(self, problem: Problem, station: int) -> None:
        assert problem.kinds
        rates = np.array([problem.demand.rentals[station], problem.demand.returns[station]])
        shares = [problem.kinds.shares(kind, rates.shape[1])[:, station] for kind in BikeKind]
        self._wanted, self._brought = (rates * shares).swapaxes(0, 1)
        self._switching = problem.kinds.switching
        docks = np.full(len(BikeKind), problem.network.docks[station])
        stock = np.array([problem.stock_of(kind)[station] for kind in BikeKind])
        super().__init__(docks, self._wanted, self._brought, stock, problem.now)

    def _apply(self, event: Event) -> None:
        if isinstance(event, Visit):  # a target counts both kinds, as the docks do
            no_target = int(self.docks[0]) if event.bikes > 0 else 0
            target = no_target if event.target is None else min(event.target, int(self.docks[0]))
            event = event._replace(target=max(target - round(self.mean[1 - event.station]), 0))
        super()._apply(event)

    def _advance(self, until: int) -> None:
        electric, classic = self._chances.reshape(len(BikeKind), -1)
        has_room = np.convolve(electric, classic)[: self.docks[0]].sum()
        switched = self._switching * self._wanted * self.chance_empty[:, None]
        self.rentals, self.returns = self._wanted + switched[::-1], self._brought * has_room
        super()._advance(until)

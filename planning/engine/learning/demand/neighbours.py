"""Finds each station's nearest stations."""

from dataclasses import dataclass

import numpy as np

from ...model.network import EARTH_RADIUS_KM
from ...support.arrays import Bools, Floats, Ints

NEIGHBOURS = 8
REACH_KM = 0.4  # a neighbour's weight falls by a factor of e over this distance


@dataclass(frozen=True, eq=False)
class Neighbours:
    station: Ints  # [station, rank], nearest first
    km: Floats

    @classmethod
    def of(cls, lat: Floats, lon: Floats) -> "Neighbours":
        from sklearn.neighbors import BallTree  # slow to import, and only learning needs it

        points = np.radians(np.column_stack([lat, lon]))
        angle, station = BallTree(points, metric="haversine").query(
            points, min(NEIGHBOURS + 1, len(points))
        )
        return cls(station[:, 1:], angle[:, 1:] * EARTH_RADIUS_KM)

    def mean(self, rates: Floats, known: Bools) -> Floats:
        """The rates around each station, from those of its neighbours that are known."""
        weights = np.exp(-(self.km - self.km[:, :1]) / REACH_KM) * known[self.station]
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        return np.einsum("sn,esnt->est", weights.astype(np.float32), rates[:, self.station])

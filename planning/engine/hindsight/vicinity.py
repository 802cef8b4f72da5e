"""Where riders go from each station that cannot serve them."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints

NEIGHBOURS = 16  # a rider who finds no dock is looked for at so many of the nearest stations


@dataclass(frozen=True, eq=False)
class Vicinity:
    nearest: Ints  # [station, rank]: those that have riders, in the order in which docks are tried
    is_next_door: Bools  # [station, rank]: riders use it without minding

    @classmethod
    def of(cls, km: Floats, on_foot_km: Floats, has_riders: Bools, next_door_m: int) -> "Vicinity":
        away = np.where(has_riders & ~np.eye(len(km), dtype=bool), km, np.inf)
        count = min(NEIGHBOURS, max(int(has_riders.sum()) - 1, 0))
        nearest = np.argsort(away, axis=1, kind="stable")[:, :count]
        return cls(nearest, np.take_along_axis(on_foot_km, nearest, 1) * 1000 < next_door_m)

    def pooled(self, values: Ints) -> Ints:
        """Each station's values with those of the stations next door."""
        station, rank = np.nonzero(self.is_next_door)
        pooled = values.copy()
        np.add.at(pooled, station, values[self.nearest[station, rank]])
        return pooled

    def sending_to(self, stations: Ints) -> tuple[Ints, Ints, Ints]:
        """Each station that has one of these among its nearest: which one, itself, and the rank."""
        by_neighbour = np.argsort(self.nearest.ravel(), kind="stable")
        bounds = np.searchsorted(self.nearest.ravel()[by_neighbour], range(len(self.nearest) + 1))
        counts = np.diff(bounds)[stations]
        row = np.arange(len(stations)).repeat(counts)
        nth = np.arange(len(row)) - (counts.cumsum() - counts)[row]
        sender, rank = np.divmod(by_neighbour[bounds[stations[row]] + nth], self.nearest.shape[1])
        return row, sender, rank

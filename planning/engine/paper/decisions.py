"""A solution in the paper's terms: where each carrier is in each step, and what it moves."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .instance import Instance

ON_THE_ROAD = -1


class Visits(NamedTuple):
    """Work at stations, in order of step. A carrier may make several visits in one step."""

    step: Ints
    carrier: Ints
    station: Ints
    move: Ints  # y+ less y-

    @classmethod
    def none(cls) -> "Visits":
        return cls(*np.zeros((4, 0), np.int64))


class Decisions(NamedTuple):
    places: Ints  # [t, v] for t up to T; ON_THE_ROAD in the later steps of a long leg
    moves: Ints  # [t, v] y+ less y-, in whole bikes

    @classmethod
    def from_loads(cls, places: Ints, loads: Floats) -> "Decisions":
        """Derive whole moves by rounding the loads, which keeps carriers within capacity."""
        return cls(places, np.diff(np.rint(loads), axis=0).astype(np.int64))

    def copy(self) -> "Decisions":
        return Decisions(self.places.copy(), self.moves.copy())

    def visits(self) -> Visits:
        step, carrier = np.ascontiguousarray(np.nonzero(self.moves))
        return Visits(step, carrier, self.places[step, carrier], self.moves[step, carrier])

    def loads(self, instance: Instance) -> Ints:
        """Each carrier's load d*, as [t, v] for t up to T."""
        return np.vstack([instance.carriers.load, self.moves]).cumsum(axis=0)


def presence(places: Ints, stations: int) -> Bools:
    """Turn places into Z, whose further axis is true at the carrier's station."""
    return places[..., None] == np.arange(stations)


def last_and_next_places(places: Ints) -> tuple[Ints, Ints]:
    """Two copies of the places, which count a long leg to its origin and to its destination."""
    step, on_the_road = np.arange(len(places))[:, None], places == ON_THE_ROAD
    left_at = np.maximum.accumulate(np.where(on_the_road, 0, step))
    due_at = np.minimum.accumulate(np.where(on_the_road, step[-1], step)[::-1])[::-1]
    return np.take_along_axis(places, left_at, 0), np.take_along_axis(places, due_at, 0)


def travel_cost(instance: Instance, places: Ints) -> float:
    paths = (path[path != ON_THE_ROAD] for path in places.T)
    return float(sum(instance.roads.cost[path[:-1], path[1:]].sum() for path in paths))


def free_places(instance: Instance, places: Ints, carrier: int) -> Bools:
    """Where one carrier may be, as [t, s], given the others' places and constraint (6)."""
    on_duty = instance.carriers.on_duty
    step, other = np.nonzero(on_duty & (places[:-1] != ON_THE_ROAD))
    step, other = step[other != carrier], other[other != carrier]
    taken = np.zeros((len(places), len(instance.stations.berths)), np.int64)
    np.add.at(taken, (step, places[step, other]), on_duty[step, carrier])
    return instance.carriers.may_be_at[:, carrier] & (taken < instance.stations.berths)

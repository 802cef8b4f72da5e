"""The tuple of section 3. Its parts are named tuples of arrays, so that Numba can read them.

Arrays are indexed by step `t`, then carrier `v`, then station `s`.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.trips import NOWHERE
from ..support.arrays import Bools, Floats, Ints

# Not in the paper: without it, moving bikes to no purpose would be just as optimal.
HANDLING_COST = 0.01


class Rides(NamedTuple):
    """The demand F and fares R, with a row for each (t, k, s, s') that has any, sorted by step."""

    step: Ints  # t
    origin: Ints  # s
    arrival: Ints  # t + k
    destination: Ints  # s', or NOWHERE for a ride that ends off the stations or after the horizon
    demand: Floats  # F
    fare: Floats  # R

    @classmethod
    def summed(cls, rides: "Rides") -> "Rides":
        """The same demand, with rows that agree in (t, k, s, s') added up."""
        table = pd.DataFrame(rides._asdict())
        table["fare"] *= table["demand"]
        table = table[table["demand"] > 0].groupby(list(cls._fields[:4]), as_index=False).sum()
        table["fare"] /= table["demand"]
        kinds: list[Any] = [np.int64] * 4 + [np.float64] * 2
        return cls(*(np.array(table[name], kind) for name, kind in zip(table, kinds, strict=True)))

    @property
    def docked(self) -> Bools:
        """Which rides end at a station within the horizon."""
        return self.destination != NOWHERE


class Stations(NamedTuple):
    stock: Floats  # [s] d#0
    docks: Floats  # [t, s] C#, as it binds at the end of the step
    stranded: Floats  # [t, s] bikes that riders cannot reach; zero except in a group of stations
    rentals: Floats  # [t, s] F summed over k and s'
    incoming: Floats  # [t, s] returns of rides already under way, or begun off the stations
    berths: Ints  # [s] how many carriers may be there in one step: 1 except at a depot


class Carriers(NamedTuple):
    capacity: Ints  # [v] C*
    load: Ints  # [v] d*0
    most_moved: Ints  # [v, s] bikes in one visit; zero at a closed station
    on_duty: Bools  # [t, v]
    may_be_at: Bools  # [t, v, s] for t up to T: only its start at 0, and its depot at T


class Roads(NamedTuple):
    cost: Floats  # [s, s'] P
    steps: Ints  # [s, s'] how many steps a stop at s and the drive to s' take; 1 for staying


class Instance(NamedTuple):
    stations: Stations
    carriers: Carriers
    rides: Rides
    roads: Roads
    overflow_cost: float  # of a return that finds no dock

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of steps, carriers and stations."""
        steps, carriers = self.carriers.on_duty.shape
        return steps, carriers, len(self.stations.stock)

    @property
    def full_revenue(self) -> float:
        """The revenue if every rider were served, which no profit can exceed."""
        return float(self.rides.demand @ self.rides.fare)

    @property
    def mean_fare(self) -> float:
        return self.full_revenue / max(float(self.rides.demand.sum()), 1e-9)

    @property
    def visit_limits(self) -> Ints:
        """The right-hand side of (7) when the carrier is there, as [t, v, s]."""
        carriers = self.carriers
        return carriers.most_moved * carriers.on_duty[:, :, None] * carriers.may_be_at[:-1]


def longest_legs(on_duty: Bools) -> Ints:
    """How many steps a leg begun at each [t, v] may take before the carrier goes off duty."""
    runs = np.zeros((len(on_duty) + 1, on_duty.shape[1]), np.int64)
    for step in reversed(range(len(on_duty))):
        runs[step] = on_duty[step] * (runs[step + 1] + 1)
    return runs[:-1]


def totals(shape: tuple[int, int], step: Ints, station: Ints, amount: Floats | Ints) -> Floats:
    """Add the amounts up by step and station, as [t, s]."""
    cells = np.bincount(step * shape[1] + station, amount, shape[0] * shape[1])
    return cells.reshape(shape).astype(float)

"""What one replayed day leaves to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..model.cargo import Cargo
from ..model.loads import BROKEN
from ..model.problem import Problem, Truck
from ..model.trips import Trips
from .simulator import Simulation
from .wear import electric_share


@dataclass(frozen=True)
class Repairs:
    """The bikes that were left at a depot, which are ready the next day."""

    bikes: int
    electric: int  # among them
    broken_ebikes: int  # that are still in docks and on trucks

    @classmethod
    def after(cls, simulation: Simulation, cargoes: Iterable[Cargo]) -> "Repairs":
        """The day's repairs. The broken e-bikes are shared evenly among all broken bikes."""
        bikes, flat, wear = simulation.in_repair, simulation.flat_in_repair, simulation.wear
        if simulation.problem.kinds is None:
            return cls(bikes, 0, 0)
        broken = bikes - flat + sum(wear.broken) + sum(cargo[BROKEN.index] for cargo in cargoes)
        ebikes = min(wear.broken_ebikes, broken)  # a truck's load may not have been kept
        mended = round(ebikes * (bikes - flat) / max(broken, 1))
        return cls(bikes, flat + mended, ebikes - mended)


@dataclass(frozen=True, eq=False)
class Carried:
    """The state that one day leaves to the next, on a clock that starts as the next one does."""

    stations: Problem  # of which only the stock, and any unusable bikes with their docks, count
    repairs: Repairs
    cargoes: Mapping[str, Cargo]  # by the truck's name
    riding: Trips  # the rides under way
    other_day_trucks: tuple[Truck, ...]  # those still on shift, with the stops that they have left
    keeps_docks: bool = False  # whether docks have changed other than by unusable bikes

    def into(self, problem: Problem) -> Problem:
        """The next day's problem, with its stations as they were left."""
        left, kinds = self.stations, problem.kinds
        docks = (left if left.upkeep or self.keeps_docks else problem).network.docks.copy()
        repaired = np.zeros(len(docks), dtype=bool)
        repaired[[n for n, place in enumerate(problem.places) if place.repairs][:1]] = True
        stock = left.stock + repaired * self.repairs.bikes
        docks = np.where(problem.has_riders, docks, np.maximum(docks, stock))
        stock = stock.clip(max=docks)
        if kinds and left.kinds:
            electric = left.kinds.electric + repaired * self.repairs.electric
            kinds = replace(kinds, electric=electric.clip(max=stock))
        elif kinds:  # the first day on which the kinds are known
            kinds = replace(kinds, electric=np.rint(stock * electric_share(problem)).astype(int))
        network = replace(problem.network, docks=docks)
        return replace(problem, network=network, stock=stock, upkeep=left.upkeep, kinds=kinds)

"""What a truck carries, and how a stop changes that."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from .plan import Stop
from .problem import Problem, Truck


class Cargo(NamedTuple):
    bikes: int  # that can be ridden
    broken: int
    batteries: int  # that are charged

    @classmethod
    def of(cls, truck: Truck) -> "Cargo":
        return cls(truck.load, truck.broken_load, truck.charged)

    def on_arrival(self, problem: Problem, truck: Truck, station: int) -> "Cargo":
        """At a depot the crew first unloads broken bikes and takes on batteries."""
        return Cargo(self.bikes, 0, truck.batteries) if station in problem.depots else self

    def fitted(self, problem: Problem, truck: Truck, stop: Stop) -> Stop:
        """The stop with each task cut to what the truck can give or take."""
        possible = self.on_arrival(problem, truck, stop.station)._can_do(truck, stop)
        if possible == (stop.swap, stop.load_change, stop.collect):
            return stop
        swap, change, collect = possible
        pickup, dropoff = max(change, 0), max(-change, 0)
        return replace(stop, swap=swap, pickup=pickup, dropoff=dropoff, collect=collect)

    def after(self, problem: Problem, truck: Truck, stop: Stop) -> "Cargo":
        """A fixed stop may ask for more than the truck can give; the driver does what fits."""
        found = self.on_arrival(problem, truck, stop.station)
        swap, change, collect = found._can_do(truck, stop)
        return Cargo(found.bikes + change, found.broken + collect, found.batteries - swap)

    def _can_do(self, truck: Truck, stop: Stop) -> tuple[int, int, int]:
        """The swaps, the change of load and the collections."""
        room = truck.capacity - self.bikes - self.broken
        change = max(min(stop.load_change, room), -self.bikes)
        return min(stop.swap, self.batteries), change, min(stop.collect, room - change)


def cargoes(problem: Problem, truck: Truck, route: Iterable[Stop]) -> list[Cargo]:
    """The planned cargo after each stop."""
    cargo = Cargo.of(truck)
    return [cargo := cargo.after(problem, truck, stop) for stop in route]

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
        bikes, broken, batteries = self.on_arrival(problem, truck, stop.station)
        room = truck.capacity - bikes - broken
        change = max(min(stop.load_change, room), -bikes)
        return replace(
            stop,
            swap=min(stop.swap, batteries),
            pickup=max(change, 0),
            dropoff=max(-change, 0),
            collect=min(stop.collect, room - change),
        )

    def after(self, problem: Problem, truck: Truck, stop: Stop) -> "Cargo":
        """A fixed stop may ask for more than the truck can give; the driver does what fits."""
        bikes, broken, batteries = self.on_arrival(problem, truck, stop.station)
        done = self.fitted(problem, truck, stop)
        return Cargo(bikes + done.load_change, broken + done.collect, batteries - done.swap)


def cargoes(problem: Problem, truck: Truck, route: Iterable[Stop]) -> list[Cargo]:
    """The planned cargo after each stop."""
    cargo = Cargo.of(truck)
    return [cargo := cargo.after(problem, truck, stop) for stop in route]

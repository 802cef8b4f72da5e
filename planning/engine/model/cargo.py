"""What a truck carries, and the one rule by which stops and counts change that."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from .plan import Stop

if TYPE_CHECKING:
    from .problem import Problem, Truck


class Vehicle(Protocol):
    """A truck of the engine, or a stored one."""

    @property
    def capacity(self) -> int: ...

    @property
    def batteries(self) -> int: ...


class Cargo(NamedTuple):
    """The driver's page has a copy of these rules for use offline, tested on the same cases."""

    bikes: int  # that can be ridden
    broken: int
    batteries: int  # that are charged

    @classmethod
    def of(cls, truck: "Truck") -> "Cargo":
        return cls(truck.load, truck.broken_load, truck.charged)

    def room(self, truck: Vehicle) -> int:
        return truck.capacity - self.bikes - self.broken

    def counted(
        self,
        truck: Vehicle,
        bikes: int | None = None,
        broken: int | None = None,
        batteries: int | None = None,
    ) -> "Cargo":
        """The cargo by a driver's count. What was not counted stays, as far as there is room."""
        places = truck.capacity
        bikes = (
            min(self.bikes, max(places - (broken or 0), 0)) if bikes is None else min(bikes, places)
        )
        return Cargo(
            bikes,
            min(self.broken if broken is None else broken, places - bikes),
            min(self.batteries if batteries is None else batteries, truck.batteries),
        )

    def after_work(
        self, truck: Vehicle, swap: int, change: int, collect: int, at_depot: bool = False
    ) -> "Cargo":
        """The cargo after as much of this work as the truck has the bikes or the room for."""
        found = self._at_depot(truck) if at_depot else self
        swap, change, collect = found._can_do(truck, swap, change, collect)
        return Cargo(found.bikes + change, found.broken + collect, found.batteries - swap)

    def after(self, problem: "Problem", truck: "Truck", stop: Stop) -> "Cargo":
        at_depot = stop.station in problem.depots
        return self.after_work(truck, stop.swap, stop.load_change, stop.collect, at_depot)

    def on_arrival(self, problem: "Problem", truck: "Truck", station: int) -> "Cargo":
        return self._at_depot(truck) if station in problem.depots else self

    def fitted(self, problem: "Problem", truck: "Truck", stop: Stop) -> Stop:
        """The stop with each task cut to what the truck can give or take."""
        asked = stop.swap, stop.load_change, stop.collect
        possible = self.on_arrival(problem, truck, stop.station)._can_do(truck, *asked)
        if possible == asked:
            return stop
        swap, change, collect = possible
        pickup, dropoff = max(change, 0), max(-change, 0)
        return replace(stop, swap=swap, pickup=pickup, dropoff=dropoff, collect=collect)

    def _at_depot(self, truck: Vehicle) -> "Cargo":
        """At a depot the crew first unloads broken bikes and takes on batteries."""
        return Cargo(self.bikes, 0, truck.batteries)

    def _can_do(self, truck: Vehicle, swap: int, change: int, collect: int) -> tuple[int, int, int]:
        room = self.room(truck)
        change = max(min(change, room), -self.bikes)
        return min(swap, self.batteries), change, min(collect, room - change)


def cargoes(problem: "Problem", truck: "Truck", route: Iterable[Stop]) -> list[Cargo]:
    """The planned cargo after each stop."""
    cargo = Cargo.of(truck)
    return [cargo := cargo.after(problem, truck, stop) for stop in route]

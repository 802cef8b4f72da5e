"""What a truck carries, and the one rule by which stops and counts change that."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import TYPE_CHECKING, Self

from .bike_kinds import Split
from .loads import BIKES, ELECTRIC, LOADS, Load, sharing_space
from .places import STATION, Place
from .tasks import DROPOFF, TAKES_ON, TASKS, Task, Work

if TYPE_CHECKING:
    from .plan import Stop
    from .problem import Problem, Truck

Vehicle = object  # the engine's `Truck` or a stored carrier, with a field for each load's space
Counts = tuple[int | None, ...]  # what a driver counted of each load
NO_EBIKES = Split()


class Cargo(tuple[int, ...]):
    """How much of each of `LOADS` is on board. Loads that are not given count as none.

    The driver's page has a copy of these rules for use offline, tested on the same cases.
    """

    def __new__(cls, counts: Iterable[int] = ()) -> Self:
        given = tuple(counts)
        return super().__new__(cls, given + (0,) * (len(LOADS) - len(given)))

    @classmethod
    def of(cls, truck: "Truck") -> Self:
        return cls(getattr(truck, load.truck_field) for load in LOADS)

    @property
    def bikes(self) -> int:
        return self[BIKES.index]

    @property
    def electric(self) -> int:
        return self[ELECTRIC.index]

    @property
    def classic(self) -> int:
        return self.bikes - self.electric

    def items(self) -> Iterator[tuple[Load, int]]:
        return zip(LOADS, self, strict=True)

    def with_count(self, load: Load, count: int) -> "Cargo":
        return Cargo((*self[: load.index], count, *self[load.index + 1 :]))

    def room(self, truck: Vehicle, load: Load = BIKES) -> int:
        """How many more of a load fit on board, or among the load that it is a part of."""
        if load.part_of:
            return max(self[load.part_of.index] - self[load.index], 0)
        taken = sum(self[each.index] for each in sharing_space(load))
        return max(getattr(truck, load.space) - taken, 0)

    def counted(self, truck: Vehicle, counts: Counts = ()) -> "Cargo":
        """The cargo by a driver's count. What was not counted stays, as far as there is room."""
        cargo, said = Cargo(), zip_longest(LOADS, counts)
        for load, count in sorted(said, key=lambda pair: (bool(pair[0].part_of), pair[1] is None)):
            wanted = self[load.index] if count is None else count
            cargo = cargo.with_count(load, min(wanted, cargo.room(truck, load)))
        return cargo

    def restocked(self, truck: Vehicle, place: Place) -> "Cargo":
        """The cargo once the crew has unloaded what this place takes, and filled up supplies."""
        cargo = self
        for load in LOADS if place.restocks else ():
            if load.is_restocked_at(place):
                cargo = cargo.with_count(load, getattr(truck, load.space) if load.is_supply else 0)
        return cargo

    def allows(self, truck: Vehicle, task: Task, count: int, split: Split = NO_EBIKES) -> int:
        """How much of this count of a task the truck has the load, or the room, for."""
        if task.load is None:
            return count
        if task is DROPOFF and split.is_binding:
            electric = min(split.electric, count)
            return min(electric, self.electric) + min(count - electric, self.classic)
        takes_on = task.sign == TAKES_ON
        return min(count, self.room(truck, task.load) if takes_on else self[task.load.index])

    def after_task(self, task: Task, count: int, split: Split = NO_EBIKES) -> "Cargo":
        """The cargo after so much of a task. The bikes that it moves come nearest to `split`."""
        if task.load is None:
            return self
        cargo = self.with_count(task.load, self[task.load.index] + task.sign * count)
        if task.load is not BIKES or not (split.electric or self.electric):
            return cargo
        electric = self.electric + task.sign * min(split.electric, count)
        return cargo.with_count(ELECTRIC, min(max(electric, 0), cargo.bikes))

    def worked(
        self, truck: Vehicle, work: Work, place: Place = STATION, split: Split = NO_EBIKES
    ) -> tuple[Work, "Cargo"]:
        """The part of this work that the cargo allows, and the cargo that it leaves."""
        cargo, done = self.restocked(truck, place), {}
        for task in TASKS:
            if count := work.get(task.key):
                done[task.key] = cargo.allows(truck, task, count, split)
                cargo = cargo.after_task(task, done[task.key], split)
        return done, cargo

    def on_arrival(self, problem: "Problem", truck: "Truck", station: int) -> "Cargo":
        return self.restocked(truck, problem.places[station])

    def after(self, problem: "Problem", truck: "Truck", stop: "Stop") -> "Cargo":
        return self.worked(truck, stop.tasks, problem.places[stop.station], stop.split)[1]

    def fitted(self, problem: "Problem", truck: "Truck", stop: "Stop") -> "Stop":
        """The stop with each task cut to what the truck can give or take."""
        possible, after = self.worked(truck, stop.tasks, problem.places[stop.station], stop.split)
        return stop.with_work(possible).with_ebikes(abs(after.electric - self.electric))


def cargoes(problem: "Problem", truck: "Truck", route: Iterable["Stop"]) -> list[Cargo]:
    """The planned cargo after each stop."""
    cargo = Cargo.of(truck)
    return [cargo := cargo.after(problem, truck, stop) for stop in route]

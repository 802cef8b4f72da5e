"""A method answers with a `Solution`: a `Plan` of routes, and a record of the solve."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import or_
from typing import Any

from .bike_kinds import BikeKind, Split
from .scope import Scope
from .tasks import TASKS, Work, asks_for_upkeep, work_of


@dataclass(frozen=True)
class Stop:
    """Work at a station, with a count for each of `TASKS`.

    The driver moves fewer bikes if stock, docks, load or target say so.
    """

    station: int
    arrival: int  # when work starts, on the service day's clock
    pickup: int = 0
    dropoff: int = 0
    target: int | None = None  # stop moving bikes once the station holds this many
    key: str = ""  # the stored stop's id, where the stop already has one
    swap: int = 0  # the most batteries to swap, emptiest first
    collect: int = 0  # the most broken bikes to take on board
    hands_over: bool = False  # here the truck passes to its next crew
    electric: int | None = None  # of the bikes to move; None leaves the kinds to the crew
    expected_electric: int = field(default=0, compare=False)  # of those that it then moves
    pickup_flat: int = 0  # the most flat e-bikes to take on board
    dropoff_flat: int = 0  # the most to dock here, to charge

    @cached_property  # timetables and the checker ask many times for each stop
    def tasks(self) -> Work:
        return work_of(self)

    @property
    def has_upkeep(self) -> bool:
        return asks_for_upkeep(self)

    @property
    def bikes(self) -> int:
        return self.pickup + self.dropoff

    @property
    def load_change(self) -> int:
        return self.pickup - self.dropoff

    def load_change_of(self, kind: BikeKind | None) -> int:
        """The change in the truck's bikes of one kind, or of both."""
        if kind is None:
            return self.load_change
        electric = self.split.electric if self.pickup else -self.split.electric
        return electric if kind is BikeKind.ELECTRIC else self.load_change - electric

    @property
    def split(self) -> Split:
        return Split.of(self)

    @property
    def scope(self) -> Scope:
        """What a plan must decide, beside moving bikes, to hold this stop."""
        scopes = (task.scope for task in TASKS if getattr(self, task.key))
        return reduce(or_, scopes, Scope.BIKES if self.electric is None else Scope.KINDS)

    def with_ebikes(self, count: int) -> "Stop":
        """The stop with so many e-bikes among its bikes, whether they are ordered or expected."""
        if self.electric is None:
            is_same = count == self.expected_electric
            return self if is_same else replace(self, expected_electric=count)
        return self if count == self.electric else replace(self, electric=count)

    def at(self, arrival: int) -> "Stop":
        return self if arrival == self.arrival else replace(self, arrival=arrival)

    def with_work(self, work: Work) -> "Stop":
        """The stop with these counts in place of its own. Its other tasks stay."""
        changes: dict[str, Any] = {key: n for key, n in work.items() if n != getattr(self, key)}
        return replace(self, **changes) if changes else self

    @classmethod
    def moving(
        cls, station: int, arrival: int, load_change: int, target: int | None = None
    ) -> "Stop":
        return cls(station, arrival, max(load_change, 0), max(-load_change, 0), target)


Route = tuple[Stop, ...]


@dataclass(frozen=True)
class Plan:
    """One route for each of the problem's trucks, in the same order."""

    routes: tuple[Route, ...]

    def stops(self) -> Iterator[Stop]:
        return (stop for route in self.routes for stop in route)

    @property
    def stop_count(self) -> int:
        return sum(map(len, self.routes))


@dataclass(frozen=True)
class Iteration:
    """One point of a solve's progress, in the method's own objective."""

    number: int
    seconds: float
    primal: float
    bound: float | None = None


@dataclass(frozen=True)
class Candidate:
    """A plan that `auto` considered, and what the model expects of it."""

    name: str
    stops: int
    failures: float
    gain: float
    chosen: bool = False


@dataclass(frozen=True)
class Solution:
    plan: Plan
    method: str
    seconds: float = 0.0
    backend: str | None = None
    fallback_reason: str | None = None
    profit: float | None = None  # in the paper's model, like its bound
    profit_bound: float | None = None
    history: tuple[Iteration, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    notes: tuple[str, ...] = ()  # sentences for staff

"""What happened on a simulated day."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..model.cargo import Cargo
from ..model.plan import Stop
from ..model.scope import Scope
from ..model.tasks import COLLECT, DROPOFF, PICKUP, SWAP, upkeep_tasks_in
from ..support.arrays import Ints


class Failure(NamedTuple):
    second: int
    station: int
    is_return: bool  # else a rental was lost


class UpkeepDone:
    """Gives the counts in a result's `done` under the names that released programs read."""

    done: Counter[str]

    @property
    def swapped(self) -> int:
        return self.done[SWAP.key]

    @property
    def collected(self) -> int:
        return self.done[COLLECT.key]

    def reported(self, scope: Scope) -> Counter[str]:
        """The upkeep of this scope that was done, under the keys that reports give it."""
        counts = Counter[str]()
        for task in upkeep_tasks_in(scope):
            counts[task.reported] += self.done[task.key]
        return counts


@dataclass(frozen=True)
class SimulatedStop(UpkeepDone):
    """A stop, with the work that its truck turned out to do there."""

    truck: int
    stop: Stop
    done: Counter[str]  # by the task's key
    electric: int  # of the bikes that it moved
    cargo: Cargo  # as it left

    @property
    def load_change(self) -> int:
        return self.done[PICKUP.key] - self.done[DROPOFF.key]


@dataclass(frozen=True, eq=False)
class KindsOutcome:
    """How the riders fared by the kind of bike that they wanted."""

    electric_requests: int
    electric_lost_by_station: Ints
    lost_for_kind: int  # found only the other kind, and left; they are among the lost rentals
    took_other_kind: int  # which is no failure


@dataclass(frozen=True, eq=False)
class DayOutcome(UpkeepDone):
    requests: int
    lost_by_station: Ints
    failed_by_station: Ints
    visits: tuple[SimulatedStop, ...]
    kinds: KindsOutcome | None = None  # None where the problem has none

    @property
    def lost_rentals(self) -> int:
        return int(self.lost_by_station.sum())

    @property
    def failed_returns(self) -> int:
        return int(self.failed_by_station.sum())

    @property
    def failures(self) -> int:
        return self.lost_rentals + self.failed_returns

    @cached_property
    def done(self) -> Counter[str]:  # type: ignore[override]  # nobody writes it
        """How often each task was done, by its key."""
        return sum((visit.done for visit in self.visits), Counter())

    @property
    def bikes_picked_up(self) -> int:
        return self.done[PICKUP.key]

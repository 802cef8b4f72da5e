"""The optional parts of a problem: bans, closures, goals, tomorrow, fines, upkeep and kinds."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..support.arrays import Bools, Floats, Ints, ReadOnlyArrays
from .bike_kinds import BikeKind


class BanCause(Enum):
    CLOSURE = auto()  # the only one that binds dispatchers as well as the planner
    HOLD = auto()  # around a stop that a dispatcher added, so that no other undoes it
    AVOIDANCE = auto()  # around a stop that was removed or skipped, so that it does not come back


@dataclass(frozen=True)
class Ban:
    """No truck may work at the station during [start, end)."""

    station: int
    start: int
    end: int
    cause: BanCause = BanCause.CLOSURE


@dataclass(frozen=True)
class Shutdown:
    """No rider can use the stations during [start, end)."""

    stations: Sequence[int]
    start: int
    end: int

    def overlaps(self, start: int | Ints, end: int | Ints) -> bool | Bools:
        return (start < self.end) & (end > self.start)


@dataclass(frozen=True)
class Goal:
    """The station should hold from `least` to `most` bikes by `start`, and until `end`."""

    station: int
    start: int
    end: int
    least: int | None = None
    most: int | None = None
    kind: BikeKind | None = None  # of the bikes that count; None counts both


@dataclass(frozen=True, eq=False)
class Tomorrow(ReadOnlyArrays):
    """The half hours that follow the day's end. They give its last stock a value."""

    rentals: Floats  # [station, half hour]
    returns: Floats
    trucks: Floats  # [half hour], how many are on shift


@dataclass(frozen=True, eq=False)
class Fines(ReadOnlyArrays):
    """Money for each hour that a station stands empty, or full."""

    empty: Floats  # [station, half hour]
    full: Floats
    absent: Floats | None = None  # [BikeKind, station, half hour], for having none of that kind


@dataclass(frozen=True, eq=False)
class Upkeep(ReadOnlyArrays):
    """Each station's bikes that need work, at `Problem.now`.

    Broken and flat bikes are no part of its stock, and the docks that they block are not among
    its docks. Low bikes can still be ridden, and are. A flat bike that is charging, and will be
    ready before a truck could do anything about it, is counted as stock and not here.
    """

    broken: Ints
    flat: Ints
    low: Ints  # not flat yet, but worth a swap
    breaking: Floats  # more broken bikes an hour
    draining: Floats  # more flat ones
    guessed: frozenset[int] = frozenset()  # stations where "broken" or "flat" is only a guess


@dataclass(frozen=True, eq=False)
class Kinds(ReadOnlyArrays):
    """The e-bikes among a system's bikes, and the riders who want one."""

    electric: Ints  # [station], how many of its stock are e-bikes
    # The shares of the riders who want an e-bike, as [station, half hour of today and tomorrow].
    rental_share: Floats
    return_share: Floats
    switching: float = 0.5  # the share of riders who take the other kind if theirs is absent
    electric_weight: float = 1.0  # what a rider who wants an e-bike counts for, beside the others

    def shares(self, kind: BikeKind, slots: int) -> Floats:
        """A kind's shares of the riders, as [rentals or returns, station, half hour]."""
        electric = np.array([self.rental_share[:, :slots], self.return_share[:, :slots]])
        return electric if kind is BikeKind.ELECTRIC else 1 - electric

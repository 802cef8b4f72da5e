"""A city's contract on one day's clock, and the outages that breach it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .bike_kinds import BikeKind
from .clock import Span, joined
from .network import EARTH_RADIUS_KM

Spells = Mapping[int, Sequence[Span]]  # by station: in order, and none touches the next
Clusters = Mapping[int, tuple[int, ...]]


class Side(StrEnum):
    """The ways in which a station can be out."""

    EMPTY = "empty"
    FULL = "full"
    NO_ELECTRIC = "no_electric"
    NO_CLASSIC = "no_classic"


ABSENT = {BikeKind.ELECTRIC: Side.NO_ELECTRIC, BikeKind.CLASSIC: Side.NO_CLASSIC}


def sides_of(kind: BikeKind | None) -> tuple[Side, ...]:
    """The sides that a rule fines if it names this kind of bike, or none."""
    return (ABSENT[kind],) if kind else (Side.EMPTY, Side.FULL)


@dataclass(frozen=True, eq=False)
class Clause:
    """A rule of the contract. A station is out while its whole cluster is empty, or is full."""

    rule: int  # the stored rule's id
    clusters: Clusters  # of the stations that it covers, each with the station itself among them
    hours: Sequence[Span]  # an outage is counted from the start of these at the earliest
    allowed: int  # seconds in a row
    cost_per_hour: float
    kind: BikeKind | None = None  # with one, a station is out while it has no bike of that kind


@dataclass(frozen=True, eq=False)
class Contract:
    clauses: Sequence[Clause]
    # [station]: since when each that is empty or full has been so. Unless told, for long.
    out_since: Floats | None = None
    absent_since: Floats | None = None  # [BikeKind, station]: the same for having none of a kind

    def since(self, kind: BikeKind | None) -> Floats | None:
        """Since when each station has been out, for the rules that name this kind, or none."""
        if kind is None:
            return self.out_since
        return None if self.absent_since is None else self.absent_since[kind.row]


@dataclass(frozen=True)
class Outage:
    clause: Clause
    station: int
    side: Side
    start: int
    end: int

    @property
    def fined_from(self) -> int:
        return self.start + self.clause.allowed

    def seconds_fined(self, first: int, last: int) -> int:
        return max(min(self.end, last) - max(self.fined_from, first), 0)


def clusters_of(
    lat: Floats, lon: Floats, stations: Sequence[int], radius_m: float, nearest: int
) -> Clusters:
    """Each station's cluster: itself, those within the radius, and its `nearest` neighbours."""
    if not stations:
        return {}
    north, east = np.radians(lat[list(stations)]), np.radians(lon[list(stations)])
    on_globe = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    cosines = on_globe @ on_globe.T
    itself = np.arange(len(stations))
    belongs = (cosines > math.cos(radius_m / 1000 / EARTH_RADIUS_KM)) & (radius_m > 0)
    belongs[itself, itself] = True
    cosines[itself, itself] = -2
    for _ in range(nearest):
        closest = cosines.argmax(axis=1)
        belongs[itself, closest], cosines[itself, closest] = True, -2
    numbers = np.array(stations)
    return {n: tuple(numbers[row].tolist()) for n, row in zip(stations, belongs, strict=True)}


def spells_of(station: Ints, start: Ints, end: Ints, chosen: Bools) -> Spells:
    spans: dict[int, list[Span]] = {}
    for n, *span in np.c_[station, start, end][chosen].tolist():
        spans.setdefault(n, []).append(tuple(span))
    return {n: joined(its_spans) for n, its_spans in spans.items()}


def outages(contract: Iterable[Clause], spells: Mapping[Side, Spells]) -> Iterator[Outage]:
    """Each clause's outages, from the times at which stations were out on each side."""
    for clause in contract:
        for side in sides_of(clause.kind):
            by_station = spells.get(side, {})
            for station in by_station.keys() & clause.clusters.keys():
                members = (by_station.get(member, ()) for member in clause.clusters[station])
                for start, end in reduce(overlap, members, clause.hours):
                    yield Outage(clause, station, side, start, end)


def overlap(some: Sequence[Span], others: Sequence[Span]) -> Sequence[Span]:
    return [(max(a, c), min(b, d)) for a, b in some for c, d in others if a < d and c < b]

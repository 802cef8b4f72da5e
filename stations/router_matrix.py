"""A router's drives between stations, packed for storage."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .geography import Position, km_apart
from .models import RouterMatrix, Station
from .road_limits import Floats

MOVED_KM = 0.03  # feeds' positions jitter by a few metres
UNKNOWN = np.iinfo(np.uint16).max
UNITS_PER_KM = 100


class Reach(StrEnum):
    ROUTED = "routed"
    OFF_MAP = "off the map"
    CUT_OFF = "cut off"  # on the map, but without a route to or from most others


class Point(NamedTuple):
    station: int
    lat: float
    lon: float
    reach: str = Reach.ROUTED

    @property
    def position(self) -> Position:
        return self.lat, self.lon


@dataclass
class Drives:
    """Kilometres and seconds as [from, to]; NaN where the router has no route."""

    km: Floats
    seconds: Floats

    @classmethod
    def unknown(cls, size: int) -> "Drives":
        return cls(np.full((size, size), np.nan), np.full((size, size), np.nan))

    def packed(self) -> bytes:
        values = np.stack([self.km * UNITS_PER_KM, self.seconds]).round()
        stream = io.BytesIO()
        np.save(stream, np.where(values < UNKNOWN, values, UNKNOWN).astype(np.uint16))
        return stream.getvalue()


def points_of(stations: Sequence[Station]) -> list[Point]:
    return [Point(s.pk, s.lat, s.lon) for s in stations if s.lat is not None and s.lon is not None]


def stored_points(
    matrix: RouterMatrix | None, points: Sequence[Point]
) -> dict[int, tuple[int, Point]]:
    """Each unmoved point's row in the matrix and its stored form, by its index among `points`."""
    stored = {row[0]: (n, Point(*row)) for n, row in enumerate(matrix.stations if matrix else ())}
    return {
        n: found
        for n, point in enumerate(points)
        if (found := stored.get(point.station))
        and km_apart(point.position, found[1].position) <= MOVED_KM
    }


def stored_drives(matrix: RouterMatrix | None, points: Sequence[Point]) -> Drives:
    """The stored drives between these points. A point that is new or has moved has none."""
    drives, known = Drives.unknown(len(points)), stored_points(matrix, points)
    if matrix and known:
        ours, theirs = list(known), [row for row, _ in known.values()]
        km, seconds = (each[np.ix_(theirs, theirs)] for each in np.load(io.BytesIO(matrix.drives)))
        drives.km[np.ix_(ours, ours)] = np.where(km == UNKNOWN, np.nan, km / UNITS_PER_KM)
        drives.seconds[np.ix_(ours, ours)] = np.where(seconds == UNKNOWN, np.nan, seconds)
    return drives

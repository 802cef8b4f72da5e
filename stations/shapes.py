"""The streets that drives follow, as far as they are stored. Nothing here asks the router."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any

from django.db.models import QuerySet

from .geography import Position
from .models import RoadShape, Station, System
from .sql import prepared

Leg = tuple[Position, Position]


def leg_key(leg: Leg) -> str:
    return ";".join(f"{lat:.4f},{lon:.4f}" for lat, lon in leg)


def legs_through(stations: Iterable[Station | None]) -> list[Leg]:
    places = [(s.lat, s.lon) for s in stations if s and s.lat is not None and s.lon is not None]
    return [(start, end) for start, end in pairwise(places) if start != end]


def stored_shapes(system: System, legs: Iterable[Leg]) -> dict[Leg, list[list[float]]]:
    """The stored streets of each leg: empty if it has no route, absent if it was never fetched."""
    keys = {leg: leg_key(leg) for leg in legs}
    found = dict(_shapes(system.pk, list(keys.values())))
    return {leg: found[key] for leg, key in keys.items() if key in found}


@prepared
def _shapes(system: int, legs: Collection[str]) -> QuerySet[RoadShape, tuple[str, Any]]:
    shapes = RoadShape.objects.filter(router__system=system, leg__in=legs)
    return shapes.values_list("leg", "points")


def street_line(legs: Sequence[Leg], shapes: dict[Leg, list[list[float]]]) -> list[Position]:
    """A line through every station: along the streets, or straight where a leg has no shape."""
    line = [legs[0][0]] if legs else []
    for leg in legs:
        line += [*((lat, lon) for lat, lon in shapes.get(leg, ())), leg[1]]
    return line

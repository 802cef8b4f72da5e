import math
from collections.abc import Sequence
from itertools import pairwise

EARTH_RADIUS_KM = 6371.0

Position = tuple[float, float]  # latitude and longitude, in degrees


def km_apart(one: Position, other: Position) -> float:
    """The straight line between positions, good to a fraction of a percent within a city."""
    east = ((other[1] - one[1] + 180) % 360 - 180) * math.cos(math.radians((one[0] + other[0]) / 2))
    return EARTH_RADIUS_KM * math.radians(math.hypot(other[0] - one[0], east))


def lies_inside(position: Position, corners: Sequence[Position]) -> bool:
    """Whether a position lies inside an outline, by how often a line due east crosses that."""
    lat, lon = position
    crossings = (
        lon < lon_a + (lat - lat_a) / (lat_b - lat_a) * (lon_b - lon_a)
        for (lat_a, lon_a), (lat_b, lon_b) in pairwise([*corners, *corners[:1]])
        if (lat_a > lat) != (lat_b > lat)
    )
    return sum(crossings) % 2 == 1

import math

EARTH_RADIUS_KM = 6371.0

Position = tuple[float, float]  # latitude and longitude, in degrees


def km_apart(one: Position, other: Position) -> float:
    """Good to a fraction of a percent within a city; for checking data, not for planning."""
    east = ((other[1] - one[1] + 180) % 360 - 180) * math.cos(math.radians((one[0] + other[0]) / 2))
    return EARTH_RADIUS_KM * math.radians(math.hypot(other[0] - one[0], east))

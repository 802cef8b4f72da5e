"""Finds the drives that cannot be right, given the straight line between their stations.

Each takes arrays, in which NaN is unknown. The bounds leave room for a motorway, and for a river
whose bridge is far away.
"""

import numpy as np
from numpy.typing import NDArray

from .geography import EARTH_RADIUS_KM

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

SNAPPING_KM = 0.2  # a router starts and ends on the nearest street
FASTEST_KMH = 130
SLOWEST_KMH = 3
ANY_WAIT_SECONDS = 3600
LONGEST_DETOUR = 5
ANY_DETOUR_KM = 30
WIDEST_SYSTEM_KM = 50  # in place of a straight line that is not known


def km_between(one: Floats, other: Floats) -> Floats:
    """The straight lines between arrays of positions, whose last axis is latitude and longitude."""
    north = other[..., 0] - one[..., 0]
    east = (other[..., 1] - one[..., 1] + 180) % 360 - 180
    east = east * np.cos(np.radians(one[..., 0] + north / 2))
    return EARTH_RADIUS_KM * np.radians(np.hypot(north, east))


def too_fast(seconds: Floats, straight_km: Floats) -> Mask:
    return seconds < (straight_km - SNAPPING_KM) / FASTEST_KMH * 3600


def too_slow(seconds: Floats, straight_km: Floats) -> Mask:
    return seconds > ANY_WAIT_SECONDS + _or_widest(straight_km) / SLOWEST_KMH * 3600


def too_near(km: Floats, straight_km: Floats) -> Mask:
    return km < 0.8 * (straight_km - SNAPPING_KM)


def too_far(km: Floats, straight_km: Floats) -> Mask:
    return km > ANY_DETOUR_KM + LONGEST_DETOUR * _or_widest(straight_km)


def plausible_seconds(seconds: Floats, straight_km: Floats) -> Floats:
    is_wrong = too_fast(seconds, straight_km) | too_slow(seconds, straight_km)
    return np.where(is_wrong, np.nan, seconds)


def plausible_km(km: Floats, straight_km: Floats) -> Floats:
    return np.where(too_near(km, straight_km) | too_far(km, straight_km), np.nan, km)


def _or_widest(straight_km: Floats) -> Floats:
    return np.nan_to_num(straight_km, nan=WIDEST_SYSTEM_KM)

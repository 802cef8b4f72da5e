"""How full each bike's battery is, as far as the feed's figures can be believed.

GBFS requires a range of every e-bike, so a feed that does not know it often writes one anyway.
"""

from collections.abc import Sequence

import numpy as np

from ..kinds.bike_types import TypeRecord
from ..notes import Notes
from ..values.cells import Floats, Mask
from .vehicles import FeedVehicle

FUEL, RANGE = "current_fuel_percent", "current_range_meters"
FULLEST = 2.0  # of max_range_meters, which is only an estimate
# No fleet for rent is this empty throughout: (so many bikes, with none above this share).
TOO_EMPTY = ((2, 0.005), (5, 0.05))
MANY_BIKES = 10


def charges_of(bikes: Sequence[FeedVehicle], kind: TypeRecord, notes: Notes) -> Floats:
    """The share of a full battery in each bike of one type; NaN where that is not known."""
    fuel, metres = np.array([(bike.fuel, bike.range_metres) for bike in bikes]).T
    name = [bikes[0].type or "(none given)"]
    if kind.is_electric is False:
        if any(len(set(values[values > 0])) > 1 for values in (fuel, metres)):
            notes.warn_of(
                "Types whose bikes give charges, which were left out since their propulsion_type "
                "is not electric",
                name,
            )
        return np.full(len(bikes), np.nan)

    # The specification asks for 0 to 1, but the key's name leads some feeds to give 0 to 100.
    in_percent = 2 * (fuel > 1).sum() > (fuel > 0).sum()
    fuel = np.where(in_percent | (fuel > FULLEST), fuel / 100, fuel)
    for_rent = np.array([not bike.is_disabled for bike in bikes])
    fuel, fuel_fault = _plausible(fuel, for_rent, FUEL)
    ranges, range_fault = _plausible(metres / (kind.range_metres or np.nan), for_rent, RANGE)
    if not kind.range_metres and (metres > 0).any():
        range_fault = f"vehicle_types gives no usable max_range_meters to set {RANGE} against"
    charges = np.where(fuel > 0, fuel, np.fmax(fuel, ranges))
    if np.isnan(charges).any():
        faults = [fault for fault in (fuel_fault, range_fault) if fault]
        if kind.is_electric and not faults and np.isnan(charges).all():
            faults = [f"no bike gives a usable {FUEL} or {RANGE}"]
        for fault in faults:
            notes.warn_of(f"Charges were left unknown, since {fault}. Types concerned", name)
    return charges


def _plausible(shares: Floats, for_rent: Mask, key: str) -> tuple[Floats, str]:
    """The shares with NaN for those that cannot be true, and the reason if there are any."""
    shares = np.where(shares >= 0, shares, np.nan)
    given, offered = shares[~np.isnan(shares)], shares[~np.isnan(shares) & for_rent]
    unknown = np.full(len(shares), np.nan)
    if len(offered) and any(len(given) >= n and given.max() <= most for n, most in TOO_EMPTY):
        what = "too small to be in its unit" if given.any() else "0"
        return unknown, f"every {key} is {what}, even of bikes for rent"
    if len(offered) >= MANY_BIKES and given.min() == given.max() < 0.5:
        return unknown, f"every {key} is the same"
    if (offered == 0).sum() >= max(len(offered), MANY_BIKES) / 2:
        return np.where(shares > 0, shares, np.nan), f"{key} is 0 for most bikes for rent"
    if (given > FULLEST).any():
        full = "max_range_meters" if key == RANGE else "100%"
        mostly = 2 * (given > FULLEST).sum() > len(given)
        return np.where(mostly | (shares > FULLEST), np.nan, shares), f"{key} is far above {full}"
    return shares, ""

"""Which kinds of bike a system has, going by its latest trips and readings."""

from collections.abc import Iterable

from . import clock
from .models import BikeKind, StatusReading, System
from .readings import latest_readings

LATEST_TRIPS = 2000
KINDS_UNKNOWN = (
    "Neither the trips nor the feed show both e-bikes and classic bikes. "
    "Import some that do, or name no kind of bike."
)


def has_two_kinds(system: System) -> bool:
    return len(kinds_of(system)) == len(BikeKind)


def kinds_of(system: System) -> set[BikeKind]:
    """The kinds that were seen. There are none if neither trips nor readings tell them."""
    return kinds_ridden(system) | kinds_docked(latest_readings(system, clock.now()).values())


def kinds_ridden(system: System) -> set[BikeKind]:
    flags = system.trips.order_by("-started_at").values_list("is_electric", flat=True)
    told = set(flags[:LATEST_TRIPS]) - {None}
    return {BikeKind.ELECTRIC if is_electric else BikeKind.CLASSIC for is_electric in told}


def kinds_docked(readings: Iterable[StatusReading]) -> set[BikeKind]:
    counts = [(r.ebikes, r.bikes - r.ebikes) for r in readings if r.ebikes is not None]
    kinds = BikeKind.ELECTRIC, BikeKind.CLASSIC
    return {kind for at, kind in enumerate(kinds) if any(count[at] > 0 for count in counts)}

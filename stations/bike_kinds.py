"""Which kinds of bike a system has, going by its latest trips and readings."""

from . import clock
from .models import BikeKind, System
from .readings import latest_readings

LATEST_TRIPS = 2000
LEAST_SHARE = 0.01  # as in the planner, which takes a rarer kind for a few bikes on trial
KINDS_UNKNOWN = (
    "Neither the trips nor the feed show both e-bikes and classic bikes. "
    "Import some that do, or name no kind of bike."
)


def has_two_kinds(system: System) -> bool:
    return len(kinds_of(system)) == len(BikeKind)


def kinds_of(system: System) -> set[BikeKind]:
    """The kinds that were seen. There are none if neither trips nor readings tell them."""
    latest = system.trips.order_by("-started_at").values_list("is_electric", flat=True)
    flags = [flag for flag in latest[:LATEST_TRIPS] if flag is not None]
    readings = [r for r in latest_readings(system, clock.now()).values() if r.ebikes is not None]
    docked = kinds_among(sum(r.bikes for r in readings), sum(r.ebikes or 0 for r in readings))
    return docked | kinds_among(len(flags), sum(flags))


def kinds_among(bikes: int, electric: int) -> set[BikeKind]:
    counts = {BikeKind.ELECTRIC: electric, BikeKind.CLASSIC: bikes - electric}
    return {kind for kind, count in counts.items() if count > LEAST_SHARE * bikes}

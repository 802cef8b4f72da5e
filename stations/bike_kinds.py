"""Whether a system has both e-bikes and classic bikes."""

from . import clock
from .models import System
from .readings import latest_readings

LATEST_TRIPS = 2000
KINDS_UNKNOWN = (
    "Neither the trips nor the feed show both e-bikes and classic bikes. "
    "Import some that do, or name no kind of bike."
)


def has_two_kinds(system: System) -> bool:
    """Whether both kinds occur among the latest trips and the stations' latest readings."""
    trips = system.trips.order_by("-started_at").values_list("is_electric", flat=True)
    kinds = set(trips[:LATEST_TRIPS])
    for reading in latest_readings(system, clock.now()).values():
        if reading.ebikes is not None:
            kinds |= {True} if reading.ebikes else set()
            kinds |= {False} if reading.bikes > reading.ebikes else set()
    return kinds >= {True, False}

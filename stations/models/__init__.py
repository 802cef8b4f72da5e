from .access import Membership, Role
from .carriers import Break, Carrier, Shift
from .stations import DockCount, Road, Station, StationAlias
from .system import System
from .trips import StatusReading, Trip

__all__ = [
    "Break",
    "Carrier",
    "DockCount",
    "Membership",
    "Road",
    "Role",
    "Shift",
    "Station",
    "StationAlias",
    "StatusReading",
    "System",
    "Trip",
]

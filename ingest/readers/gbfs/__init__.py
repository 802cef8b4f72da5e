"""GBFS 1.x, 2.x and 3.x, read by shape: feeds often declare the wrong version, or none."""

from .documents import (
    OtherFeedFile,
    declared_timezone,
    feed_addresses,
    kind_of,
    other_indexes,
    printable,
    ttl_seconds,
)
from .information import StationList, read_information
from .status import Snapshot, read_status
from .vehicles import DockedVehicles, TypeRecord, VehicleTypes, read_types, read_vehicles

__all__ = [
    "DockedVehicles",
    "OtherFeedFile",
    "Snapshot",
    "StationList",
    "TypeRecord",
    "VehicleTypes",
    "declared_timezone",
    "feed_addresses",
    "kind_of",
    "other_indexes",
    "printable",
    "read_information",
    "read_status",
    "read_types",
    "read_vehicles",
    "ttl_seconds",
]

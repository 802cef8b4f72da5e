"""vehicle_types, and the docked vehicles of free_bike_status or vehicle_status."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ingest.readers import limits
from ingest.readers.formats import Document

from .documents import VEHICLES, entries, flag_in, last_updated, number_in, taken_at, text_in

BIKE_FORMS = ("bicycle", "cargo_bicycle", "")


class TypeRecord(NamedTuple):
    is_bike: bool = True
    is_electric: bool = False
    range_metres: float | None = None


VehicleTypes = dict[str, TypeRecord]  # by id
UNKNOWN_TYPE = TypeRecord()


class Vehicle(NamedTuple):
    station: str
    type: str
    is_disabled: bool
    fuel: float  # NaN where it is not given, like the range
    range_metres: float

    def charge(self, kind: TypeRecord) -> float:
        """The share of a full battery; NaN for a bike without one, or that does not tell."""
        if kind is not UNKNOWN_TYPE and not kind.is_electric:
            return math.nan
        return self.fuel if self.fuel >= 0 else self.range_metres / (kind.range_metres or math.nan)


@dataclass
class DockedVehicles:
    vehicles: list[Vehicle]
    at: int


def read_types(document: Document) -> VehicleTypes:
    types = {}
    for position, entry in entries(document, "vehicletypes"):
        code, metres = text_in(entry.get("vehicletypeid")), number_in(entry.get("maxrangemeters"))
        if not 0 < len(code) <= limits.LABEL_CHARACTERS:
            document.notes.skip("The entry has no usable vehicle_type_id", [position])
            continue
        types[code] = TypeRecord(
            is_bike=text_in(entry.get("formfactor")).lower() in BIKE_FORMS,
            is_electric=text_in(entry.get("propulsiontype")).lower().startswith("electric"),
            range_metres=metres if metres > 0 else None,
        )
    return types


def read_vehicles(
    document: Document, zone: ZoneInfo, fetched_at: int | None = None
) -> DockedVehicles:
    """Vehicles away from a station are passed over, and no vehicle's id is kept."""
    vehicles = [
        Vehicle(
            station,
            str(entry.get("vehicletypeid")),
            bool(flag_in(entry.get("isdisabled"))),
            number_in(entry.get("currentfuelpercent")),
            number_in(entry.get("currentrangemeters")),
        )
        for key in VEHICLES
        for _, entry in entries(document, key)
        if (station := text_in(entry.get("stationid")))
    ]
    if not vehicles:
        return DockedVehicles([], 0)
    # The specification asks for 0 to 1, but the key's name leads some feeds to give 0 to 100.
    if 2 * sum(v.fuel > 1 for v in vehicles) > sum(v.fuel > 0 for v in vehicles):
        vehicles = [vehicle._replace(fuel=vehicle.fuel / 100) for vehicle in vehicles]
    return DockedVehicles(vehicles, taken_at(document, last_updated(document, zone), fetched_at))

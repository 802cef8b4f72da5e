"""Read vehicle_types, and the vehicles of free_bike_status or vehicle_status."""

import re
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from .. import limits
from ..files.formats import Document
from ..kinds.bike_types import TypeRecord
from . import documents
from .documents import JsonObject, count_in, flag_in, number_in, objects, text_in

GBFS_FORMS = re.compile(r"(cargo_)?bicycle|car|moped|scooter(_standing|_seated)?|other")
# A form without a letter, such as a missing one, says nothing against a bike.
BIKE_FORMS = re.compile(r"(?!motor).*(bike|cycle|pedelec).*|[^a-z]*")
WITHOUT_BATTERY = re.compile(r"human|combustion.*|(plug_in_)?hybrid|hydrogen_fuel_cell")
MOST_RANGE_METRES = 2_000_000


VehicleTypes = dict[str, TypeRecord]  # by id
UNKNOWN_TYPE = TypeRecord()


class Places(NamedTuple):
    """A number of docks or parking places, and the types of vehicle that they take."""

    types: tuple[str, ...]
    number: int

    def take_bikes(self, types: VehicleTypes) -> bool:
        return any(types.get(code, UNKNOWN_TYPE).is_bike for code in self.types or [""])


class FeedVehicle(NamedTuple):
    station: str  # empty for one that is parked elsewhere
    type: str
    is_disabled: bool
    fuel: float  # NaN where it is not given, like the range
    range_metres: float


@dataclass
class DockedVehicles:
    vehicles: list[FeedVehicle]  # with the loose ones, whose charges show how far to trust the feed
    at: int


def read_types(document: Document) -> VehicleTypes:
    types, notes = {}, document.notes
    for position, entry in documents.entries(document, "vehicletypes"):
        code, metres = text_in(entry.get("vehicletypeid")), number_in(entry.get("maxrangemeters"))
        if not 0 < len(code) <= limits.LABEL_CHARACTERS:
            notes.skip("The entry has no usable vehicle_type_id", [position])
            continue
        form, propulsion = (
            text_in(entry.get(key)).lower()[: limits.LABEL_CHARACTERS]
            for key in ("formfactor", "propulsiontype")
        )
        kind = types[code] = TypeRecord(
            is_bike=bool(BIKE_FORMS.fullmatch(form)),
            is_electric=_has_battery(propulsion),
            range_metres=metres if 0 < metres <= MOST_RANGE_METRES else None,
        )
        if not GBFS_FORMS.fullmatch(form):
            notes.warn_of(
                "Types whose form_factor is none that GBFS defines, which are "
                + ("taken as bikes" if kind.is_bike else "left out"),
                [f"{code} “{form}”"],
            )
        if kind.is_bike and kind.is_electric is None:
            notes.warn_of(
                "Types whose propulsion_type is none that GBFS defines, whose bikes are taken to "
                "have a battery if they give a charge",
                [f"{code} “{propulsion}”"],
            )
    return types


def _has_battery(propulsion: str) -> bool | None:
    if WITHOUT_BATTERY.fullmatch(propulsion):
        return False
    return propulsion.startswith("electric") or None


def places_in(groups: object) -> list[Places]:
    """The docks for each set of vehicle types, from a list such as vehicle_docks_available."""
    return [
        Places(tuple(map(text_in, codes)), count_in(group, "count") or 0)
        for group in objects(groups)
        if isinstance(codes := group.get("vehicletypeids"), list)
    ]


def read_vehicles(
    document: Document, zone: ZoneInfo, fetched_at: int | None = None
) -> DockedVehicles:
    """Each vehicle's station, type and charge. Its id and position are not kept."""
    listed = (entry for key in documents.VEHICLES for _, entry in documents.entries(document, key))
    vehicles = [_vehicle(entry) for entry in listed if entry]
    if not any(vehicle.station for vehicle in vehicles):
        return DockedVehicles(vehicles, 0)
    stated = documents.last_updated(document, zone)
    return DockedVehicles(vehicles, documents.taken_at(document, stated, fetched_at))


def _vehicle(entry: JsonObject) -> FeedVehicle:
    fuel = str(entry.get("currentfuelpercent", ""))
    return FeedVehicle(
        text_in(entry.get("stationid")),
        text_in(entry.get("vehicletypeid"))[: limits.LABEL_CHARACTERS],
        bool(flag_in(entry.get("isdisabled"))),
        number_in(fuel.removesuffix("%")) / (100 if fuel.endswith("%") else 1),
        number_in(entry.get("currentrangemeters")),
    )

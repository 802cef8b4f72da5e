"""Read station_information: where the stations are, and what they hold."""

from dataclasses import dataclass, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stations.geography import Position

from .. import limits
from ..files.formats import Document
from ..kinds.stations import StationRecord, count_of, position_of, without_repeats
from ..values.charging import names_charging
from . import documents
from .documents import JsonObject, count_in, flag_in, number_in, objects, text_in, texts
from .vehicles import Places, VehicleTypes, places_in

AXES = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
# Docks by vehicle type: a mapping in 2.x, a list in 3.x. The last two are for virtual stations.
CAPACITIES = (
    "vehicletypecapacity",
    "vehicledockscapacity",
    "vehiclecapacity",
    "vehicletypescapacity",
)


class Capacity(NamedTuple):
    """A station's places by type. 2.x counts a dock for each type that it takes, and 3.x once."""

    places: list[Places]
    may_overlap: bool


@dataclass
class StationList:
    stations: list[StationRecord]
    at: int | None
    by_type: dict[str, Capacity]  # by id, for the stations without a plain capacity

    def with_docks(self, types: VehicleTypes) -> tuple[list[StationRecord], set[str]]:
        """The stations with their docks for bikes, and the ids of those that may have more."""
        records, at_least = [], set()
        for record in self.stations:
            places, may_overlap = self.by_type.get(record.ids[0], ([], False))
            counts = [each.number for each in places if each.number and each.take_bikes(types)]
            docks = max(counts, default=0) if may_overlap else sum(counts)
            records.append(replace(record, docks=record.docks or count_of(docks) or None))
            if may_overlap and len(counts) > 1 and record.parking == "docks":
                at_least.add(record.ids[0])
        return records, at_least


def read_information(document: Document, zone: ZoneInfo) -> StationList:
    listed = [(ids, entry) for _, ids, entry in documents.identified(document)]
    records = [
        StationRecord(
            ids=ids,
            names=tuple(name[: limits.LABEL_CHARACTERS] for name in texts(entry.get("name"))),
            position=_position(entry),
            docks=count_in(entry, "capacity") or None,
            from_feed=True,
            parking=_parking(entry),
            is_charging_station=_charges(entry),
        )
        for ids, entry in listed
    ]
    by_type = {ids[0]: _by_type(entry) for ids, entry in listed if not count_in(entry, "capacity")}
    stations = without_repeats(records, document.notes)
    return StationList(stations, documents.last_updated(document, zone), by_type)


def _position(entry: JsonObject) -> Position | None:
    lat, lon = (next((entry[key] for key in keys if key in entry), None) for keys in AXES)
    return position_of(number_in(lat), number_in(lon))


def _parking(entry: JsonObject) -> str:
    if flag_in(entry.get("isvaletstation")):
        return "valet"
    flag = flag_in(entry.get("isvirtualstation"))
    return "virtual" if (entry.get("stationarea") if flag is None else flag) else "docks"


def _charges(entry: JsonObject) -> bool | None:
    flag = documents.charges_in(entry)
    return names_charging(text_in(entry.get("physicalconfiguration"))) if flag is None else flag


def _by_type(entry: JsonObject) -> Capacity:
    for given in map(entry.get, CAPACITIES):
        if any(places.number for places in places_in(given)):
            return Capacity(places_in(given), may_overlap=False)
        if isinstance(given, list):  # drafts of 3.0 list one type in each entry
            given = {text_in(e.get("vehicletypeid")): e.get("count") for e in objects(given)}
        if isinstance(given, dict):
            each = [Places((text_in(code),), count_in(given, code) or 0) for code in given]
            if any(places.number for places in each):
                return Capacity(each, may_overlap=True)
    return Capacity([], may_overlap=False)

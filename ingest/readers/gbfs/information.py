"""station_information: where the stations are, and what they hold."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ingest.readers import limits
from ingest.readers.formats import Document
from ingest.readers.stations import StationRecord, count_of, position_of, without_repeats
from stations.geography import Position

from .documents import Entry, count_in, flag_in, identified, last_updated, number_in, texts

AXES = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
# Docks by vehicle type: a mapping in 2.x, a list in 3.x. The last two are for virtual stations.
CAPACITIES = (
    "vehicletypecapacity",
    "vehicledockscapacity",
    "vehiclecapacity",
    "vehicletypescapacity",
)


@dataclass
class StationList:
    stations: list[StationRecord]
    at: int | None


def read_information(document: Document, zone: ZoneInfo) -> StationList:
    records = [
        StationRecord(
            ids=ids,
            names=tuple(name[: limits.LABEL_CHARACTERS] for name in texts(entry.get("name"))),
            position=_position(entry),
            docks=_capacity(entry),
            from_feed=True,
            parking=_parking(entry),
        )
        for _, ids, entry in identified(document)
    ]
    return StationList(without_repeats(records, document.notes), last_updated(document, zone))


def _position(entry: Entry) -> Position | None:
    lat, lon = (next((entry[key] for key in keys if key in entry), None) for keys in AXES)
    return position_of(number_in(lat), number_in(lon))


def _parking(entry: Entry) -> str:
    if flag_in(entry.get("isvaletstation")):
        return "valet"
    return "virtual" if flag_in(entry.get("isvirtualstation")) else "docks"


def _capacity(entry: Entry) -> int | None:
    if capacity := count_in(entry, "capacity"):
        return capacity
    for key in CAPACITIES:
        by_type = entry.get(key)
        if isinstance(by_type, list):
            by_type = {n: i.get("count") for n, i in enumerate(by_type) if isinstance(i, dict)}
        if isinstance(by_type, dict) and (total := count_of(sum(map(number_in, by_type.values())))):
            return total
    return None

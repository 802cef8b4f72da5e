"""What every GBFS file has in common: its envelope, its entries and their values."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ingest.errors import ImportRefused, NotData

from .. import limits
from ..columns.fields import Kind
from ..files.formats import Document
from ..kinds.stations import LONG_LABEL, MOST_DOCKS, count_of, labels
from ..values import times
from ..values.cells import UNPRINTABLE, Ints, clean, column_of, number, truth

JsonObject = dict[str, Any]
BIKES = ("numbikesavailable", "numvehiclesavailable")
OTHER_IDS = ("shortname", "stationcode", "legacyid", "externalid")
CHARGING_KEYS = ("ischargingstation", "ischarging")  # GBFS's own, and BIXI's
VEHICLES = ("bikes", "vehicles")  # the list in free_bike_status, and in 3.x's vehicle_status
# What marks the files of a feed that tell nothing of stations and their bikes.
OTHER_CONTENTS = {"systemid", "timezone", "versions", "datasets", "regions", "alerts", "plans"}
OTHER_CONTENTS |= {"rentalhours", "calendars", "geofencingzones"}


class OtherFeedFile(NotData):
    """A file that comes with a feed, and so may come with an import, but holds nothing to store."""

    def __init__(self, message: str, timezone: str | None = None) -> None:
        super().__init__(message)
        self.timezone = timezone


def kind_of(document: Document) -> Kind:
    if any(key in entry for _, entry in entries(document) for key in BIKES):
        return Kind.STATUS
    if any("lat" in entry or "name" in entry for _, entry in entries(document)):
        return Kind.STATIONS
    lists = {key for key, value in _data(document).items() if isinstance(value, list)}
    if "vehicletypes" in lists:
        return Kind.VEHICLE_TYPES
    if lists.intersection(VEHICLES):
        return Kind.UPKEEP
    if feed_addresses(document):
        raise OtherFeedFile(
            f"{document.name} only lists a feed's addresses. Import its station_information and "
            "station_status files, or give its address to `drrp set_feed`."
        )
    message = (
        f"{document.name} lists no stations. Of a GBFS feed, import station_information and "
        "station_status."
    )
    if OTHER_CONTENTS.isdisjoint(_data(document)) or "stations" in lists:
        raise NotData(message)
    raise OtherFeedFile(message, declared_timezone(document))


def feed_addresses(document: Document) -> dict[str, str]:
    """The address of each file that gbfs.json lists, in the first language with a status."""
    data = _data(document)
    levels = (level.get("feeds") for level in (data, *data.values()) if isinstance(level, dict))
    languages = [
        {text_in(f.get("name")).removesuffix(".json"): url for f in feeds if (url := _url(f))}
        for feeds in map(objects, levels)
    ]
    return max(languages, key=lambda addresses: "station_status" in addresses)


def other_indexes(document: Document) -> list[str]:
    """The addresses of gbfs.json that a manifest or a list of versions gives."""
    data = _data(document)
    sets = objects(data.get("datasets")) or [data]
    return [url for each in sets for v in objects(each.get("versions")) if (url := _url(v))]


def _url(entry: JsonObject) -> str:
    return printable(str(entry.get("url") or "")).strip()


def printable(text: str) -> str:
    """The text without what JSON can spell but no database stores: NUL, half a surrogate pair."""
    return UNPRINTABLE.sub("", text.encode(errors="replace").decode())


def ttl_seconds(document: Document) -> float:
    ttl = number_in(document.content.get("ttl"))
    return ttl if ttl > 0 else 0.0


def declared_timezone(document: Document) -> str | None:
    """The time zone that a system_information file gives."""
    return text_in(_data(document).get("timezone"))[: limits.LABEL_CHARACTERS] or None


def last_updated(document: Document, zone: ZoneInfo) -> int | None:
    top = plain_keys(document.content)
    values = [value for key, value in top.items() if key.startswith("lastupdated")]
    return latest(instants(values, zone))


def taken_at(document: Document, stated: int | None, fetched_at: int | None) -> int:
    at = stated or fetched_at
    if at is None:
        raise ImportRefused(
            f"{document.name} does not say when it was taken. Add its last_updated time."
        )
    return min(at, fetched_at or at)  # a server's clock may run ahead


def entries(document: Document, key: str = "stations") -> Iterator[tuple[int, JsonObject]]:
    listed = _data(document).get(key)
    for position, entry in enumerate(listed if isinstance(listed, list) else [], start=1):
        yield position, plain_keys(entry) if isinstance(entry, dict) else {}


def identified(document: Document) -> Iterator[tuple[int, tuple[str, ...], JsonObject]]:
    """Each station's place in the file, its ids with the main one first, and its entry."""
    for position, entry in entries(document):
        own = texts(entry.get("stationid", entry.get("id")))
        ids = own
        if not entry.keys().isdisjoint(OTHER_IDS):
            others = [text for key in OTHER_IDS if key in entry for text in texts(entry[key])]
            ids = tuple(dict.fromkeys([*own, *others]))
        if not own:
            document.notes.skip("The entry has no station_id", [position])
        elif max(map(len, ids)) > limits.LABEL_CHARACTERS:
            document.notes.skip(LONG_LABEL, [position])
        else:
            yield position, ids, entry


def plain_keys(entry: JsonObject) -> JsonObject:
    """The entry with keys in lower case and without underscores, as feeds spell them freely."""
    return dict(zip(_plain(*entry), entry.values(), strict=False))


def objects(value: object) -> list[JsonObject]:
    if value is None:
        return []
    items = value if isinstance(value, list) else [value]
    return [plain_keys(item) for item in items if isinstance(item, dict)]


def texts(value: object) -> tuple[str, ...]:
    """The texts in a string, a number, or the list of translations of GBFS 3."""
    if not isinstance(value, list | dict):
        return _text(value)
    items = value if isinstance(value, list) else [value]
    found = (item.get("text") if isinstance(item, dict) else item for item in items)
    return labels(*(text for each in found if isinstance(each, str | int) for text in _text(each)))


@lru_cache(maxsize=10_000, typed=True)  # each poll brings the same ids
def _text(value: object) -> tuple[str, ...]:
    return labels(printable(str(value))) if isinstance(value, str | int) else ()


def text_in(value: object) -> str:
    return next(iter(texts(value)), "")


def number_in(value: object) -> float:
    return number(str(value)) if isinstance(value, str | int | float) else math.nan


def count_in(entry: JsonObject, *keys: str) -> int | None:
    """The count under the first of the keys that the entry fills; None if there is none."""
    for key in keys:
        if (value := entry.get(key)) is not None:
            is_plain = type(value) is int and 0 <= value <= MOST_DOCKS
            return value if is_plain else count_of(number_in(value))
    return None


def flag_in(value: object) -> bool | None:
    return value if isinstance(value, bool | None) else truth(str(value))


def charges_in(entry: JsonObject) -> bool | None:
    """Whether a station charges e-bikes, or None if its entry does not say."""
    for key in CHARGING_KEYS:
        if (flag := flag_in(entry.get(key))) is not None:
            return flag
    return None


def instants(values: list[Any], zone: ZoneInfo) -> Ints:
    """The values as microseconds since 1970, with MISSING where one is no time."""
    first, last = times.EARLIEST // times.SECOND, times.LATEST // times.SECOND
    if all(type(value) is int and first <= value < last for value in values):  # as GBFS 2 asks
        return np.array(values, np.int64) * times.SECOND
    cells = [clean(text_in(value)) if type(value) is not int else str(value) for value in values]
    return times.localise(times.parse_stamps(column_of(cells)), zone).first


def latest(moments: Ints) -> int | None:
    newest = int(moments.max(initial=times.MISSING))
    return None if newest == times.MISSING else newest


def _data(document: Document) -> JsonObject:
    top = plain_keys(document.content)
    data = top.get("data", top)
    return plain_keys(data) if isinstance(data, dict) else {"stations": data}


@lru_cache(maxsize=1024)
def _plain(*keys: str) -> tuple[str, ...]:
    return tuple(key.replace("_", "").strip().lower() for key in keys)

"""GBFS 1.x, 2.x and 3.x, read by shape: feeds often declare the wrong version, or none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ingest.errors import ImportRefused, NotData
from ingest.readers import limits, times
from ingest.readers.cells import clean, column_of, number, truth
from ingest.readers.counts import UNKNOWN, blank_readings
from ingest.readers.fields import Kind
from ingest.readers.formats import Document
from ingest.readers.stations import (
    LONG_LABEL,
    StationRecord,
    count_of,
    labels,
    position_of,
    without_repeats,
)

Entry = dict[str, Any]
BIKES = ("numbikesavailable", "numvehiclesavailable")
OTHER_IDS = ("shortname", "stationcode", "legacyid", "externalid")
# Docks by vehicle type: a mapping in 2.x, a list in 3.x. The last two are for virtual stations.
CAPACITIES = (
    "vehicletypecapacity",
    "vehicledockscapacity",
    "vehiclecapacity",
    "vehicletypescapacity",
)


@dataclass
class Snapshot:
    """The stations of a station_status file, and a reading for each, by position."""

    stations: list[StationRecord]
    readings: NDArray[np.void]


def kind_of(document: Document) -> Kind:
    entries = [entry for _, entry in _entries(document)]
    if any(key in entry for entry in entries for key in BIKES):
        return Kind.STATUS
    if any("lat" in entry or "name" in entry for entry in entries):
        return Kind.STATIONS
    if feed_addresses(document):
        raise NotData(
            f"{document.name} only lists a feed's addresses. Import its station_information and "
            "station_status files, or give its address to `drrp set_feed`."
        )
    raise NotData(
        f"{document.name} lists no stations. Of a GBFS feed, import station_information and "
        "station_status."
    )


def read_information(document: Document) -> list[StationRecord]:
    records = [
        StationRecord(
            ids=ids,
            names=tuple(name[: limits.LABEL_CHARACTERS] for name in _texts(entry.get("name"))),
            position=position_of(_number(entry.get("lat")), _number(entry.get("lon"))),
            docks=_capacity(entry),
        )
        for _, ids, entry in _identified(document)
    ]
    return without_repeats(records, document.notes)


def read_status(document: Document, zone: ZoneInfo, fetched_at: int | None = None) -> Snapshot:
    """Every reading is dated by the file: `last_reported` is only when a station last spoke."""
    latest: dict[str, tuple[tuple[str, ...], tuple[int, int, bool]]] = {}
    twice, reported = [], []
    for position, ids, entry in _identified(document):
        bikes = count_of(_number(next((entry[key] for key in BIKES if key in entry), None)))
        if bikes is None:
            document.notes.skip("The number of bikes cannot be read", [position])
            continue
        free = count_of(_number(entry.get("numdocksavailable")))
        flags = [truth(str(entry.get(key))) for key in ("isinstalled", "isrenting", "isreturning")]
        if ids[0] in latest:
            twice.append(ids[0])
        latest[ids[0]] = ids[:1], (bikes, UNKNOWN if free is None else free, False not in flags)
        reported.append(entry.get("lastreported"))
    document.notes.warn_of("Stations listed twice; the last entry holds", twice)
    top = _plain_keys(document.content)
    updated = [value for key, value in top.items() if key.startswith("lastupdated")]
    at = _latest(updated, zone) or _latest(reported, zone) or fetched_at
    if at is None:
        raise ImportRefused(
            f"{document.name} does not say when it was taken. Add its last_updated time."
        )
    at = min(at, fetched_at or at)  # a server's clock may run ahead
    rows = [(at, n, *values) for n, (_, values) in enumerate(latest.values())]
    readings = blank_readings(len(rows))
    readings[["at", "station", "bikes", "free", "open"]] = rows
    return Snapshot([StationRecord(ids) for ids, _ in latest.values()], readings)


def feed_addresses(document: Document) -> dict[str, str]:
    """What gbfs.json lists. Before 3.0 it does so once for each language; the first serves."""
    data = _data(document)
    for level in (data, *data.values()):
        feeds = level.get("feeds") if isinstance(level, dict) else None
        if isinstance(feeds, list):
            named = [feed for feed in feeds if isinstance(feed, dict) and feed.get("url")]
            return {str(feed.get("name")).removesuffix(".json"): str(feed["url"]) for feed in named}
    return {}


def ttl_seconds(document: Document) -> float:
    ttl = _number(document.content.get("ttl"))
    return ttl if ttl > 0 else 0.0


def declared_timezone(document: Document) -> str | None:
    """The zone in a system_information file."""
    zone = _data(document).get("timezone")
    return zone if isinstance(zone, str) else None


def _data(document: Document) -> Entry:
    top = _plain_keys(document.content)
    data = top.get("data", top)
    return _plain_keys(data) if isinstance(data, dict) else {"stations": data}


def _plain_keys(entry: Entry) -> Entry:
    """So that `numBikesAvailable` is `num_bikes_available`."""
    return {key.replace("_", "").strip().lower(): value for key, value in entry.items()}


def _entries(document: Document) -> Iterator[tuple[int, Entry]]:
    stations = _data(document).get("stations")
    for position, entry in enumerate(stations if isinstance(stations, list) else [], start=1):
        yield position, _plain_keys(entry) if isinstance(entry, dict) else {}


def _identified(document: Document) -> Iterator[tuple[int, tuple[str, ...], Entry]]:
    for position, entry in _entries(document):
        own = _texts(entry.get("stationid", entry.get("id")))
        ids = labels(*own, *(text for key in OTHER_IDS for text in _texts(entry.get(key))))
        if not own:
            document.notes.skip("The entry has no station_id", [position])
        elif max(map(len, ids)) > limits.LABEL_CHARACTERS:
            document.notes.skip(LONG_LABEL, [position])
        else:
            yield position, ids, entry


def _texts(value: object) -> tuple[str, ...]:
    """A string, a number, or the translations of 3.x."""
    items = value if isinstance(value, list) else [value]
    texts = [item.get("text") if isinstance(item, dict) else item for item in items]
    # JSON can spell half a surrogate pair, which no database stores.
    return labels(
        *(str(t).encode(errors="replace").decode() for t in texts if isinstance(t, str | int))
    )


def _number(value: object) -> float:
    return number(str(value)) if isinstance(value, str | int | float) else math.nan


def _capacity(entry: Entry) -> int | None:
    if capacity := count_of(_number(entry.get("capacity"))):
        return capacity
    for key in CAPACITIES:
        by_type = entry.get(key)
        if isinstance(by_type, list):
            by_type = {n: i.get("count") for n, i in enumerate(by_type) if isinstance(i, dict)}
        if isinstance(by_type, dict) and (total := count_of(sum(map(_number, by_type.values())))):
            return total
    return None


def _latest(values: list[Any], zone: ZoneInfo) -> int | None:
    cells = [clean(text) for value in values for text in _texts(value)]
    if not cells:
        return None
    latest = int(times.localise(times.parse_stamps(column_of(cells)), zone).first.max())
    return None if latest == times.MISSING else latest

"""Read station_status: each station's bikes, docks and state."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ..files.formats import Document
from ..kinds.bike_types import TypeRecord
from ..kinds.counts import FLAGS, UNKNOWN, blank_readings
from ..kinds.stations import MOST_DOCKS, StationRecord
from ..values import times
from ..values.bike_words import BIKE, EBIKE, types_named
from . import documents
from .documents import JsonObject, count_in, flag_in, objects, text_in
from .vehicles import UNKNOWN_TYPE, VehicleTypes, places_in

# Many stations report only when a bike comes or goes, so a shorter silence means nothing.
SILENT_AFTER = times.HOUR
FLAG_KEYS = {name: name.replace("_", "") for name in FLAGS}
COUNT_KEYS = {
    "bikes": documents.BIKES,
    "free": ("numdocksavailable",),
    "disabled_bikes": ("numbikesdisabled", "numvehiclesdisabled"),
    "disabled_docks": ("numdocksdisabled",),
}
EBIKE_KEYS = {"numebikesavailable", "numbikesavailabletypes"}


@dataclass
class StatusSnapshot:
    """The stations of a station_status file, and a reading for each, by position."""

    stations: list[StationRecord]
    readings: NDArray[np.void]
    entries: list[JsonObject] = field(default_factory=list)
    charging: dict[int, bool] = field(default_factory=dict)  # by position, where the file says

    def count_only_bikes(self, types: VehicleTypes) -> None:
        """Take scooters and the like out of the readings, whose totals may be for any vehicle."""
        types = types or self._types_by_name()
        for reading, entry in zip(self.readings, self.entries, strict=True) if types else ():
            counts = [
                (types.get(text_in(part.get("vehicletypeid")), UNKNOWN_TYPE), count)
                for part in objects(entry.get("vehicletypesavailable"))
                if (count := count_in(part, "count")) is not None
            ]
            bikes = [(kind.is_electric, count) for kind, count in counts if kind.is_bike]
            if any(count and not kind.is_bike for kind, count in counts):
                reading["bikes"] = min(int(reading["bikes"]), sum(count for _, count in bikes))
            if counts and not any(count and electric is None for electric, count in bikes):
                ebikes = sum(count for electric, count in bikes if electric)
                reading["ebikes"] = min(int(reading["bikes"]), ebikes)
            docks = places_in(entry.get("vehicledocksavailable"))
            fitting = [places.number for places in docks if places.take_bikes(types)]
            if len(fitting) < len(docks):
                reading["free"] = min(sum(fitting), MOST_DOCKS)
            # By its types a station may be one for scooters, unless it merely has no bike now.
            takes_no_bikes = docks and not fitting and counts and not bikes
            if takes_no_bikes and reading["disabled_bikes"] > 0:
                blocked = max(int(reading["disabled_docks"]), 0) + int(reading["disabled_bikes"])
                reading["disabled_bikes"], reading["disabled_docks"] = 0, min(blocked, MOST_DOCKS)

    def _types_by_name(self) -> VehicleTypes:
        """The kinds of bike that the types' ids name, for a feed without vehicle_types."""
        parts = (part for e in self.entries for part in objects(e.get("vehicletypesavailable")))
        named = types_named({text_in(part.get("vehicletypeid")) for part in parts})
        return {
            code: TypeRecord(is_electric=kind == EBIKE)
            for code, kind in named.items()
            if kind in (BIKE, EBIKE)
        }


def read_status(
    document: Document, zone: ZoneInfo, fetched_at: int | None = None
) -> StatusSnapshot:
    """A reading for each station, dated by the file and not by the station's `last_reported`."""
    found: dict[str, JsonObject] = {}
    twice = []
    for position, (code, *_), entry in documents.identified(document):
        if count_in(entry, *documents.BIKES) is None:
            document.notes.skip("The number of bikes cannot be read", [position])
            continue
        if code in found:
            twice.append(code)
        found[code] = entry
    document.notes.warn_of("Stations listed twice; the last entry holds", twice)
    reported = documents.instants([entry.get("lastreported") for entry in found.values()], zone)
    stated = _stated_time(document, zone, reported, fetched_at)
    at = documents.taken_at(document, stated, fetched_at)
    readings = _readings(at, list(found.values()))
    is_silent = (reported != times.MISSING) & (reported < at - SILENT_AFTER)
    readings["silent_since"] = np.where(is_silent, reported, UNKNOWN)
    entries = list(found.values())
    flags = enumerate(map(documents.charges_in, entries))
    charging = {number: flag for number, flag in flags if flag is not None}
    return StatusSnapshot(list(map(_record, found)), readings, entries, charging)


@lru_cache(maxsize=10_000)  # each poll brings the same ones
def _record(code: str) -> StationRecord:
    return StationRecord((code,), from_feed=True)


def _stated_time(
    document: Document, zone: ZoneInfo, reported: NDArray[np.int64], fetched_at: int | None
) -> int | None:
    """The file's `last_updated`, or its newest report if that has stuck in a live file."""
    stated = documents.last_updated(document, zone) or documents.latest(reported)
    newest = documents.latest(reported[reported <= fetched_at]) if fetched_at else None
    return newest if stated and newest and newest > stated + SILENT_AFTER else stated


def _readings(at: int, entries: list[JsonObject]) -> NDArray[np.void]:
    readings = blank_readings(len(entries))
    readings["at"], readings["station"] = at, np.arange(len(entries))
    given = set().union(*entries)
    columns: dict[str, list[Any]] = {
        name: [count_in(entry, *keys) for entry in entries]
        for name, keys in COUNT_KEYS.items()
        if given & {*keys}
    }
    columns |= {name: [flag_in(e.get(key)) for e in entries] for name, key in FLAG_KEYS.items()}
    columns["ebikes"] = list(map(_ebikes, entries)) if given & EBIKE_KEYS else [None]
    for name, values in columns.items():
        readings[name] = [UNKNOWN if value is None else value for value in values]
    readings["open"] = np.all([readings[name] for name in FLAGS], axis=0)
    return readings


def _ebikes(entry: JsonObject) -> int | None:
    """A station's e-bikes, in feeds that count them under keys of their own and not by type."""
    counts = [count_in(entry, "numebikesavailable")]
    counts += [count_in(part, "ebike") for part in objects(entry.get("numbikesavailabletypes"))]
    return next((count for count in counts if count is not None), None)

"""Tables of numbers about stations: status readings, dock counts by date, and roads."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ingest.errors import ImportRefused
from ingest.readers.cells import Floats, Mask, is_blank, map_distinct, numbers, seconds, truth
from ingest.readers.stations import MOST_DOCKS, NO_STATION, Mentions
from ingest.readers.table_reader import TableReader
from ingest.readers.tables import Chunk
from ingest.readers.times import MISSING
from ingest.readers.trips import SECONDS_PER_UNIT

UNKNOWN = -1
FLAGS = ("is_installed", "is_renting", "is_returning")  # 1, 0 or UNKNOWN
DETAILS = ("ebikes", "disabled_bikes", "disabled_docks")
READING = np.dtype(
    [("at", "i8"), ("station", "i4"), ("bikes", "i2"), ("free", "i2"), ("open", "?")]
    + [(name, "i1") for name in FLAGS]
    + [(name, "i2") for name in DETAILS]
    + [("silent_since", "i8")]
)
DOCK_COUNT = np.dtype([("day", "i4"), ("station", "i4"), ("docks", "i2")])
ROAD = np.dtype([("origin", "i4"), ("destination", "i4"), ("km", "f8"), ("seconds", "f8")])
KM_PER_UNIT = {"km": 1.0, "metres": 0.001, "miles": 1.609344}
NAMELESS = "The row names no station"


def blank_readings(count: int) -> NDArray[np.void]:
    """Open stations of which nothing is known."""
    return np.full(count, UNKNOWN).astype(READING)


def flag_of(cell: str) -> int:
    said = truth(cell)
    return UNKNOWN if said is None else int(said)


def read_status(reader: TableReader, mentions: Mentions) -> Iterator[NDArray[np.void]]:
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "time")
        rows = blank_readings(len(valid))
        rows["at"], rows["station"] = reader.instants(chunk, "time").first, mentions.number(chunk)
        bikes, free = (numbers(chunk[name], whole=True) for name in ("bikes", "free_docks"))
        rows["bikes"] = np.where(_is_count(bikes), bikes, UNKNOWN)
        rows["free"] = np.where(_is_count(free), free, UNKNOWN)
        for name in FLAGS:
            rows[name] = map_distinct(chunk[name], flag_of, np.int8)
        rows["open"] = np.all([rows[name] for name in FLAGS], axis=0)
        reader.skip(chunk, valid, rows["at"] == MISSING, "The time cannot be read")
        reader.skip(chunk, valid, rows["station"] == NO_STATION, NAMELESS)
        reader.skip(chunk, valid, rows["bikes"] == UNKNOWN, "The number of bikes cannot be read")
        yield rows[valid]


def read_dock_counts(reader: TableReader, mentions: Mentions) -> Iterator[NDArray[np.void]]:
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "date")
        days, docks = reader.days(chunk, "date"), numbers(chunk["capacity"], whole=True)
        stations = mentions.number(chunk)
        reader.skip(chunk, valid, days == MISSING, "The date cannot be read")
        reader.skip(chunk, valid, stations == NO_STATION, NAMELESS)
        reader.skip(chunk, valid, ~_is_count(docks), "The number of docks cannot be read")
        rows = np.zeros(valid.sum(), DOCK_COUNT)
        rows["day"], rows["station"], rows["docks"] = days[valid], stations[valid], docks[valid]
        yield rows


def read_roads(reader: TableReader, mentions: Mentions) -> Iterator[NDArray[np.void]]:
    seconds_per_unit = _unit(reader, "duration", SECONDS_PER_UNIT, "seconds", "minutes")
    km_per_unit = _unit(reader, "distance", KM_PER_UNIT, "km", "m")
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "start_station_id")
        rows = np.zeros(len(valid), ROAD)
        rows["origin"], rows["destination"] = (mentions.number(chunk, s) for s in ("start", "end"))
        rows["seconds"] = seconds(chunk["duration"], seconds_per_unit)
        rows["km"] = numbers(chunk["distance"], whole=km_per_unit < 1) * km_per_unit
        nameless = np.minimum(rows["origin"], rows["destination"]) == NO_STATION
        reader.skip(chunk, valid, nameless, "The row lacks a station at one end")
        unreadable = np.isnan(rows["km"]) & np.isnan(rows["seconds"])
        unreadable |= _unreadable(chunk, "duration", rows["seconds"])
        unreadable |= _unreadable(chunk, "distance", rows["km"])
        reader.skip(chunk, valid, unreadable, "The time or distance is negative or cannot be read")
        yield rows[valid]


def _is_count(values: Floats) -> Mask:
    return (values >= 0) & (values <= MOST_DOCKS) & (values == np.round(values))


def _unreadable(chunk: Chunk, name: str, values: Floats) -> Mask:
    return ~(values >= 0) & ~is_blank(chunk[name])


def _unit(reader: TableReader, name: str, units: dict[str, float], *likely: str) -> float:
    """Only the heading or the user can tell: 12 is a fair drive in either of two units."""
    layout = reader.layout
    if name not in layout:
        return 1.0
    for unit in units.keys() & layout.concepts(name):
        return units[unit]
    if name == "duration" and not layout.sample(name).plain_number:
        return 1.0
    column = layout.headings[name]
    choices = " or ".join(f'--map "{name}_{unit}={column}"' for unit in likely)
    raise ImportRefused(
        f"In {reader.name}, “{column}” could be in {' or in '.join(likely)}. "
        f"Choose with {choices}.",
        option="mapping",
        header=layout.header,
    )

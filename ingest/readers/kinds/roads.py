"""Read road matrices: a drive's time and length for each pair of stations."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from stations.geography import Position
from stations.plurals import some_of
from stations.road_limits import km_between

from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..notes import Notes
from ..values import cells
from ..values.cells import Floats, Ints, Mask, is_blank, map_distinct
from .road_units import MEASURES, is_in_wrong_unit, no_route_markers
from .stations import NO_STATION, Mentions
from .table_reader import TableReader
from .trips import SECONDS_PER_UNIT

ROAD = np.dtype([("origin", "i4"), ("destination", "i4"), ("km", "f8"), ("seconds", "f8")])
ROAD_ON_LINE = np.dtype([*ROAD.descr, ("line", "i8")])
NO_ROUTE = re.compile(
    r"[-+]?inf(inity)?|∞|no.?(route|path)( found)?|unreachable|zero_results|not.?found|-1(\.0+)?"
)
LEAST_PAIRS = 3  # with fewer, one direction for each may be chance
IMPOSSIBLE = "The drive cannot be right, or there is no route"
MISFIT = "The drive does not fit the straight line, so its unit may be wrong"
Roads = NDArray[np.void]


def read_roads(reader: TableReader, mentions: Mentions) -> Iterator[Roads]:
    """The drives of each chunk. “No route” is infinite, until `plausible_roads` drops it."""
    seconds_per_unit = _unit(reader, "duration", SECONDS_PER_UNIT, "seconds", "minutes", "hours")
    km_per_unit = _unit(reader, "distance", cells.KM_PER_UNIT, "km", "m", "miles")
    for chunk in reader.chunks():
        valid = reader.filled_rows(chunk, "start_station_id")
        rows = np.zeros(len(valid), ROAD_ON_LINE)
        rows["line"] = chunk.lines
        rows["origin"] = _stations(chunk, "start", mentions)
        rows["destination"] = _stations(chunk, "end", mentions)
        nameless = np.minimum(rows["origin"], rows["destination"]) == NO_STATION
        reader.skip(chunk, valid, nameless, "The row lacks a station at one end")
        valid &= rows["origin"] != rows["destination"]
        rows["seconds"] = cells.seconds(chunk["duration"], seconds_per_unit)
        rows["km"] = _km(chunk, km_per_unit)
        is_empty = is_blank(chunk["duration"]) & is_blank(chunk["distance"])
        for name, measure in (("duration", "seconds"), ("distance", "km")):
            no_route = map_distinct(chunk[name], _says_no_route, bool) | is_empty
            rows[measure][no_route & (name in reader.layout)] = np.inf
            unreadable = ~(rows[measure] >= 0) & ~is_blank(chunk[name])
            reader.skip(
                chunk, valid, unreadable, "The time or distance is negative or cannot be read"
            )
        yield rows[valid]


def _stations(chunk: Chunk, side: str, mentions: Mentions) -> Ints:
    """The station at one end of each drive. A bare position becomes a name, matched later."""
    if not chunk.columns.keys() & {f"{side}_station_id", f"{side}_station_name"}:
        place = pc.binary_join_element_wise(chunk[f"{side}_lat"], chunk[f"{side}_lon"], ", ")
        chunk = Chunk(chunk.columns | {f"{side}_station_name": place}, chunk.lines)
    return mentions.number(chunk, side)


def _km(chunk: Chunk, per_unit: float) -> Floats:
    spelled = map_distinct(chunk["distance"], cells.spelled_km, np.float64)
    plain = cells.numbers(chunk["distance"], whole=per_unit < 1) * per_unit
    return np.where(np.isnan(spelled), plain, spelled)


def _says_no_route(cell: str) -> bool:
    return bool(NO_ROUTE.fullmatch(cell.strip().lower()))


def _unit(reader: TableReader, name: str, units: dict[str, float], *likely: str) -> float:
    """The size of a column's unit, from its heading or cells. Else the user must name it."""
    layout = reader.layout
    if name not in layout:
        return 1.0
    if len(named := units.keys() & layout.concepts(name)) == 1:
        return units[named.pop()]
    sample = layout.sample(name)
    if not sample.plain_number if name == "duration" else sample.spelled_distance:
        return 1.0
    column = layout.headings[name]
    choices = " or ".join(f'--map "{name}_{unit}={column}"' for unit in likely)
    raise layout.needs_mapping(
        f"In {reader.name}, “{column}” could be in {' or in '.join(likely)}. Choose with {choices}."
    )


def both_ways(rows: Roads, notes: Notes) -> Roads:
    """The drives with their ways back added, if half of the matrix is empty or zero."""
    is_given = np.any([(rows[m] > 0) & np.isfinite(rows[m]) for m in ("seconds", "km")], axis=0)
    there, back = (
        rows[a].astype(np.int64) << 32 | rows[b]
        for a, b in (("origin", "destination"), ("destination", "origin"))
    )
    if is_given.sum() < LEAST_PAIRS or np.isin(back[is_given], there[is_given]).any():
        return rows
    if not np.array_equal(np.sort(back[is_given]), np.sort(there[~is_given])):
        notes.warn(
            "No pair is given in both directions, so the straight line stands in for each way "
            "back. Add a row for it."
        )
        return rows
    notes.warn("Half of the matrix is empty, so each way back was taken to be like the way there.")
    given, mirrored = rows[is_given], rows[is_given]
    mirrored["origin"], mirrored["destination"] = given["destination"], given["origin"]
    return np.concatenate([given, mirrored])


def plausible_roads(
    rows: Roads, positions: Sequence[Position | None], names: Sequence[str], layout: Layout
) -> Roads:
    """The drives without the values that cannot be right beside the straight line."""
    notes = layout.table.notes
    places = np.array([position or (np.nan, np.nan) for position in positions]).reshape(-1, 2)
    straight = km_between(places[rows["origin"]], places[rows["destination"]])
    no_route = np.zeros(len(rows), bool)
    for measure in (each for each in MEASURES if each.field in layout):
        values = rows[measure.key]
        low, high = measure.too_little(values, straight), measure.too_much(values, straight)
        marked = no_route_markers(values, low, high)
        no_route |= marked
        ordinary = (values > 0) & ~marked & (straight != 0)
        if is_in_wrong_unit(layout, measure, values[ordinary], straight[ordinary]):
            values[:] = np.nan
            continue
        for faulty, fault in ((low, "too short"), (high & ~marked, "too long")):
            notes.warn_of(
                f"{measure.plural} {fault} for the straight line, perhaps in a wrong unit, which "
                "were left out",
                _named(rows[faulty], names),
            )
        values[low | high] = np.nan
    notes.warn_of(
        "Pairs with no route or an impossibly long one, for which the straight line stands in",
        _named(rows[no_route], names),
    )
    is_empty = np.isnan(rows["seconds"]) & np.isnan(rows["km"])
    notes.skip(IMPOSSIBLE, rows["line"][is_empty & no_route])
    notes.skip(MISFIT, rows["line"][is_empty & ~no_route])
    notes.warn_of(
        "Stations left without a road to or from them", (names[n] for n in _cut_off(rows, is_empty))
    )
    return rows[~is_empty]


def _cut_off(rows: Roads, is_empty: Mask) -> list[int]:
    left = rows[~is_empty]
    lacking = [np.setdiff1d(rows[end], left[end]) for end in ("origin", "destination")]
    return np.union1d(*lacking).tolist() if len(left) else []


def _named(rows: Roads, names: Sequence[str]) -> Iterator[str]:
    pairs = rows[["origin", "destination", "line"]].tolist()
    return (f"{names[a]} → {names[b]} (line {line})" for a, b, line in pairs)


def warn_of_repeats(rows: Roads, names: Sequence[str], notes: Notes) -> None:
    keys = rows["origin"].astype(np.int64) * len(names) + rows["destination"]
    distinct, counts = np.unique(keys, return_counts=True)
    values: dict[str, list[str]] = {}
    for a, b, km, secs, _ in rows[np.isin(keys, distinct[counts > 1])].tolist():
        parts = [f"{value:g} {unit}" for value, unit in ((secs, "s"), (km, "km")) if value >= 0]
        values.setdefault(f"{names[a]} → {names[b]}", []).append(" and ".join(parts))
    notes.warn_of(
        "Pairs listed more than once with different values; the last holds all day",
        (
            f"{pair} {len(given)} times ({some_of(given, 4)})"
            for pair, given in values.items()
            if len(set(given)) > 1
        ),
    )

"""Tell apart the kinds of table, and the columns, that are easily mistaken for each other."""

import re

import numpy as np

from ..columns.fields import Kind
from ..columns.samples import Sample
from ..files.tables import Table
from ..values.cells import Floats, fold, number
from ..values.vocabulary import WORDS_BY_CONCEPT, parse_heading
from .layouts import Layout

_TRUCK = "|".join(WORDS_BY_CONCEPT["carrier"].split())
TRUCK_NAME = re.compile(rf"({_TRUCK})([ _#-]*\d+|[ _-]\w)?|\w+ (truck|van)( \d+)?")
VEHICLE_LABELS = ({"vehicle"}, {"vehicle", "id"}, {"vehicle", "name"})


def is_ruled_out(layout: Layout, is_complete: bool) -> bool:
    """Whether the table shows itself to be of another kind, whose columns it may lack."""
    if layout.mapped and is_complete:
        return False
    match layout.kind:
        case Kind.ROADS:
            return _has_rides(layout)
        case Kind.STATIONS:
            return _has_trucks(layout)
        case Kind.DOCKS:
            is_list = layout.has_any("lat", "position") and not repeats_stations(layout)
            return is_list or _has_unread_readings(layout)
        case Kind.STATUS:
            return not is_complete and not _is_history(layout)
    return False


def repeats_stations(layout: Layout) -> bool:
    key = "station_id" if "station_id" in layout else "name"
    cells = layout.sample(key).cells if key in layout else []
    return len(cells) >= 3 and len(cells) >= 1.5 * len(set(cells))


def _has_unread_readings(layout: Layout) -> bool:
    """Whether the table has times of day and an unread count that changes, as status does."""
    is_timed = "date" in layout and not layout.sample("date").day
    return is_timed and any(
        s.small_counts and len(set(s.cells)) > 1 for s in layout.unread.values()
    )


def _has_rides(layout: Layout) -> bool:
    """Whether the table names bikes or holds moments, as trips do and roads do not."""
    headings = [parse_heading(heading).concepts for heading in layout.header]
    names_bikes = any("bike" in each and each & {"id", "number"} for each in headings)
    return names_bikes or any(sample.spelled_moment for sample in layout.samples)


def _has_trucks(layout: Layout) -> bool:
    concepts = layout.header_concepts
    if concepts & {"station", "docks"}:  # a truck's own station, unless the row describes it
        is_bare = "docks" not in concepts and not layout.has_any("name", "lat", "position")
        return is_bare and any(parse_heading(h).concepts == {"carrier"} for h in layout.header)
    names = [
        cell
        for name in layout.repeats("name") + layout.repeats("station_id")
        for cell in layout.sample(name).cells
    ]
    named_as_trucks = sum(bool(TRUCK_NAME.fullmatch(fold(name))) for name in names)
    return (
        bool(concepts & {"carrier", "break"})
        or any(parse_heading(h).concepts in VEHICLE_LABELS for h in layout.header)
        or named_as_trucks >= max(len(layout.rows[:200]) / 2, 1)
        or any(
            "shift" in parse_heading(heading).concepts
            and sample.cells
            and sample.time_of_day + sample.hours
            for heading, sample in zip(layout.header, layout.samples, strict=True)
        )
    )


def is_bare_roster(layout: Layout) -> bool:
    """Whether a table without stations is a roster, going by truck names or days off."""
    if layout.kind != Kind.CARRIERS or layout.has_any("start_station_id", "end_station_id"):
        return False
    names = layout.sample("name").cells if "name" in layout else []
    has_trucks = any(TRUCK_NAME.fullmatch(fold(name)) for name in names)
    return bool(names) and (has_trucks or layout.has_any("works", "is_off"))


def _is_history(layout: Layout) -> bool:
    """Whether a table is a history of status, and not a dated list or dock counts."""
    if not layout.has_any("time", "date"):
        return False
    is_bare = not layout.has_any("lat", "position", "capacity")
    has_stock = layout.has_any("free_docks", "free_e_docks")
    is_timed = "time" in layout and layout.sample("time").moment > 1
    return is_bare or has_stock or (is_timed and repeats_stations(layout))


def is_false_id(layout: Layout, name: str, at: int) -> bool:
    """Whether a column that is headed like a station's id or name holds something else."""
    sample, words = layout.samples[at], parse_heading(layout.header[at])
    if not name.endswith(("station_id", "station_name")) or not sample.cells:
        return False
    are_epochs = sample.epochs and not words.concepts & {"id", "station"}
    if sample.spelled_moment or sample.clock or are_epochs:
        return True
    if name != "station_id" or "station" in words.concepts or "alternative" in words.concepts:
        return False
    if _is_row_key(layout, sample):
        return True
    is_id = "id" in words.concepts and not (name in layout and sample.cells[0] == "0")
    is_only_id = name not in layout and layout.header[at] != "#"
    return sample.is_row_number and not is_id and not is_only_id


def _is_row_key(layout: Layout, sample: Sample) -> bool:
    """A bare `id` is the row's own if stations have another, or repeat where it does not."""
    if len(set(sample.cells)) < len(sample.cells):
        return False
    is_list = layout.kind == Kind.STATIONS
    for at, (other, heading) in enumerate(zip(layout.samples, layout.header, strict=True)):
        concepts = parse_heading(heading).concepts
        is_label = concepts and concepts <= {"station", "id", "number", "name"}
        if other is sample or not is_label or at in layout.marked:
            continue
        is_repeated = len(set(other.cells)) < len(other.cells) / 1.4 and not is_list
        # Old lists have both an `id` and a terminal's number, and trips use either.
        is_own_id = concepts == {"station", "id"} or (
            not is_list and concepts == {"station", "number"}
        )
        if is_repeated or (is_own_id and all(map(str.isdigit, sample.cells))):
            return True
    return False


def may_be_roads(layout: Layout) -> str | None:
    """The last column of numbers, in a table of pairs of stations that holds no times."""
    ends = [(f"{side}_station_id", f"{side}_station_name") for side in ("start", "end")]
    if not all(layout.has_any(*end) for end in ends) or _has_rides(layout):
        return None
    numeric = [at for at, sample in layout.unread.items() if sample.cells and sample.number]
    has_times = "started_at" in layout or any(layout.samples[at].epochs for at in numeric)
    return layout.header[numeric[-1]] if numeric and not has_times else None


def is_wide_history(table: Table) -> bool:
    """Whether a table has times down its side or along its top, and only counts beside them."""
    header, *rows = table.head[:20]
    counts = Sample(cell for row in rows for cell in row.cells[1:])
    if len(header.cells) < 4 or not counts.cells or not counts.small_counts:
        return False
    is_named = any(parse_heading(h).concepts & {"id", "bikes", "docks"} for h in header.cells[1:])
    edges = Sample(header.cells[1:]), Sample(row.cells[0] for row in rows)
    return not is_named and any(edge.spelled_moment for edge in edges)


def correct_stock_columns(layout: Layout) -> None:
    """Reassign a status table's columns where their counts contradict their headings."""
    if layout.kind != Kind.STATUS or "bikes" not in layout:
        return
    is_qualified = parse_heading(layout.headings["bikes"]).unknown_words
    if is_qualified and "classic_bikes" in layout and "bikes" not in layout.mapped:
        if (_values(layout, "bikes") < _values(layout, "classic_bikes")).any():
            # One more type, such as `cargo_bikes`, and not the total.
            layout.lookalikes.add(layout.columns.pop("bikes"))
    elif has_bare_docks(layout) and _docks_are_free(layout):
        layout.columns["free_docks"] = layout.columns.pop("capacity")


def has_bare_docks(layout: Layout) -> bool:
    """Whether a heading like `docks` or `slots` could mean either all docks or the free ones."""
    is_alone = layout.repeats("capacity") == ["capacity"] and "free_docks" not in layout
    if not is_alone or "capacity" in layout.mapped or "total" in fold(layout.headings["capacity"]):
        return False
    return "capacity" not in layout.concepts("capacity")


def _docks_are_free(layout: Layout) -> bool:
    """Whether the docks go down as a station's bikes go up, or are often fewer than they."""
    bikes, docks = _values(layout, "bikes"), _values(layout, "capacity")
    at = layout.columns.get("station_id", layout.columns.get("name", 0))
    stations = [tuple(row.cells[at : at + 1]) for row in layout.rows]
    as_all, as_free = (
        len(set(zip(stations, np.nan_to_num(total).tolist(), strict=True)))
        for total in (docks, docks + bikes)
    )
    return bool(as_free < as_all or (as_free == as_all and (bikes > docks).mean() > 0.2))


def _values(layout: Layout, name: str) -> Floats:
    at = layout.columns[name]
    return np.array([number("".join(row.cells[at : at + 1])) for row in layout.rows])

"""Warn of the columns that were not read, where they look as if they would change a plan.

A warning names the heading and never a cell, which may hold a rider's details.
"""

import re

from ..columns.fields import Kind
from ..columns.samples import Sample
from ..files.json_tables import LIST_MARK
from ..values.cells import fold
from ..values.states import state_of
from ..values.vocabulary import Heading, parse_heading
from .layouts import Layout

TIMES, COUNTS, STATES, DURATIONS = "times", "counts", "states", "durations"
LABELS = {"id", "name", "lat", "lon", "x", "y", "position", "other"}
STOCK = {"bike", "bikes", "docks", "available", "electric", "classic", "capacity", "disabled"}
REMARKS = re.compile(r"note|comm?ent|rema?r|descr|clause|section|source|^(id|name|#|no\.?|)$")
ZONE = re.compile(r"UTC|GMT|(Africa|America|Asia|Australia|Europe|Pacific|Etc|US)/[\w/+-]+")
OFFSET = re.compile(r":\d\d(\.\d+)? ?([-+]\d|Z|UTC)")
LENGTHS = {"duration", "drive", "distance", "seconds", "minutes", "hours", "km", "metres", "miles"}


def warn_of_unread(layout: Layout, zone: str = "") -> None:
    """Warn of each unread column that may matter. The times were read in `zone`."""
    left_out = {name for name, column in layout.mapped.items() if not column}
    for at, sample in layout.unread.items():
        heading = layout.header[at]
        if not sample.cells or _repeats_a_field(layout, sample):
            continue
        words, label = parse_heading(heading), f"“{heading}”" if heading else f"#{at + 1}"
        if any(rule.field in left_out and rule.matches(words) for rule in layout.schema.rules):
            continue
        if layout.kind == Kind.CONTRACT and not REMARKS.search(fold(heading)):
            layout.table.notes.warn_of(
                "Columns that were not read, and limit no rule; only group, bike_kind, weekdays "
                "and hours do",
                [label],
            )
        elif heading.endswith(LIST_MARK) and layout.kind == Kind.STATIONS:
            if not layout.has_any("capacity", "bikes"):
                layout.table.notes.warn_of(
                    "Lists that were not read; if they hold the docks or bikes, give each count a "
                    "key of its own",
                    [label],
                )
        elif _holds_other_zone(layout, sample, zone):
            layout.table.notes.warn(
                f"The time zone in {label} was not read. For trips and readings, give it as "
                "--file-timezone; write other times in the system's zone."
            )
        elif holds := _what_matters(layout, heading, sample):
            layout.table.notes.warn_of(
                f"Columns of {holds} that were not read; name them with --map if they matter",
                [label],
            )


def _holds_other_zone(layout: Layout, sample: Sample, zone: str) -> bool:
    """Whether a column names another time zone, for times that have no offset."""
    timed = [layout.sample(name) for name in ("time", "started_at") if name in layout]
    is_absolute = any(each.epochs or OFFSET.search("".join(each.cells[:1])) for each in timed)
    is_other = ZONE.fullmatch(sample.cells[0]) and sample.cells[0] != zone
    return bool(is_other and (timed or layout.schema.typed) and not is_absolute)


def _is_state_flag(heading: str, sample: Sample) -> bool:
    """Whether a column has both yes and no, under a heading like `locked`."""
    is_state = state_of(re.sub(r"(?i)^is[ _]", "", heading)) is not None
    return is_state and len(set(sample.cells)) > 1 and bool(sample.flag)


def _repeats_a_field(layout: Layout, sample: Sample) -> bool:
    is_varied = len(set(sample.cells)) > 2
    return is_varied and any(sample.cells == layout.sample(name).cells for name in layout.columns)


def _what_matters(layout: Layout, heading: str, sample: Sample) -> str | None:
    words = parse_heading(heading)
    if layout.kind == Kind.TRIPS:
        return _in_trips(layout, words, sample)
    if _is_state_flag(heading, sample) or _holds_states(words, sample):
        return STATES
    is_quantity = sample.number and not sample.is_row_number and not words.concepts & LABELS
    if layout.kind == Kind.ROADS:
        if sample.clock or sample.spelled_moment or words.concepts & {"time", "weekdays"}:
            return TIMES
        return DURATIONS if sample.duration and words.concepts & LENGTHS else None
    if layout.schema.typed:
        return _in_typed_list(words, sample, bool(is_quantity))
    if layout.kind == Kind.STATUS and sample.clock:
        return TIMES
    is_stock = words.concepts & STOCK or (layout.kind == Kind.STATUS and not words.concepts)
    return COUNTS if is_quantity and sample.small_counts and is_stock else None


def _holds_states(words: Heading, sample: Sample) -> bool:
    # Yes and no may be about anything, such as a kiosk. “Closed” is always a state.
    return sample.state_words or (
        words.is_state and (bool(sample.flag) or "reported" in words.concepts)
    )


def _in_typed_list(words: Heading, sample: Sample, is_quantity: bool) -> str | None:
    if sample.clock or sample.hours or (sample.date and not sample.number) or sample.weekdays:
        return TIMES
    if sample.duration and (words.concepts & LENGTHS or not sample.plain_number):
        return DURATIONS
    if words.concepts & {"shift", "break"}:
        return TIMES
    if sample.flag and not sample.number:
        return STATES
    is_label = words == Heading(frozenset({"number"}), 0) or not sample.small_counts
    return COUNTS if is_quantity and not is_label else None


def _in_trips(layout: Layout, words: Heading, sample: Sample) -> str | None:
    # Most of an export's other columns are about the bike or the rider, and rightly unread.
    if "other" in words.concepts:
        return None
    if words.concepts and words.concepts <= {"count", "trip", "number"} and sample.small_counts:
        is_count = len(set(sample.cells)) > 1 and not sample.is_row_number
        return COUNTS if is_count and words.concepts != {"number"} else None  # a row is one ride
    if words.is_state and len(set(sample.cells)) > 1:
        return STATES  # cancelled rides, perhaps
    is_timed = sample.spelled_moment or sample.clock
    return TIMES if is_timed and "ended_at" not in layout else None

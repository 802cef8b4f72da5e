"""Try each possible header with each kind of table, and take the pair that explains most.

That pair wins even if it lacks a column that it needs: the table is then refused, and not read as
the next best kind.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from ingest.errors import ImportRefused, NotData
from stations.plurals import some_of

from .. import limits
from ..columns.fields import SCHEMAS, UNIT_FIELDS, Kind
from ..columns.mappings import Mappings
from ..columns.marks import FIRST, LAST
from ..columns.samples import Sample
from ..files.headers import possible_headers
from ..files.matrices import CELLS
from ..files.tables import Table, many_columns
from ..values.vocabulary import parse_heading
from . import lookalikes, move_logs
from .layouts import Layout

WITHOUT_CUE = 2  # so many columns fewer count for a kind none of whose cues is in the header


class Match(NamedTuple):
    score: int
    field: str
    column: int


def detect_layout(table: Table, mappings: Mappings) -> Layout:
    if not table.head:
        raise NotData(f"{table.name} is empty. Export it again.")
    for row in table.head:
        if row.filled_width > limits.COLUMNS:
            raise many_columns(table.name, row.line, limits.COLUMNS)
    layout = _best_layout(list(_possible_layouts(table, mappings)))
    if (layout is None or _missing_fields(layout)) and lookalikes.is_wide_history(table):
        raise NotData(
            f"{table.name} has a column for each station or each time. If it is status, write a "
            "row for each reading, with station_id, time and bikes."
        )
    if layout is None:
        raise NotData(f"{table.name} has no header row. Add one that names the columns.")
    if not layout.rows:
        raise NotData(f"{table.name} has no rows below its header. Export it again.")
    for name in ("started_at", "ended_at", "time"):
        if name in layout and layout.sample(name).lost_hours:
            raise lost_hours(layout, name, "only minutes and seconds are left")
    if missing := _missing_fields(layout):
        raise _unrecognised(layout) if len(layout.columns) < 2 else _incomplete(layout, missing)
    _refuse_ties(layout)
    if layout.kind == Kind.MOVES:
        move_logs.refuse_riders(layout)
    return layout


def _best_layout(layouts: list[Layout]) -> Layout | None:
    if not layouts:
        return None
    log = max((each for each in layouts if each.kind == Kind.MOVES), key=_score)
    other = max((each for each in layouts if each.kind != Kind.MOVES), key=_score)
    if other.kind == Kind.CARRIERS and move_logs.are_rides_of_bikes(log, other):
        other = max((each for each in layouts if each.kind == Kind.TRIPS), key=_score)
    is_log = move_logs.is_log(log, not _missing_fields(log), other, not _missing_fields(other))
    return log if is_log else other


def _possible_layouts(table: Table, mappings: Mappings) -> Iterator[Layout]:
    for header, rows in possible_headers(table.head):
        columns = zip_longest(header, *(row.cells for row in rows), fillvalue="")
        samples = [Sample(column[1:]) for column in columns][: len(header)]
        for kind in SCHEMAS:
            layout = Layout(table, kind, header, rows, samples)
            _match_columns(layout, settled=_map_columns(layout, mappings))
            lookalikes.correct_stock_columns(layout)
            if kind == Kind.MOVES:
                move_logs.settle_columns(layout)
            yield layout


def _map_columns(layout: Layout, mappings: Mappings) -> set[str]:
    """Take the columns that the user named, and give their fields and those to leave unread."""
    settled = set()
    for name, at in mappings.for_header(layout.header).items():
        if name not in layout.schema.fields:
            continue
        layout.mapped[name] = "" if at is None else layout.header[at] or f"#{at + 1}"
        if name in UNIT_FIELDS:
            name, unit = UNIT_FIELDS[name]
            layout.units[name] = unit
        settled.add(name)
        if at is not None:
            layout.columns[name] = at
    return settled


def _match_columns(layout: Layout, settled: set[str]) -> None:
    """Give each field a column that is still free, the best match first."""
    for at, name in layout.schema.series(layout.header, layout.samples).items():
        if name not in settled and at not in layout.columns.values():
            _add_repeat(layout, name, at)
    scores: dict[str, int] = {}
    for score, name, at in _matches(layout):
        if name in settled or at in layout.columns.values():
            continue
        if lookalikes.is_false_id(layout, name, at):
            layout.lookalikes.update([at] if name == "station_id" else [])
        elif name not in layout:
            layout.columns[name], scores[name] = at, score
        elif name in layout.schema.aliases:
            if layout.samples[at].is_as_varied_as(layout.sample(name)):
                _add_repeat(layout, name, at)
        elif name in (*layout.schema.repeatable, *layout.schema.marked):
            _add_repeat(layout, name, at)
        elif score == scores[name] != FIRST:
            layout.ties.setdefault(name, at)
        if score in (FIRST, LAST) and at in layout.columns.values():
            layout.marked.add(at)


def _add_repeat(layout: Layout, name: str, at: int) -> None:
    count = len(layout.repeats(name))
    layout.columns[f"{name}_{count + 1}" if count else name] = at


def _matches(layout: Layout) -> list[Match]:
    """Each pair of a field and a column that fits it, best first. An English name leads."""
    concepts = layout.header_concepts
    rules = [rule for rule in layout.schema.rules if rule.applies(concepts)]
    matches = [
        Match(score, rule.field, at)
        for at, heading in enumerate(layout.header)
        for rule in rules
        if (score := rule.score(parse_heading(heading), layout.samples[at])) is not None
    ]
    matches += [
        Match(mark.rank, mark.field, at)
        for at, sample in enumerate(layout.samples)
        for mark in layout.schema.marks
        if mark.matches(layout.header, at, sample)
    ]
    return sorted(matches, key=lambda m: (-m.score, "name" not in layout.header[m.column].lower()))


def _score(layout: Layout) -> tuple[int, bool]:
    """How many columns a layout explains, and whether it has every field that it needs."""
    explained = len(layout.lookalikes.union(layout.columns.values()) - layout.marked)
    explained += len(layout.mapped)
    is_complete = not _missing_fields(layout)
    if lookalikes.is_ruled_out(layout, is_complete):
        return 0, False
    return explained - WITHOUT_CUE * _lacks_cue(layout), is_complete


def _lacks_cue(layout: Layout) -> bool:
    cues = layout.schema.cues
    is_known = layout.mapped or lookalikes.is_bare_roster(layout)
    return bool(cues) and not is_known and layout.header_concepts.isdisjoint(cues)


def _missing_fields(layout: Layout) -> list[str]:
    schema = layout.schema
    missing = [group[0] for group in schema.required if not layout.has_any(*group)]
    for pair in schema.pairs:
        if layout.has_any(*pair):
            missing += [name for name in pair if name not in layout]
    for clock, date in (("started_at", "start_date"), ("time", "date")):
        if layout.holds_clock_times(clock) and date not in layout:
            missing.append(date)
    # A column that is named for the end but holds no times must not pass for an absent one.
    if "end_date" in layout and "ended_at" in schema.fields and "ended_at" not in layout:
        missing.append("ended_at")
    if layout.kind == Kind.MOVES:
        missing += move_logs.missing_partners(layout)
    return list(dict.fromkeys(missing))


def lost_hours(layout: Layout, name: str, sign: str) -> ImportRefused:
    return ImportRefused(
        f"In {layout.table.name}, the times in “{layout.headings[name]}” have lost their hour: "
        f"{sign}. A spreadsheet saves times as it shows them. Import the original file, or set "
        "the column's format to a full date and time and save it again."
    )


def _unrecognised(layout: Layout) -> NotData:
    *kinds, last = SCHEMAS
    return NotData(
        f"{layout.table.name} is not recognised as {', '.join(kinds)} or {last}. "
        f"Its columns are: {_listed(layout)}. Name them with --map FIELD=COLUMN, such as "
        "--map started_at=COLUMN.",
        option="mapping",
        header=layout.header,
    )


def _incomplete(layout: Layout, missing: list[str]) -> ImportRefused:
    misfit = _misfit(layout, missing)
    hint = f" The column “{misfit}” has a fitting name, but not such values." if misfit else ""
    options = " ".join(f"--map {field}=COLUMN" for field in missing)
    if not misfit and (column := lookalikes.may_be_roads(layout)):
        return _without_measure(layout, column)
    return layout.needs_mapping(
        f"{layout.table.name} looks like {layout.kind} but has no column for "
        f"{' or '.join(missing)}.{hint} Its columns are: {_listed(layout)}. "
        f"Add it, or name it with {options}."
    )


def _without_measure(layout: Layout, column: str) -> ImportRefused:
    options = f'--map "distance_m={column}" or --map "duration_seconds={column}", or another unit'
    if column == CELLS:
        cause = "has a column for each station, but does not say what its cells measure"
    else:
        cause = "may be roads, but no column is headed as a time or a distance"
        options += ". If it holds trips, name their times with --map started_at=COLUMN"
    return layout.needs_mapping(f"{layout.table.name} {cause}. Choose with {options}.")


def _misfit(layout: Layout, missing: list[str]) -> str | None:
    """The heading that names a missing field but has unfitting values, if there is one."""
    for at, heading in enumerate(layout.header):
        for rule in layout.schema.rules:
            is_free = at not in layout.columns.values() or rule.field.endswith("_at")
            if is_free and rule.field in missing and rule.matches(parse_heading(heading)):
                return heading
    return None


def _listed(layout: Layout) -> str:
    return some_of(filter(None, layout.header), 30)


def _refuse_ties(layout: Layout) -> None:
    """Ask the user to choose if two different columns fit a needed field equally well."""
    for name, other in layout.ties.items():
        is_unread = other not in layout.columns.values()
        differs = layout.samples[other].cells != layout.sample(name).cells
        if is_unread and differs and _is_needed(layout, name):
            chosen = layout.columns[name]
            same_heading = layout.header[chosen] == layout.header[other]
            first, second = (
                f"#{at + 1}" if same_heading else layout.header[at] for at in (chosen, other)
            )
            raise layout.needs_mapping(
                f"In {layout.table.name}, both “{first}” and “{second}” could be {name}, and they "
                f'differ. Choose with --map "{name}={first}" or --map "{name}={second}".'
            )


def _is_needed(layout: Layout, name: str) -> bool:
    """Whether a field is required and has no better stand-in, as an id is for a name."""
    better = {
        "duration": "ended_at",
        "start_station_name": "start_station_id",
        "end_station_name": "end_station_id",
    }
    is_required = any(name in group for group in layout.schema.required)
    return is_required and better.get(name, "") not in layout

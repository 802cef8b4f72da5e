"""Find a table's header, its kind, and the column of each field."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest

from ingest.errors import ImportRefused, NotData
from ingest.readers.fields import FIELDS_BY_KIND, PAIRS, REQUIRED, RULES, UNIT_FIELDS, Kind
from ingest.readers.mappings import Mappings
from ingest.readers.notes import some_of
from ingest.readers.samples import Sample
from ingest.readers.tables import SHIFTED, Chunk, Row, Shape, Table
from ingest.readers.vocabulary import meaning_of

ROWS_ABOVE_HEADER = 30
ROWS_IN_HEADER = 6
VALUE = re.compile(r"[-+]?\d[\d\s.,:/TZ+-]*")
# In a station list every id and name is an alias, and docks may be counted by type.
REPEATABLE = ("station_id", "name", "capacity")
FLEET_IDEAS = {"carrier", "capacity", "shift", "break"}


@dataclass
class Layout:
    table: Table
    kind: Kind
    header: list[str]
    rows: list[Row]  # the first below the header
    samples: list[Sample]
    columns: dict[str, int] = field(default_factory=dict)
    by_hand: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rivals: dict[str, int] = field(default_factory=dict)  # columns that fit a field equally well

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def described(self) -> dict[str, str]:
        names = sorted(self.columns, key=self.columns.__getitem__)
        return {name: self.header[self.columns[name]] for name in names}

    def sample(self, name: str) -> Sample:
        return self.samples[self.columns[name]]

    def ideas(self, name: str) -> frozenset[str]:
        """What the field's heading says, such as its unit."""
        if name in self.units:
            return frozenset({self.units[name]})
        return meaning_of(self.header[self.columns[name]]).ideas

    def repeats(self, name: str) -> list[str]:
        """The field and its further columns, which are named `name_2` and so on."""
        return [other for other in self.columns if re.fullmatch(rf"{name}(_\d+)?", other)]

    def chunks(self, *only: str) -> Iterator[Chunk]:
        """Reading `only` some fields is a look ahead, and notes no skipped rows."""
        columns = {name: at for name, at in self.columns.items() if not only or name in only}
        for chunk in self.table.chunks(self._shape(columns)):
            if not only:
                self.table.notes.skip(SHIFTED, chunk.shifted)
            if len(chunk.lines):
                yield chunk

    def _shape(self, columns: dict[str, int]) -> Shape:
        named = max(at for at, heading in enumerate(self.header) if heading) + 1
        named = max(named, *(at + 1 for at in self.columns.values()))
        widths = Counter(len(row.cells) for row in self.rows)
        usual = max(widths, key=lambda width: (widths[width], width == len(self.header)))
        # Some writers leave out the empty cells at the end of a row, or add some.
        always_filled = min(_filled_width(r) for r in self.rows if len(r.cells) == usual)
        if self.kind == Kind.CARRIERS:
            always_filled = 1  # typed by hand, and every value is checked
        common = {width for width, n in widths.items() if n > 1 and n >= len(self.rows) / 5}
        others = {*range(always_filled, named + 1), len(self.header), *common}
        spilling = sum(_filled_width(row) > named for row in self.rows)
        padding_from = named if spilling <= len(self.rows) / 2 else None
        if padding_from is None and usual > len(self.header):
            raise ImportRefused(
                f"{self.table.name} has {len(self.header)} headings but {usual} cells in most "
                "rows. Give every column a heading, and quote the cells that hold the separator."
            )
        last = self.samples[named - 1]
        ends_in_number = bool(last.cells) and last.plain_number
        return Shape(
            self.rows[0].line, columns, usual, frozenset(others), padding_from, ends_in_number
        )


def _filled_width(row: Row) -> int:
    return max((at + 1 for at, cell in enumerate(row.cells) if cell.strip()), default=0)


def understand(table: Table, mappings: Mappings) -> Layout:
    """Of every reading of the header, the one that explains the most columns."""
    layouts = []
    for header, rows in _possible_headers(table.head):
        cells = zip_longest(header, *(row.cells for row in rows), fillvalue="")
        samples = [Sample(column[1:]) for column in cells][: len(header)]
        for kind in RULES:
            layouts.append(_assign(Layout(table, kind, header, rows, samples), mappings))
    if not layouts:
        raise NotData(
            f"{table.name} has no header row. Add one that names the columns."
            if table.head
            else f"{table.name} is empty. Export it again."
        )
    best = max(layouts, key=_merit)
    if not best.rows:
        raise NotData(f"{table.name} has no rows below its header. Export it again.")
    if missing := _missing(best):
        raise _incomplete(best, missing)
    _refuse_rivals(best)
    return best


def _possible_headers(head: list[Row]) -> Iterator[tuple[list[str], list[Row]]]:
    """Each early row of words: alone, and joined to the rows of words below it."""
    for top, row in enumerate(head[:ROWS_ABOVE_HEADER]):
        cells = [" ".join(cell.split()) for cell in row.cells]
        if 3 * sum(bool(VALUE.fullmatch(cell)) for cell in cells) >= sum(map(bool, cells)):
            continue
        yield cells, head[top + 1 :]
        # A merged cell of a spreadsheet stands over the empty ones to its right.
        spread = list(accumulate(cells, _own_or_left))
        for bottom in range(top + 1, min(top + ROWS_IN_HEADER, len(head))):
            if re.search(r"\d", "".join(head[bottom].cells)):
                break
            cells, spread = (_stacked(upper, head[bottom].cells) for upper in (cells, spread))
            yield cells, head[bottom + 1 :]
            yield spread, head[bottom + 1 :]


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    return [" ".join(f"{a} {b}".split()) for a, b in zip_longest(upper, lower, fillvalue="")]


def _assign(layout: Layout, mappings: Mappings) -> Layout:
    """Columns named by hand come first; then each field takes its best free column."""
    settled = set()
    for name, at in mappings.for_header(layout.header).items():
        if name in FIELDS_BY_KIND[layout.kind]:
            layout.by_hand[name] = "" if at is None else layout.header[at] or f"#{at + 1}"
            if name in UNIT_FIELDS:
                name, unit = UNIT_FIELDS[name]
                layout.units[name] = unit
            settled.add(name)
            if at is not None:
                layout.columns[name] = at
    scores: dict[str, int] = {}
    for score, name, at in _candidates(layout):
        if name in settled or at in layout.columns.values():
            continue
        if name not in layout:
            layout.columns[name], scores[name] = at, score
        elif name in REPEATABLE and layout.kind in (Kind.STATIONS, Kind.STATUS):
            if name == "capacity" or layout.samples[at].is_as_varied_as(layout.sample(name)):
                layout.columns[f"{name}_{len(layout.repeats(name)) + 1}"] = at
        elif score == scores[name]:
            layout.rivals.setdefault(name, at)
    return layout


def _candidates(layout: Layout) -> list[tuple[int, str, int]]:
    rules = [rule for rule in RULES[layout.kind] if rule.unless not in _ideas(layout)]
    found = [
        (score, rule.field, at)
        for at, heading in enumerate(layout.header)
        for rule in rules
        if (score := rule.score(meaning_of(heading), layout.samples[at])) is not None
    ]

    def precedence(candidate: tuple[int, str, int]) -> tuple[int, bool]:
        """Of a list's names in several languages, the English one leads."""
        score, _, at = candidate
        return -score, "name" not in layout.header[at].lower()

    return sorted(found, key=precedence)


def _ideas(layout: Layout) -> set[str]:
    return {idea for heading in layout.header for idea in meaning_of(heading).ideas}


def _merit(layout: Layout) -> tuple[int, bool]:
    explained = len(layout.columns) + len(layout.by_hand)
    if layout.kind == Kind.ROADS and any(sample.spelled_moment for sample in layout.samples):
        explained = 0  # trips whose times were not recognised
    if layout.kind == Kind.CARRIERS and not _ideas(layout) & FLEET_IDEAS and not layout.by_hand:
        explained -= 2  # trips, too, have a vehicle, two times and two stations
    if layout.kind == Kind.STATUS and _missing(layout):
        is_dated = "time" in layout or "date" in layout
        if not is_dated or any(name in layout for name in ("lat", "position", "capacity")):
            explained = 0  # a station list with a date or a flag
    return explained, not _missing(layout)


def _missing(layout: Layout) -> list[str]:
    groups = [group.split() for group in REQUIRED[layout.kind]]
    missing = [group[0] for group in groups if not any(name in layout for name in group)]
    for pair in PAIRS:
        if any(name in layout for name in pair):
            missing += [name for name in pair if name not in layout and name not in missing]
    for clock, date in (("started_at", "start_date"), ("time", "date")):
        if clock in layout and date not in layout and holds_clock_times(layout, clock):
            missing.append(date)
    # A column that is named for the end but holds no times must not pass for an absent one.
    if layout.kind == Kind.TRIPS and "ended_at" not in layout and "end_date" in layout:
        missing = list(dict.fromkeys([*missing, "ended_at"]))
    return missing


def holds_clock_times(layout: Layout, name: str) -> bool:
    """Whether the field's dates stand in another column."""
    sample = layout.sample(name)
    return bool(sample.cells and sample.clock)


def _incomplete(layout: Layout, missing: list[str]) -> ImportRefused:
    name, columns = layout.table.name, some_of(filter(None, layout.header), 30)
    if len(layout.columns) < 2:
        return NotData(
            f"{name} is not recognised as trips, stations, dock counts, status, carriers or roads. "
            f"Its columns are: {columns}. Name them with --map FIELD=COLUMN, such as "
            "--map started_at=COLUMN.",
            option="mapping",
            header=layout.header,
        )
    misfits = [
        f" The column “{heading}” has a fitting name, but not such values."
        for at, heading in enumerate(layout.header)
        for rule in RULES[layout.kind]
        if rule.field in missing and rule.fits_words(meaning_of(heading))
        if at not in layout.columns.values() or rule.field.endswith("_at")
    ]
    options = " ".join(f"--map {field}=COLUMN" for field in missing)
    return ImportRefused(
        f"{name} looks like {layout.kind} but has no column for {' or '.join(missing)}."
        f"{''.join(misfits[:1])} Its columns are: {columns}. Add it, or name it with {options}.",
        option="mapping",
        header=layout.header,
    )


def _refuse_rivals(layout: Layout) -> None:
    required = " ".join(REQUIRED[layout.kind]).split()
    for name, rival in layout.rivals.items():
        matters = name in required and not (name == "duration" and "ended_at" in layout)
        matters &= (
            name.replace("_name", "_id") == name or name.replace("_name", "_id") not in layout
        )
        differs = layout.samples[rival].cells != layout.sample(name).cells
        if matters and differs and rival not in layout.columns.values():
            chosen = layout.columns[name]
            first, second = (
                f"#{at + 1}" if layout.header[chosen] == layout.header[rival] else layout.header[at]
                for at in (chosen, rival)
            )
            raise ImportRefused(
                f"In {layout.table.name}, both “{first}” and “{second}” could be {name}, and they "
                f'differ. Choose with --map "{name}={first}" or --map "{name}={second}".',
                option="mapping",
                header=layout.header,
            )

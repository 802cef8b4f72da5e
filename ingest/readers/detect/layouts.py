"""A table's layout: its kind, its header, and the column of each field."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from ingest.errors import ImportRefused
from stations.plurals import counted

from ..columns.fields import SCHEMAS, Kind, Schema
from ..columns.samples import Sample
from ..files.tables import SHIFTED, Chunk, Row, Shape, Table
from ..values.vocabulary import parse_heading


@dataclass
class Layout:
    table: Table
    kind: Kind
    header: list[str]
    rows: list[Row]  # the first below the header
    samples: list[Sample]  # by column
    columns: dict[str, int] = field(default_factory=dict)  # field -> position
    mapped: dict[str, str] = field(default_factory=dict)  # field -> heading, as --map gave it
    units: dict[str, str] = field(default_factory=dict)  # field -> unit, as --map gave it
    ties: dict[str, int] = field(default_factory=dict)  # field -> a column that fits as well
    lookalikes: set[int] = field(default_factory=set)  # columns that only look like a field
    marked: set[int] = field(default_factory=set)  # columns that a `Mark` took

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def has_any(self, *names: str) -> bool:
        return any(name in self.columns for name in names)

    @property
    def schema(self) -> Schema:
        return SCHEMAS[self.kind]

    @property
    def headings(self) -> dict[str, str]:
        """The heading of each field, in the order of the file."""
        names = sorted(self.columns, key=self.columns.__getitem__)
        return {name: self.header[self.columns[name]] for name in names}

    @property
    def header_concepts(self) -> set[str]:
        return {concept for heading in self.header for concept in parse_heading(heading).concepts}

    def concepts(self, name: str) -> frozenset[str]:
        """What the field's heading says, such as its unit."""
        if name in self.units:
            return frozenset({self.units[name]})
        return parse_heading(self.header[self.columns[name]]).concepts

    def sample(self, name: str) -> Sample:
        return self.samples[self.columns[name]]

    @property
    def unread(self) -> dict[int, Sample]:
        """The columns that no field has taken, by position."""
        return {at: s for at, s in enumerate(self.samples) if at not in self.columns.values()}

    def holds_clock_times(self, name: str) -> bool:
        """Whether the field has times without dates, which then stand in another column."""
        if name not in self or not self.sample(name).cells:
            return False
        return self.sample(name).clock or (self.kind == Kind.MOVES and self.sample(name).bare_clock)

    def repeats(self, name: str) -> list[str]:
        """The field and its further columns, which are named `name_2` and so on."""
        return [other for other in self.columns if re.fullmatch(rf"{name}(_\d+)?", other)]

    def needs_mapping(self, message: str) -> ImportRefused:
        """A refusal that the user can settle by saying what the columns hold."""
        return ImportRefused(message, option="mapping", header=self.header)

    def chunks(self, *only: str) -> Iterator[Chunk]:
        """The table's rows. Asking for `only` some fields is a look ahead, and notes no skips."""
        columns = {name: at for name, at in self.columns.items() if not only or name in only}
        for chunk in self.table.chunks(self._shape(columns)):
            if not only:
                self.table.notes.skip(SHIFTED, chunk.shifted)
            if len(chunk.lines):
                yield chunk

    def _shape(self, columns: dict[str, int]) -> Shape:
        """What a row looks like when none of its cells has shifted, going by the first rows."""
        last = self.samples[self._named_width - 1]
        return Shape(
            first_line=self.rows[0].line,
            columns=columns,
            width=self._usual_width,
            other_widths=self._other_widths(),
            padding_from=self._padding_from(),
            ends_in_number=bool(last.cells) and last.plain_number,
        )

    @property
    def _named_width(self) -> int:
        """The number of columns up to the last that has a heading or a field."""
        named = [at for at, heading in enumerate(self.header) if heading]
        return max([*named, *self.columns.values()]) + 1

    @property
    def _usual_width(self) -> int:
        widths = Counter(len(row.cells) for row in self.rows)
        return max(widths, key=lambda width: (widths[width], width == len(self.header)))

    def _other_widths(self) -> frozenset[int]:
        """The further widths that a sound row may have, as writers drop or add empty cells."""
        usual = self._usual_width
        always_filled = min(row.filled_width for row in self.rows if len(row.cells) == usual)
        shortest = 1 if self.schema.typed else always_filled
        widths = Counter(len(row.cells) for row in self.rows)
        common = {width for width, n in widths.items() if n > 1 and n >= len(self.rows) / 5}
        return frozenset({*range(shortest, self._named_width + 1), len(self.header), *common})

    def _padding_from(self) -> int | None:
        """The first of the headless columns at the end, or None if most rows fill them."""
        named = self._named_width
        if sum(row.filled_width > named for row in self.rows) <= len(self.rows) / 2:
            return named
        if self._usual_width > len(self.header):
            raise ImportRefused(
                f"{self.table.name} has {counted(len(self.header), 'heading')} but "
                f"{self._usual_width} cells in most rows. Give every column a heading, and quote "
                "the cells that hold the separator."
            )
        return None

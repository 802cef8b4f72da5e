"""Rows and columns of text, whatever format they came in."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from ingest.errors import ImportRefused

from .. import limits
from ..notes import Notes
from ..values.cells import Column, Ints, Mask, column_of, number

HEAD_ROWS = 1_000
CHUNK_ROWS = 50_000
SHIFTED = "The row has more or fewer cells than the header, so its columns are shifted"


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_blank(self) -> bool:
        return not "".join(self.cells).strip()

    @property
    def filled_width(self) -> int:
        return max((at + 1 for at, cell in enumerate(self.cells) if cell.strip()), default=0)


@dataclass(frozen=True)
class Shape:
    """Which part of a table to read, and what a valid row looks like."""

    first_line: int
    columns: Mapping[str, int]
    width: int  # of most rows
    other_widths: frozenset[int] = frozenset()
    padding_from: int | None = None  # a value from this column on has been pushed there
    ends_in_number: bool = False  # then words in the padding are a remark, not a pushed value

    def fits(self, cells: list[str]) -> bool:
        if len(cells) != self.width and len(cells) not in self.other_widths:
            return False
        spilled = "".join(cells[self.padding_from :]).strip() if self.padding_from else ""
        return not spilled or (self.ends_in_number and math.isnan(number(spilled)))


@dataclass
class Chunk:
    """Some rows of a table, with the wanted columns by field."""

    columns: dict[str, Column]
    lines: Ints
    shifted: list[int] = field(default_factory=list)
    fraction: float = 0.0  # of the table, read so far

    @classmethod
    def of(cls, rows: list[Row], positions: Mapping[str, int]) -> "Chunk":
        columns = {
            name: column_of([cells[at] if at < len(cells) else "" for _, cells in rows])
            for name, at in positions.items()
        }
        return cls(columns, np.array([row.line for row in rows], np.int64))

    def __getitem__(self, name: str) -> Column:
        """A field's column, which is all empty cells if the table lacks it."""
        return self.columns[name] if name in self.columns else column_of([""] * len(self.lines))

    def filter(self, rows: Mask) -> "Chunk":
        if rows.all():
            return self
        return Chunk({name: c.filter(rows) for name, c in self.columns.items()}, self.lines[rows])


@dataclass
class Table:
    name: str
    head: list[Row]  # the first rows that are not blank
    chunks: Callable[[Shape], Iterator[Chunk]]
    notes: Notes


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, datetime | time) else str(value)


def chunk_of(rows: Iterable[Row], shape: Shape) -> Chunk:
    valid, shifted = [], []
    for row in rows:
        if row.line < shape.first_line or row.is_blank:
            continue
        if shape.fits(row.cells):
            valid.append(row)
        else:
            shifted.append(row.line)
    return replace(Chunk.of(valid, shape.columns), shifted=shifted)


def table_of_rows(name: str, rows: Callable[[], Iterator[Row]], total: int, notes: Notes) -> Table:
    """A table from a format in which cells cannot shift, such as a sheet."""

    def checked() -> Iterator[Row]:
        return (check_limits(name, row) for row in rows())

    head = list(islice((row for row in checked() if not row.is_blank), HEAD_ROWS))
    width = max((len(row.cells) for row in head), default=0)

    def padded(row: Row) -> Row:
        return Row(row.line, (row.cells + [""] * width)[:width])

    def chunks(shape: Shape) -> Iterator[Chunk]:
        remaining = checked()
        while batch := list(islice(remaining, CHUNK_ROWS)):
            chunk = chunk_of(map(padded, batch), shape)
            chunk.fraction = min(batch[-1].line / max(total, 1), 1)
            yield chunk

    return Table(name, [padded(row) for row in head], chunks, notes)


def check_limits(name: str, row: Row) -> Row:
    if len(row.cells) > limits.MATRIX_COLUMNS and any(row.cells[limits.MATRIX_COLUMNS :]):
        raise many_columns(name, row.line, limits.MATRIX_COLUMNS)
    if max(map(len, row.cells), default=0) > limits.CELL_CHARACTERS:
        raise long_cell(name, row.line)
    return row


def many_columns(name: str, line: int, limit: int) -> ImportRefused:
    return ImportRefused(
        f"{name}, line {line}, has more than the limit of {limit:,} columns. "
        "Export only the columns that are needed."
    )


def long_cell(name: str, line: int) -> ImportRefused:
    return ImportRefused(
        f"{name}, line {line}, has a cell longer than the limit of "
        f"{limits.CELL_CHARACTERS:,} characters. Export the file without that column."
    )

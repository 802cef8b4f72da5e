"""Reshape square road matrices and OSRM's tables into a row for each pair of stations."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ingest.errors import ImportRefused

from ..columns.samples import Sample
from ..notes import Notes
from ..values.cells import Column, clean, column_of, number
from ..values.vocabulary import parse_heading
from .headers import ROWS_ABOVE_HEADER
from .tables import HEAD_ROWS, SHIFTED, Chunk, Row, Shape, Table, cell_text, table_of_rows

CELLS = "cells"  # the heading, for --map, of a square matrix's values
UNITS = {"seconds", "minutes", "hours", "km", "metres", "miles"}
ROWS_AT_ONCE = 50
OTHER_ROUTERS = ("sources_to_targets", "origin_addresses")  # Valhalla and Google
TRANSPOSED = re.compile(r"\W*(to|dest\w*) ?\\ ?(from|orig)", re.IGNORECASE)  # a corner cell
OSRM_MEASURES = {"durations": "duration_seconds", "distances": "distance_m"}


def is_osrm_table(content: dict[str, Any]) -> bool:
    """Whether JSON is OSRM's table, or another router's that `osrm_table` refuses with advice."""
    return any(isinstance(content.get(key), list) for key in (*OSRM_MEASURES, *OTHER_ROUTERS))


def osrm_table(name: str, content: dict[str, Any], notes: Notes) -> Table:
    """A row for each pair in an answer of OSRM's table service, with positions for stations."""
    measures = {key: content[key] for key in OSRM_MEASURES if content.get(key)}
    try:
        sources, destinations = (
            [[str(point["location"][1]), str(point["location"][0])] for point in content[key]]
            for key in ("sources", "destinations")
        )
        shapes = {(len(matrix), len(row)) for matrix in measures.values() for row in matrix}
    except (LookupError, TypeError):
        shapes = set()
    if not shapes or shapes != {(len(sources), len(destinations))}:
        raise ImportRefused(
            f"{name} is a router's table, but not OSRM's with a location for each row and column. "
            "Ask OSRM for it without skip_waypoints, or write a row for each pair of stations."
        )

    def rows() -> Iterator[Row]:
        ends = ["start_lat", "start_lon", "end_lat", "end_lon"]
        yield Row(0, ends + [OSRM_MEASURES[key] for key in measures])
        for a, source in enumerate(sources):
            for b, destination in enumerate(destinations):
                values = [cell_text(matrix[a][b]) for matrix in measures.values()]
                yield Row(a + 1, [*source, *destination, *values])

    return table_of_rows(name, rows, len(sources), notes)


def unpivoted(table: Table) -> Table | None:
    """A row for each pair, or None unless the table's rows are labelled like its columns."""
    for top, header in enumerate(table.head[:ROWS_ABOVE_HEADER]):
        rows = table.head[top + 1 :]
        if (first := _first_column(header, rows)) is not None:
            titles = [cell for row in table.head[:top] for cell in row.cells]
            return _long_table(
                table, header, rows, first, _unit(header.cells[first], *titles, table.name)
            )
    return None


def _first_column(header: Row, rows: list[Row]) -> int | None:
    """The column of the rows' labels, or None if the table is not square."""
    if len(rows) < 2:
        return None
    first = next(at for at, cell in enumerate(rows[0].cells) if cell.strip())
    across = {_key(cell) for cell in header.cells[first + 1 :] if cell.strip()}
    down = {_key(row.cells[first]) for row in rows if len(row.cells) > first}
    shared = len(across & down)
    is_square = shared >= 2 and shared >= 0.8 * min(len(across), len(down))
    # The first row of a table without a header may hold station ids too, but not only those.
    is_whole = shared >= 0.5 * len(across) and len(across) == header.filled_width - first - 1
    return first if is_square and is_whole and _key(header.cells[first]) not in down else None


@lru_cache(maxsize=20_000)
def _key(label: str) -> str | float:
    # Tools write `11` in one place and `11.0` in the other.
    return clean(label) if np.isnan(value := number(label)) else value


def _unit(*texts: str) -> str:
    """The first unit that the corner cell, a title or the file's name gives."""
    said = [parse_heading(text.rpartition("/")[2]).concepts for text in texts]
    for concepts in said:
        if len(units := concepts & UNITS) == 1:
            return next(iter(units))
    return ""


def _spelled_like(labels: list[str], column: Column) -> Column:
    """The column with each label spelled as along the top, so that `11.0` becomes `11`."""
    as_written, by_key = set(labels), {_key(label): label for label in labels}
    cells = column.to_pylist()
    return column_of([c if c in as_written else by_key.get(_key(c), c) for c in cells])


def _value_columns(header: Row, rows: list[Row], first: int) -> list[int]:
    """The columns that hold drives, which a column of names beside the ids does not."""
    names = Sample(cell for row in rows[:ROWS_AT_ONCE] for cell in row.cells[first + 1 : first + 2])
    has_names = parse_heading(header.cells[first + 1]).concepts - {"station"} == {"name"}
    return list(range(first + 1 + (has_names and not names.number), header.filled_width))


def _triangle_widths(header: Row, rows: list[Row]) -> range:
    """The widths of a triangle's rows; none for a square, where a short row has lost a cell."""
    is_triangle = all(len(b.cells) == len(a.cells) + 1 for a, b in pairwise(rows))
    return range(len(header.cells) if is_triangle else 0)


def _long_table(table: Table, header: Row, rows: list[Row], first: int, unit: str) -> Table:
    positions = _value_columns(header, rows, first)
    labels = [header.cells[at] for at in positions]
    headings = ["from_id", "to_id", unit or CELLS]
    if any(" " in label.strip() for label in labels):
        headings[:2] = "from_name", "to_name"
    if TRANSPOSED.match(header.cells[first]):
        headings[:2] = headings[1], headings[0]
    cells = [
        (row, label, row.cells[at])
        for row in rows[:ROWS_AT_ONCE]
        for label, at in zip(labels, positions, strict=True)
        if at < len(row.cells)
    ]
    sample = Sample(cell for *_, cell in cells)
    is_spelled = sample.spelled_distance or (sample.duration and not sample.plain_number)
    if not unit and sample.cells and is_spelled:
        headings[2] = "distance" if sample.spelled_distance else "duration"
    wide = Shape(
        rows[0].line,
        {str(at): at for at in (first, *positions)},
        len(header.cells),
        frozenset({header.filled_width, *_triangle_widths(header, rows)}),
    )

    def chunks(shape: Shape) -> Iterator[Chunk]:
        for chunk in table.chunks(wide):
            table.notes.skip(SHIFTED, chunk.shifted)
            count = len(chunk.lines)
            columns = [
                pa.concat_arrays([_spelled_like(labels, chunk[str(first)])] * len(labels)),
                column_of(labels).take(np.repeat(np.arange(len(labels)), count)),
                pa.concat_arrays([chunk[str(at)] for at in positions]),
            ]
            wanted = {name: columns[at] for name, at in shape.columns.items()}
            yield Chunk(wanted, np.tile(chunk.lines, len(labels)), fraction=chunk.fraction)

    head = [
        Row(row.line, [row.cells[first], label, cell])
        for row, label, cell in cells
        if _key(label) != _key(row.cells[first])
    ]
    return Table(table.name, [Row(header.line, headings), *head[:HEAD_ROWS]], chunks, table.notes)

"""Open a source as what its bytes say it is: sheets, Parquet, JSON or delimited text."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ingest.errors import ImportRefused, NotData

from .. import limits
from ..notes import Notes
from ..values.cells import Column
from . import tables
from .decoding import Decoder
from .delimited import delimited_table
from .json_tables import gbfs_within, json_table
from .matrices import is_osrm_table, osrm_table
from .pairs import pivoted
from .sources import Source, Unpacker
from .tables import Chunk, Row, Shape, Table, cell_text, table_of_rows

FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Export the table as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"BZh9": "a bzip2 archive. Unpack it first",
    b"\xfd7zXZ": "an xz archive. Unpack it first",
}
# Read as CSV, its keys would pass for headings.
JSON_AFTER_TEXT = re.compile(r'(.*\n){1,20}[\s\[]*\{\s*"[^"\n]+"\s*:')


@dataclass
class Document:
    """A JSON object, such as one file of a GBFS feed."""

    name: str
    content: dict[str, Any]
    notes: Notes


def open_source(
    source: Source, unpacker: Unpacker, encoding: str | None = None
) -> list[Table | Document]:
    if source.is_workbook:
        return [pivoted(sheet) or sheet for sheet in _sheets(source, unpacker)]
    start = source.start(4096)
    if start.startswith(b"PAR1"):
        return [_parquet(source.name, unpacker.on_disk(source))]
    for magic, description in FOREIGN_FORMATS.items():
        if start.startswith(magic):
            raise NotData(f"{source.name} is {description}.")
    with source.open() as stream:
        decoder = Decoder(source.name, stream, encoding)
    text = start.decode(decoder.encoding, errors="replace").lstrip()
    if sum(c < "\t" for c in text) > len(text) / 20:
        raise NotData(f"{source.name} is not text, a workbook or Parquet. Export it as CSV.")
    if text.startswith("<"):
        raise NotData(f"{source.name} is a web page or XML. Download the data as CSV or GBFS.")
    if "".join(text.split()).startswith(("{", "[{", "[]", "[[")):
        return _json(source, decoder)
    if JSON_AFTER_TEXT.match(text):
        raise NotData(f"{source.name} has other text before its JSON. Remove that text.")
    table = delimited_table(source, decoder)
    return [pivoted(table) or table]


@contextmanager
def _refusing_faults(name: str, what: str) -> Iterator[None]:
    """Turn any error into a refusal, as the libraries raise many kinds for a broken file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportRefused:
        raise
    except Exception as error:
        raise ImportRefused(
            f"{name} is not a readable {what} ({error}). Export it again, or as CSV."
        ) from error


def _sheets(source: Source, unpacker: Unpacker) -> Iterator[Table]:
    import openpyxl  # slow to load, and seldom needed

    stream = unpacker.resources.enter_context(unpacker.on_disk(source).open("rb"))
    with _refusing_faults(source.name, "workbook"):
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
    for sheet in sheets:
        name = f"{source.name} [{sheet.title}]" if len(sheets) > 1 else source.name
        total = sheet.max_row or 0
        sheet.reset_dimensions()  # some writers declare too few
        yield table_of_rows(name, partial(_sheet_rows, name, sheet), total, Notes())


def _sheet_rows(name: str, sheet: Any) -> Iterator[Row]:
    with _refusing_faults(name, "workbook"):
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield Row(line, [cell_text(value) for value in values])


def _parquet(name: str, path: Path) -> Table:
    with _refusing_faults(name, "Parquet file"), pyarrow.parquet.ParquetFile(path) as file:
        header = tables.check_limits(name, Row(1, file.schema_arrow.names))
        total = file.metadata.num_rows
        first = next(file.iter_batches(tables.HEAD_ROWS), None)
        columns = [_as_text(column).to_pylist() for column in first.columns] if first else []
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 2)]

    def chunks(shape: Shape) -> Iterator[Chunk]:
        wanted = {field: header.cells[index] for field, index in shape.columns.items()}
        line = 2
        with _refusing_faults(name, "Parquet file"), pyarrow.parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(tables.CHUNK_ROWS, columns=sorted(set(wanted.values()))):
                lines = np.arange(line, line + batch.num_rows)
                line += batch.num_rows
                texts = {field: _as_text(batch[column]) for field, column in wanted.items()}
                for text in texts.values():
                    lengths = pc.utf8_length(text).to_numpy()
                    if lengths.max() > limits.CELL_CHARACTERS:
                        raise tables.long_cell(name, lines[lengths.argmax()])
                yield Chunk(texts, lines, fraction=(line - 2) / total)

    return Table(name, [header, *rows], chunks, Notes())


def _as_text(column: pa.Array) -> Column:
    if pa.types.is_duration(column.type) or pa.types.is_floating(column.type):
        return pa.array([cell_text(value) for value in column.to_pylist()], pa.string())
    try:
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # geometry, lists and the like
        return pa.repeat("", len(column))


def _json(source: Source, decoder: Decoder) -> list[Table | Document]:
    data = source.start(limits.JSON_BYTES + 1) if source.size <= limits.JSON_BYTES else None
    if data is None or len(data) > limits.JSON_BYTES:
        raise ImportRefused(
            f"{source.name} is larger than the limit of {limits.in_words(limits.JSON_BYTES)} "
            "for JSON. Split it, or export it as CSV."
        )
    values = parse_json(source.name, decoder.decode(data))
    if len(values) == 1 and isinstance(values[0], list):
        values = values[0]
    objects = [value for value in values if isinstance(value, dict)]
    if len(objects) == 1 and is_osrm_table(objects[0]):
        return [osrm_table(source.name, objects[0], decoder.notes)]
    feed_files = [found for value in objects if (found := gbfs_within(value))]
    if len(feed_files) == 1:
        return [Document(source.name, feed_files[0], decoder.notes)]
    if feed_files:  # a log of a feed's snapshots
        return [
            Document(f"{source.name} [{n}]", content, decoder.notes if n == 1 else Notes())
            for n, content in enumerate(feed_files, 1)
        ]
    table = json_table(source.name, values, decoder.notes)
    if values and not table.head[1:]:
        raise NotData(
            f"{source.name} is JSON without a list of records. Of a road matrix, write a row for "
            "each pair of stations, or keep the whole answer of OSRM's table service."
        )
    return [table]


def parse_json(name: str, text: str) -> list[Any]:
    """The one value of a JSON text, or the many of JSON Lines."""
    # Decimals stay as written, because the id 5379.10 is not the id 5379.1.
    decoder = json.JSONDecoder(parse_float=str, parse_constant=lambda _: None, strict=False)
    values, position = [], 0
    try:
        while position < len(text):
            if text[position].isspace():
                position += 1
                continue
            value, position = decoder.raw_decode(text, position)
            values.append(value)
    except (ValueError, RecursionError) as error:
        raise ImportRefused(f"{name} is not valid JSON ({error}). Download it again.") from None
    return values

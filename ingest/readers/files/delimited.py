"""CSV and its relatives.

Arrow parses each block of lines. A block with anything unusual in it goes through the slower
`csv` module instead, which can say on which line each row stands.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .. import limits
from ..values.cells import is_blank
from . import decoding
from .decoding import Decoder
from .sources import Source
from .tables import HEAD_ROWS, Chunk, Row, Shape, Table, check_limits, chunk_of, long_cell

SEPARATORS = "\t;,|"
HEAD_BYTES = 512 * 1024


def delimited_table(source: Source, decoder: Decoder) -> Table:
    with source.open() as stream:
        lines = _lines(next(decoder.blocks(stream, HEAD_BYTES), b""))
    separator = _separator(source.name, lines)
    rows = _rows(source.name, lines, 1, separator)
    head = list(islice((row for row in rows if not row.is_blank), HEAD_ROWS))

    def chunks(shape: Shape) -> Iterator[Chunk]:
        line = 1
        with source.open() as stream:
            for block in decoder.blocks(stream, decoding.BLOCK_BYTES):
                *above, block = block.split(b"\n", max(shape.first_line - line, 0))
                line += len(above)
                chunk = _parse_quickly(block, line, separator, shape) or chunk_of(
                    _rows(source.name, _lines(block), line, separator), shape
                )
                chunk.fraction = min(stream.tell() / max(source.size, 1), 1)
                line += block.count(b"\n")
                yield chunk

    return Table(source.name, head, chunks, decoder.notes)


def _lines(block: bytes) -> list[str]:
    return [line + "\n" for line in block.decode().split("\n")[:-1]]


def _separator(name: str, lines: list[str]) -> str:
    if lines and (declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
        return declared[1]
    sample = [line for line in lines[:500] if line.strip()][:60]

    def score(separator: str) -> tuple[int, int]:
        # A decimal comma splits the data rows evenly too, but not the header.
        widths = [len(row.cells) for row in _rows(name, sample, 1, separator)]
        common = Counter(width for width in widths if width > 1).most_common(1)
        return (common[0][1], common[0][0]) if common else (0, 0)

    return max((mark for mark in SEPARATORS if mark in "".join(sample)), key=score, default=",")


def _rows(name: str, lines: list[str], first_line: int, separator: str) -> Iterator[Row]:
    """The lines as rows. A quote that is never closed spoils only its own line."""
    position = 0
    while position < len(lines):
        line, taken = lines[position], 1
        if '"' not in line:
            cells = line[:-1].split(separator)
        else:
            try:
                cells, taken = _quoted_record(lines, position, separator)
            except csv.Error:  # beyond the module's own limit on a cell
                raise long_cell(name, first_line + position) from None
        yield check_limits(name, Row(first_line + position, cells))
        position += taken


def _quoted_record(lines: list[str], position: int, separator: str) -> tuple[list[str], int]:
    spaces = separator != "\t"
    following = lines[position : position + decoding.LINES_IN_A_CELL]
    reader = csv.reader(following, delimiter=separator, skipinitialspace=spaces, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        alone = [lines[position][:-1]]
        return next(csv.reader(alone, delimiter=separator, skipinitialspace=spaces)), 1


def _parse_quickly(block: bytes, first_line: int, separator: str, shape: Shape) -> Chunk | None:
    """The block as Arrow parses it, or None unless each line is one row of the usual width."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    if not len(ends) or np.diff(ends, prepend=0).max() > limits.CELL_CHARACTERS:
        return None
    if f'{separator} "'.encode() in block:
        return None
    names = [str(index) for index in range(shape.width)]
    padding = names[shape.padding_from :] if shape.padding_from else []
    wanted = {str(index) for index in shape.columns.values()} | set(padding)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block)),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.string()), include_columns=sorted(wanted)
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    if table.num_rows != len(ends):
        return None
    if not all(is_blank(table[name].combine_chunks()).all() for name in padding):
        return None
    columns = {name: table[str(index)].combine_chunks() for name, index in shape.columns.items()}
    return Chunk(columns, np.arange(first_line, first_line + len(ends)))

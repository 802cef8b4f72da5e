"""The rows of a short list that people type, in which one faulty row refuses the file."""

from collections.abc import Iterator
from contextlib import contextmanager

from ingest.errors import ImportRefused

from ..files.tables import SHIFTED
from ..kinds.table_reader import TableReader
from ..values.cells import clean, is_total

Row = dict[str, str]


def typed_rows(reader: TableReader, label: str) -> Iterator[tuple[int, Row]]:
    """Each row with its line, except ruled lines, repeated headers, and totals in `label`."""
    for chunk in reader.chunks():
        for at, line in enumerate(chunk.lines.tolist()):
            row = {name: clean(column[at].as_py()) for name, column in chunk.columns.items()}
            if is_total(row[label]):
                reader.notes.skip("The row is a total", [line])
            elif any(cell.strip("`-=") for cell in row.values()) and row != reader.layout.headings:
                yield line, row
    if shifted := reader.notes.skipped.get(SHIFTED):
        raise ImportRefused(
            f"{reader.name}, line {shifted.lines[0]}, has more cells than the header. "
            "Put quotes round cells that hold the separator."
        )


@contextmanager
def refusing(reader: TableReader, line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ImportRefused(f"{reader.name}, line {line}: {error}") from None

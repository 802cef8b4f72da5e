"""The shorthand of a log that is kept by hand: cells left for “as above”, and typed times."""

import re

import numpy as np

from . import hours
from .cells import Column, clean, column_of, distinct, is_blank, map_distinct
from .weekdays import DASH

DITTO = re.compile(r"[\"”“〃]+|''|,,|ditto|idem|same", re.IGNORECASE)
BARE_CLOCK = re.compile(r"\d\d?\.\d\d|\d{3,4}")
LONGEST_VISIT_MINUTES = 120


def as_above(column: Column, blanks_too: bool = True) -> Column:
    """The column with the cell above in place of each ditto mark, and of each blank."""
    repeats = map_distinct(column, lambda cell: bool(DITTO.fullmatch(cell.strip())), bool)
    repeats |= is_blank(column) & blanks_too
    return column.take(np.maximum.accumulate(np.where(repeats, 0, np.arange(len(column)))))


def is_bare_clock(cell: str) -> bool:
    """Whether a cell is a time like `0610` or `6.10`."""
    return bool(BARE_CLOCK.fullmatch(cell)) and hours.is_clock(cell)


def plain_clocks(column: Column) -> Column:
    """The column with `06:10` for a time like `0610`, and for a visit like `06:10-06:20`."""
    cells, positions = distinct(column)
    starts = {cell: _start_of_visit(cell) for cell in cells if re.search(DASH, cell)}
    # Among longer spans, `03:10-04:00` is a time and its offset from UTC.
    are_visits = 2 * sum(start is not None for start in starts.values()) > len(starts)

    def plain(cell: str) -> str:
        start = starts.get(cell)
        if is_bare_clock(clean(cell)):
            start = hours.clock(clean(cell)).minutes
        elif start is None or not are_visits:
            return cell
        return f"{start // 60:02}:{start % 60:02}"

    return column_of(list(map(plain, cells))).take(positions)


def _start_of_visit(cell: str) -> int | None:
    noon = hours.DAY // 2 if re.match(r"\s*1[12]\D", cell) else None  # as in `12:50-1:05`
    try:
        (visit,) = hours.spans(cell, around=noon)
    except ValueError:
        return None
    return visit.start if visit.length % hours.DAY <= LONGEST_VISIT_MINUTES else None

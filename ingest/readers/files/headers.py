"""Find where a table's header may be: below a title, and over several rows."""

import re
from collections.abc import Iterator
from itertools import accumulate, zip_longest
from typing import NamedTuple

from .tables import Row

ROWS_ABOVE_HEADER = 30
ROWS_IN_HEADER = 6
NUMBER_OR_TIME = re.compile(r"[-+]?\d[\d\s.,:/TZ+-]*")
DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+([T ]00:00(:00)?)?")


class Header(NamedTuple):
    headings: list[str]
    rows: list[Row]  # the first rows below it


def possible_headers(head: list[Row]) -> Iterator[Header]:
    """Each early row of words as a header: alone, and joined to the rows of words below it."""
    for top, row in enumerate(head[:ROWS_ABOVE_HEADER]):
        headings = [" ".join(cell.split()) for cell in row.cells]
        if _is_mostly_words(headings):
            yield Header(headings, head[top + 1 :])
            yield from _taller_headers(headings, head[top + 1 :])


def _is_mostly_words(cells: list[str]) -> bool:
    """Whether a row could be a header: mostly words, or a roster's words and then dates."""
    filled = [cell for cell in cells if cell]
    values = [cell for cell in filled if NUMBER_OR_TIME.fullmatch(cell)]
    is_roster = 2 < len(set(values)) < len(filled) and all(map(DATE.fullmatch, values))
    return is_roster or 3 * len(values) < len(filled)


def _taller_headers(headings: list[str], below: list[Row]) -> Iterator[Header]:
    """The headers of several rows, with empty cells read both as empty and as merged."""
    merged = list(accumulate(headings, _own_or_left))
    for taken, row in enumerate(below[: ROWS_IN_HEADER - 1], start=1):
        if re.search(r"\d", "".join(row.cells)):
            return
        headings, merged = _stacked(headings, row.cells), _stacked(merged, row.cells)
        yield Header(headings, below[taken:])
        yield Header(merged, below[taken:])


def _own_or_left(left: str, own: str) -> str:
    return own or left


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    return [" ".join(f"{a} {b}".split()) for a, b in zip_longest(upper, lower, fillvalue="")]

"""The bikes and docks in a row of a station list or a status table, which may give them by type."""

from dataclasses import dataclass

import numpy as np

from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..values.cells import Floats, numbers

# With so many rows in which the e-bikes are never more than the bikes, they are among them.
CONVINCING_ROWS = 50


@dataclass
class StockColumns:
    """The counts in each row of a chunk, with NaN where a row does not say."""

    bikes: Floats
    free_docks: Floats
    capacity: Floats


class StockReader:
    """Reads bikes and docks. The first rows tell whether the totals include the electric ones."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.first_rows = Chunk.of(layout.rows, layout.columns)
        self.adds_e_docks = self._exceeds("e_docks", "capacity")
        self.adds_free_e_docks = self.adds_e_docks or self._exceeds("free_e_docks", "free_docks")
        self.adds_ebikes = self._excludes_ebikes()

    def read(self, chunk: Chunk) -> StockColumns:
        bikes = _counts(chunk, "bikes" if "bikes" in self.layout else "classic_bikes")
        if self.adds_ebikes:
            bikes = _sum(bikes, _counts(chunk, "ebikes"))
        usable = _counts(chunk, "usable_docks")
        capacity = np.where(usable > 0, np.fmax(usable, bikes), self._capacity(chunk))
        return StockColumns(bikes, self._free_docks(chunk), capacity)

    def _exceeds(self, part: str, whole: str) -> bool:
        counts = _counts(self.first_rows, part) > _counts(self.first_rows, whole)
        return part in self.layout and (whole not in self.layout or bool(counts.any()))

    def _excludes_ebikes(self) -> bool:
        if "ebikes" not in self.layout or {"bikes", "classic_bikes"} <= self.layout.columns.keys():
            return False
        if self._exceeds("ebikes", "bikes"):
            return True
        rows = self.first_rows
        ebikes = _counts(rows, "ebikes")
        spare = (self._capacity(rows) - self._free_docks(rows) - _counts(rows, "bikes"))[ebikes > 0]
        ebikes = ebikes[ebikes > 0]
        apart, included = (spare == ebikes).sum(), (spare < ebikes).sum()
        heading = self.layout.headings["bikes"]
        is_usual = self.layout.concepts("bikes") & {"available"} or "total" in heading.lower()
        if apart == included and 0 < len(ebikes) < CONVINCING_ROWS and not is_usual:
            self.layout.table.notes.warn(
                f"“{heading}” was taken to include the e-bikes. If it does not, give "
                f'--map "classic_bikes={heading}".'
            )
        return bool(apart > included)

    def _free_docks(self, chunk: Chunk) -> Floats:
        free = _counts(chunk, "free_docks")
        return _sum(free, _counts(chunk, "free_e_docks")) if self.adds_free_e_docks else free

    def _capacity(self, chunk: Chunk) -> Floats:
        """Each row's docks. Columns that fill each other's gaps are by type, and add up."""
        first, *others = (
            _counts(chunk, n) for n in self.layout.repeats("capacity") or ["capacity"]
        )
        gaps = np.isnan(first)
        parts = [o for o in others if (gaps & ~np.isnan(o)).any() and (~gaps & np.isnan(o)).any()]
        return _sum(first, *parts, *([_counts(chunk, "e_docks")] if self.adds_e_docks else []))


def _counts(chunk: Chunk, name: str) -> Floats:
    if name not in chunk.columns:
        return np.full(len(chunk.lines), np.nan)
    return numbers(chunk[name], whole=True)


def _sum(*parts: Floats) -> Floats:
    """The sum of each row's filled cells, or NaN if all are empty."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

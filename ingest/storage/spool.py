"""Rows kept on disk by day, so that files of any size and order can be stored in order of time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.readers.values.times import DAY

WINDOW_DAYS = 7
WINDOW_ROWS = 250_000


class _Piece(NamedTuple):
    file: int
    offset: int
    rows: int


@dataclass
class SpoolWindow:
    """All rows whose time lies from `start` up to `end`, by file."""

    start: int
    end: int
    rows: dict[int, NDArray[np.void]]


class Spool:
    def __init__(self, path: Path, dtype: np.dtype[np.void]) -> None:
        self.path, self.dtype = path, dtype
        self.count = 0
        self._pieces: defaultdict[int, list[_Piece]] = defaultdict(list)

    def add(self, file: int, rows: NDArray[np.void]) -> None:
        days = (rows["at"] // DAY).astype(np.uint16)  # which NumPy sorts in linear time
        with self.path.open("ab") as stream:
            stream.write(rows.take(np.argsort(days, kind="stable")).tobytes())
        counts = np.bincount(days)
        for day in np.flatnonzero(counts).tolist():
            self._pieces[day].append(_Piece(file, self.count, int(counts[day])))
            self.count += int(counts[day])

    @property
    def days(self) -> list[int]:
        return sorted(self._pieces)

    def windows(self) -> Iterator[SpoolWindow]:
        days: list[int] = []
        rows = 0
        for day in self.days:
            if days and (rows >= WINDOW_ROWS or day >= days[0] + WINDOW_DAYS):
                yield self._read(days)
                days, rows = [], 0
            days.append(day)
            rows += sum(piece.rows for piece in self._pieces[day])
        if days:
            yield self._read(days)

    def _read(self, days: list[int]) -> SpoolWindow:
        parts = defaultdict(list)
        with self.path.open("rb") as stream:
            for piece in sorted(piece for day in days for piece in self._pieces[day]):
                stream.seek(piece.offset * self.dtype.itemsize)
                parts[piece.file].append(stream.read(piece.rows * self.dtype.itemsize))
        rows = {
            file: np.frombuffer(bytearray().join(data), self.dtype) for file, data in parts.items()
        }
        return SpoolWindow(days[0] * DAY, (days[-1] + 1) * DAY, rows)

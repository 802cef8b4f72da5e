"""What reading one file has to tell its user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ingest.readers import limits


@dataclass
class Skipped:
    count: int = 0
    lines: list[int] = field(default_factory=list)


@dataclass
class Notes:
    """Warnings, and skipped rows by reason.

    A reason never quotes a cell: in a shifted row, any cell may hold a rider's details.
    """

    warnings: list[str] = field(default_factory=list)
    skipped: dict[str, Skipped] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of(self, message: str, items: Iterable[object]) -> None:
        """One warning for all the items, if there are any."""
        if listed := list(items):
            self.warn(f"{message} ({len(listed):,}): {some_of(listed)}.")

    def skip(self, reason: str, lines: list[int] | NDArray[np.int64]) -> None:
        if len(lines):
            entry = self.skipped.setdefault(reason, Skipped())
            entry.count += len(lines)
            room = limits.LINES_LISTED_PER_REASON - len(entry.lines)
            entry.lines.extend(int(line) for line in lines[:room])

    @property
    def rows_skipped(self) -> int:
        return sum(entry.count for entry in self.skipped.values())


def some_of(items: Iterable[object], most: int = 8) -> str:
    listed = [str(item) for item in items]
    return ", ".join(listed[:most]) + (", …" if len(listed) > most else "")

"""What reading one file has to tell its user."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ingest.readers import limits
from stations.plurals import counted, some_of


@dataclass
class Skipped:
    count: int = 0
    lines: list[int] = field(default_factory=list)


@dataclass
class Notes:
    """Warnings, and skipped rows by reason.

    A reason never quotes a cell: in a shifted row, any cell may hold a rider's details.
    """

    # Each warning, with the stations, lines or trucks that it is about.
    messages: dict[str, dict[str, None]] = field(default_factory=dict)
    other_files: Counter[str] = field(default_factory=Counter)  # that have the same warning
    skipped: dict[str, Skipped] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        self.messages.setdefault(message, {})

    def warn_of(self, message: str, items: Iterable[object]) -> None:
        """Add the items to one warning that lists them all. No items make no warning."""
        if listed := dict.fromkeys(map(str, items)):
            self.messages.setdefault(message, {}).update(listed)

    def take_over(self, message: str, other: "Notes") -> None:
        """Take another file's warning into this file's equal one."""
        self.messages[message].update(other.messages.pop(message))
        self.other_files[message] += 1

    @property
    def warnings(self) -> list[str]:
        return [self._warning(message) for message in self.messages]

    def _warning(self, message: str) -> str:
        items, others = self.messages[message], self.other_files[message]
        text = f"{message} ({len(items):,}): {some_of(items)}." if items else message
        if others:
            text += f" This covers {counted(others, 'other file')} too."
        return text

    def skip(self, reason: str, lines: list[int] | NDArray[np.int64]) -> None:
        if len(lines):
            entry = self.skipped.setdefault(reason, Skipped())
            entry.count += len(lines)
            room = limits.LINES_LISTED_PER_REASON - len(entry.lines)
            entry.lines.extend(int(line) for line in lines[:room])

    @property
    def rows_skipped(self) -> int:
        return sum(entry.count for entry in self.skipped.values())

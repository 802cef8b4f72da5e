"""Columns that a user names by hand."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ingest.errors import ImportRefused

from ..values.cells import squeezed
from .fields import ALL_FIELDS, SYNONYMS


@dataclass
class Mappings:
    """The column of each field, as `given` for this import or `remembered` for a header."""

    given: Mapping[str, str] = field(default_factory=dict)
    remembered: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.given = {SYNONYMS.get(name, name): column for name, column in self.given.items()}
        for name in self.given.keys() - ALL_FIELDS:
            raise ImportRefused(
                f"--map knows no field “{name}”. Choose from: {', '.join(sorted(ALL_FIELDS))}.",
                option="mapping",
            )

    def for_header(self, header: list[str]) -> dict[str, int | None]:
        """The position of each named column that the header has; None to leave a field unread."""
        found: dict[str, int | None] = {}
        for columns in (self.remembered.get(signature(header), {}), self.given):
            named = {name: _position(column, header) for name, column in columns.items()}
            found = {name: at for name, at in found.items() if at not in named.values()}
            found |= {name: at for name, at in named.items() if at is not None or not columns[name]}
        return found


def _position(column: str, header: list[str]) -> int | None:
    if column and column in header:
        return header.index(column)
    if re.fullmatch(r"#[1-9]\d*", column):
        return int(column[1:]) - 1 if int(column[1:]) <= len(header) else None
    keys = [squeezed(heading) for heading in header]
    return keys.index(squeezed(column)) if squeezed(column) and squeezed(column) in keys else None


def signature(header: list[str]) -> str:
    """A hash of a header that ignores case, spacing and padding."""
    return hashlib.sha256("|".join(map(squeezed, header)).rstrip("|").encode()).hexdigest()

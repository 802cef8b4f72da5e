"""What an import did, or in a dry run would do."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, TypedDict

COUNTS = (
    "trips_added",
    "half_trips_added",
    "trips_duplicate",
    "rows_skipped",
    "stations_added",
    "stations_updated",
    "dock_counts_added",
    "readings_added",
    "readings_duplicate",
    "carriers_added",
    "carriers_updated",
    "shifts_added",
    "roads_added",
)


class SkippedRows(TypedDict):
    reason: str
    count: int
    lines: list[int]


@dataclass
class FileReport:
    name: str
    checksum: str
    kind: str
    header: list[str]
    columns: dict[str, str]  # field -> column
    counts: dict[str, int]
    warnings: list[str]
    skipped: list[SkippedRows]


@dataclass
class Report:
    system: str
    dry_run: bool
    import_id: int | None = None
    files: list[FileReport] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        total = sum((Counter(file.counts) for file in self.files), Counter())
        return {name: total[name] for name in COUNTS}

    @property
    def warnings(self) -> list[str]:
        return [f"{file.name}: {warning}" for file in self.files for warning in file.warnings]

    def as_json(self) -> dict[str, Any]:
        return self.counts | {"warnings": self.warnings} | asdict(self)

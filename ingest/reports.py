"""What an import did, or in a dry run would do."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, TypedDict

from ingest.readers.notes import some_of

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
    "rules_added",
    "vehicle_types_added",
    "upkeep_counts_added",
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


def describe(report: Report) -> str:
    """The report for a terminal."""
    lines = [line for file in report.files for line in _describe_file(file)]
    outcome = "Dry run, nothing stored" if report.dry_run else f"Import {report.import_id}"
    return "\n".join([*lines, f"{outcome}: {describe_counts(report.counts)}."])


def describe_counts(counts: dict[str, int]) -> str:
    named = [f"{counts[name]:,} {name.replace('_', ' ')}" for name in COUNTS if counts.get(name)]
    return ", ".join(named) or "nothing new"


def _describe_file(file: FileReport) -> Iterator[str]:
    yield f"{file.name} ({file.kind}): {describe_counts(file.counts)}"
    if file.columns:
        yield "  Columns: " + ", ".join(f"{name}={column}" for name, column in file.columns.items())
    for warning in file.warnings:
        yield f"  Warning: {warning}"
    for rows in file.skipped:
        yield f"  Skipped {rows['count']:,}: {rows['reason']}. Lines: {some_of(rows['lines'], 12)}"

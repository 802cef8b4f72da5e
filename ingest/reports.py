"""What an import did, or in a dry run would do."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypedDict

from stations.plurals import counted, some_of

FILES_LISTED = 12
COUNTS = (
    "trips_added",
    "half_trips_added",
    "trips_duplicate",
    "trip_kinds_added",
    "moves_added",
    "moves_duplicate",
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

    @property
    def unread(self) -> list[str]:
        return [
            heading for heading in self.header if heading and heading not in self.columns.values()
        ]


@dataclass
class ImportReport:
    system: str
    dry_run: bool
    import_id: int | None = None
    files: list[FileReport] = field(default_factory=list)

    @classmethod
    def of(cls, system: str, files: Iterable[Mapping[str, Any]]) -> "ImportReport":
        """A report made of the stored reports of files."""
        names = [each.name for each in fields(FileReport)]
        rows: list[dict[str, Any]] = [{"checksum": "", **file} for file in files]
        return cls(system, False, None, [FileReport(*(row[n] for n in names)) for row in rows])

    @property
    def counts(self) -> dict[str, int]:
        total = sum((Counter(file.counts) for file in self.files), Counter())
        return {name: total[name] for name in COUNTS}

    @property
    def warnings(self) -> list[str]:
        return [f"{file.name}: {warning}" for file in self.files for warning in file.warnings]

    def as_json(self) -> dict[str, Any]:
        files = [asdict(file) | {"unread": file.unread} for file in self.files]
        return self.counts | {"warnings": self.warnings} | asdict(self) | {"files": files}


def describe(report: ImportReport) -> str:
    lines = [line for _, file in summarised(report.files) for line in _describe_file(file)]
    outcome = "Dry run, nothing stored" if report.dry_run else f"Import {report.import_id}"
    return "\n".join([*lines, f"{outcome}: {describe_counts(report.counts)}."])


def summarised(files: Sequence[FileReport]) -> list[tuple[int, FileReport]]:
    """The files with their numbers. Many of one layout, without warnings, become one entry."""
    alike: defaultdict[object, list[tuple[int, FileReport]]] = defaultdict(list)
    for number, file in enumerate(files):
        alike[number if file.warnings else (file.kind, *file.header)].append((number, file))
    entries = []
    for group in alike.values():
        is_long = len(group) > FILES_LISTED
        entries += [(group[0][0], _as_one([file for _, file in group]))] if is_long else group
    return entries


def _as_one(files: list[FileReport]) -> FileReport:
    skipped: dict[str, SkippedRows] = {}
    for rows in (rows for file in files for rows in file.skipped):
        reason = rows["reason"]
        skipped.setdefault(reason, SkippedRows(reason=reason, count=0, lines=[]))
        skipped[reason]["count"] += rows["count"]
    first = files[0]
    counts = dict(sum((Counter(file.counts) for file in files), Counter()))
    name = f"{first.name} and {len(files) - 1:,} more"
    return FileReport(
        name, "", first.kind, first.header, first.columns, counts, [], [*skipped.values()]
    )


def describe_counts(counts: dict[str, int]) -> str:
    named = []
    for name in filter(counts.get, COUNTS):
        things, _, fate = name.replace("_", " ").rpartition(" ")
        named.append(f"{counted(counts[name], things.removesuffix('s'))} {fate}")
    return ", ".join(named) or "nothing new"


def _describe_file(file: FileReport) -> Iterator[str]:
    yield f"{file.name} ({file.kind}): {describe_counts(file.counts)}"
    if file.columns:
        yield "  Columns: " + ", ".join(f"{name}={column}" for name, column in file.columns.items())
    if file.unread:
        yield f"  Not read: {some_of(file.unread, 30)}"
    for warning in file.warnings:
        yield f"  Warning: {warning}"
    for rows in file.skipped:
        lines = f" Lines: {some_of(rows['lines'], 12)}" if rows["lines"] else ""
        yield f"  Skipped {rows['count']:,}: {rows['reason']}.{lines}"

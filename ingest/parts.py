"""The tables and feed files of an import, recognised and put in the order of loading."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from ingest.errors import ImportRefused, NotData
from ingest.readers import limits
from ingest.readers.columns.fields import Kind
from ingest.readers.columns.mappings import Mappings
from ingest.readers.detect.detection import detect_layout
from ingest.readers.detect.layouts import Layout
from ingest.readers.files.formats import Document, open_source
from ingest.readers.files.matrices import unpivoted
from ingest.readers.files.sources import Source, Unpacker
from ingest.readers.files.tables import Table
from ingest.readers.gbfs.documents import OtherFeedFile, declared_timezone, kind_of
from ingest.readers.gbfs.information import StationList, read_information
from ingest.readers.gbfs.status import StatusSnapshot, read_status
from ingest.readers.gbfs.vehicles import DockedVehicles, VehicleTypes, read_types, read_vehicles
from ingest.readers.notes import Notes
from ingest.reports import FileReport, SkippedRows
from stations.plurals import some_of

PASSED_OVER = "Another file was passed over"
Content = Layout | StationList | StatusSnapshot | VehicleTypes | DockedVehicles
FEED_READERS: dict[Kind, Callable[[Document, ZoneInfo], Content]] = {
    Kind.STATIONS: read_information,
    Kind.VEHICLE_TYPES: lambda document, zone: read_types(document),
    Kind.STATUS: read_status,
    Kind.UPKEEP: read_vehicles,
}


@dataclass(eq=False)
class FilePart:
    name: str
    kind: Kind
    content: Content
    notes: Notes
    checksum: str = ""
    size: int = 1
    counts: Counter[str] = field(default_factory=Counter)

    def report(self) -> FileReport:
        layout = self.content if isinstance(self.content, Layout) else None
        counts = self.counts + Counter(rows_skipped=self.notes.rows_skipped)
        return FileReport(
            name=self.name,
            checksum=self.checksum,
            kind=str(self.kind),
            header=layout.header if layout else [],
            columns=layout.headings if layout else {},
            counts=dict(counts),
            warnings=self.notes.warnings,
            skipped=[
                SkippedRows(reason=reason, count=rows.count, lines=sorted(set(rows.lines)))
                for reason, rows in self.notes.skipped.items()
            ],
        )


@dataclass
class Recogniser:
    unpacker: Unpacker
    zone: ZoneInfo
    mappings: Mappings
    encoding: str | None
    keep_alive: Callable[[], None]

    def parts(self, sources: Iterable[Source]) -> list[FilePart]:
        """The parts of the files, in the order of loading.

        A file that is not data refuses the import if the user named it, and else is passed over.
        """
        parts: list[FilePart] = []
        unrecognised: list[NotData] = []
        checksum = cache(_checksum)
        for source in sources:
            self.keep_alive()
            results = list(self._results(source))
            found = [result for result in results if isinstance(result, FilePart)]
            unrecognised += [result for result in results if isinstance(result, NotData)]
            comes_with_feed = any(isinstance(result, OtherFeedFile) for result in results)
            if source.named_by_user and not found and not comes_with_feed:
                raise _best_error(unrecognised[-len(results) :])
            for part in found:
                part.checksum, part.size = checksum(source.origin), source.size // len(found) + 1
                _share_stations(part, parts[-1] if parts else part)
                parts.append(part)
        if not parts:
            raise _best_error(unrecognised)
        parts.sort(key=_load_order)
        _warn_of_others(unrecognised, self.zone, parts[0].notes)
        self._check_mappings_used(parts)
        return parts

    def _results(self, source: Source) -> Iterator[FilePart | NotData]:
        try:
            contents = open_source(source, self.unpacker, self.encoding)
        except NotData as error:
            yield error
            return
        for content in contents:
            try:
                yield self._part(content)
            except NotData as error:
                yield error

    def _part(self, content: Table | Document) -> FilePart:
        if isinstance(content, Document):
            kind = kind_of(content)
            return FilePart(
                content.name, kind, FEED_READERS[kind](content, self.zone), content.notes
            )
        layout = detect_layout(unpivoted(content) or content, self.mappings)
        return FilePart(content.name, layout.kind, layout, content.notes)

    def _check_mappings_used(self, parts: list[FilePart]) -> None:
        layouts = [part.content for part in parts if isinstance(part.content, Layout)]
        for name, column in self.mappings.given.items():
            if not any(name in layout.mapped for layout in layouts):
                columns = list(dict.fromkeys(c for layout in layouts for c in layout.header if c))
                raise ImportRefused(
                    f"--map {name}={column} fits no file: none has both such a field and such a "
                    f"column. The columns are: {some_of(columns, 30)}.",
                    option="mapping",
                    header=columns,
                )


def _warn_of_others(unrecognised: list[NotData], zone: ZoneInfo, notes: Notes) -> None:
    """Warn of the files that were passed over, once for each cause."""
    first: dict[str, str] = {}
    for error in unrecognised:
        if isinstance(error, OtherFeedFile) and error.timezone:
            if error.timezone != zone.key:
                notes.warn(
                    f"The feed gives its time zone as {error.timezone}, but the system's is "
                    f"{zone.key}, which holds. Check which is right."
                )
            continue
        cause = re.sub(r"^.*? (?=is |has |lists |only )|\. .*", "", str(error))
        if cause in first:
            notes.other_files[first[cause]] += 1
        else:
            first[cause] = f"{PASSED_OVER}: {error}"
            notes.warn(first[cause])


def merge_warnings(part: FilePart, first_with: dict[tuple[Kind, str], Notes]) -> None:
    """Move each warning that an earlier file of the same kind also has to that file."""
    for message in list(part.notes.messages):
        if (first := first_with.setdefault((part.kind, message), part.notes)) is not part.notes:
            first.take_over(message, part.notes)


def _load_order(part: FilePart) -> tuple[int, bool]:
    # A status table with positions is a station list too; trucks come before their shifts.
    if part.kind == Kind.VEHICLE_TYPES:  # they tell which of a list's docks are for bikes
        return -1, False
    layout = part.content if isinstance(part.content, Layout) else None
    if layout and part.kind == Kind.STATUS and ("lat" in layout or "position" in layout):
        return 0, True
    only_shifts = part.kind == Kind.CARRIERS and not (layout and "capacity" in layout)
    return list(Kind).index(part.kind), only_shifts


def _share_stations(part: FilePart, previous: FilePart) -> None:
    """Let equal snapshots share one list of stations in memory, as there may be thousands."""
    ours, theirs = part.content, previous.content
    if isinstance(ours, StatusSnapshot) and isinstance(theirs, StatusSnapshot):
        ours.stations = theirs.stations if ours.stations == theirs.stations else ours.stations


def _best_error(unrecognised: list[NotData]) -> ImportRefused:
    nothing = ImportRefused("There are no files in that folder or archive. Check the path.")
    return max(unrecognised, key=lambda error: len(error.header), default=nothing)


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def timezone_of_feed(sources: list[Source], unpacker: Unpacker) -> str | None:
    """The zone that a GBFS feed among the files states."""
    for source in sources:
        is_small = source.size <= limits.MB
        if "system_information" in source.name or (
            is_small and b'"timezone"' in source.start(limits.MB)
        ):
            with suppress(NotData):
                for content in open_source(source, unpacker):
                    if isinstance(content, Document) and (zone := declared_timezone(content)):
                        return zone
    return None

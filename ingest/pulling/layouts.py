"""Compare the files that a source gives with those that it gave before."""

from collections.abc import Iterator
from typing import TypedDict

from ingest.parts import PASSED_OVER
from ingest.readers.values.cells import squeezed
from ingest.reports import ImportReport
from stations.plurals import some_of

# A rise of this much in the share of rows that are skipped hints at cells of a new form.
MORE_SKIPPED = 0.2


class Layout(TypedDict):
    kind: str
    header: list[str]
    columns: dict[str, str]  # field -> column


def new_layouts(report: ImportReport, known: list[Layout]) -> list[Layout]:
    """The report's layouts that are not known. Order, case and spacing of columns do not count."""
    layouts = (Layout(kind=f.kind, header=f.header, columns=f.columns) for f in report.files)
    by_key = {_key(layout): layout for layout in layouts}
    known_keys = set(map(_key, known))
    return [layout for key, layout in by_key.items() if key not in known_keys]


def is_read_alike(layout: Layout, known: list[Layout]) -> bool:
    """Whether it differs from a known layout only in columns that are not read."""
    return any(_reading(layout) == _reading(other) for other in known)


def describe_change(layout: Layout, known: list[Layout]) -> str:
    alike = [other for other in known if other["kind"] == layout["kind"]]
    if not alike:
        kinds = " and ".join(dict.fromkeys(other["kind"] for other in known))
        return f"It holds {layout['kind']}, and earlier files held {kinds}."
    closest = min(alike, key=lambda other: len(_headings(other) ^ _headings(layout)))
    lacks = {"New columns": _beyond(layout, closest), "Columns gone": _beyond(closest, layout)}
    return " ".join(f"{words}: {some_of(some, 15)}." for words, some in lacks.items() if some)


def losses(report: ImportReport, earlier: ImportReport) -> Iterator[str]:
    """Sentences on what an import left out that the source's import before it did not."""
    share, usual = _share_skipped(report), _share_skipped(earlier)
    if share > usual + MORE_SKIPPED:
        reasons = (rows for file in report.files for rows in file.skipped)
        reason = max(reasons, key=lambda rows: rows["count"])["reason"]
        yield f"{share:.0%} of its rows were skipped, against {usual:.0%} before: {reason}."
    if len(passed_over := _passed_over(report)) > len(_passed_over(earlier)):
        yield from passed_over


def _key(layout: Layout) -> tuple[str, frozenset[str]]:
    return layout["kind"], _headings(layout)


def _headings(layout: Layout) -> frozenset[str]:
    return frozenset(map(squeezed, layout["header"])) - {""}


def _reading(layout: Layout) -> tuple[str, dict[str, str]]:
    return layout["kind"], {name: squeezed(column) for name, column in layout["columns"].items()}


def _beyond(layout: Layout, other: Layout) -> list[str]:
    extra = _headings(layout) - _headings(other)
    return [heading for heading in layout["header"] if squeezed(heading) in extra]


def _share_skipped(report: ImportReport) -> float:
    counts = report.counts
    rows = sum(counts.values()) - counts["trip_kinds_added"]  # which are duplicates too
    return counts["rows_skipped"] / max(rows, 1)


def _passed_over(report: ImportReport) -> list[str]:
    return [text for file in report.files for text in file.warnings if text.startswith(PASSED_OVER)]

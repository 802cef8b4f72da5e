"""Read a contract's rules, one in each row. A faulty row refuses the file."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ..columns.marks import yes_or_no
from ..columns.roster_columns import Days
from ..kinds.table_reader import TableReader
from ..values import contract_cells
from ..values.cells import fold
from ..values.hours import Span
from ..values.weekdays import weekdays
from .roster_cells import CellReader, Hours
from .typed_rows import refusing, typed_rows

ALWAYS = Span(0, 0)
ALL_STATIONS = ("*", "all", "all stations", "toutes", "todas", "alle", "전체")


@dataclass(frozen=True)
class RuleRecord:
    kind: str
    radius_m: int
    min_neighbours: int
    group: str
    weekdays: str
    starts: dt.time
    ends: dt.time
    allowed_minutes: int
    cost_per_hour: float
    bike_kind: str


def read_rules(reader: TableReader) -> list[tuple[int, RuleRecord]]:
    """Each rule with its line. A row with several spans of time gives a rule for each."""
    cells = CellReader(reader.zone, reader.date_order, ALWAYS)
    headings = defaultdict(str, reader.layout.headings)
    rules = []
    for line, filled in typed_rows(reader, "rule"):
        row = defaultdict(str, filled)
        with refusing(reader, line):
            rules += [(line, _rule(row, headings, *each)) for each in _hours(row, cells)]
    return rules


def _bike_kind(row: Mapping[str, str]) -> str:
    """The kind that a row names, in a column of kinds or by a tick under “E-bikes only”."""
    kinds = {contract_cells.bike_kind(row["bike_kind"])}
    for kind in contract_cells.BIKE_KINDS.values():
        if (cell := row[f"{kind}_only"]) and (is_ticked := yes_or_no(cell)) is None:
            raise ValueError(f"{kind}_only is “{cell}”. Write yes or no.")
        kinds |= {kind} if cell and is_ticked else set()
    kinds -= {""}
    return kinds.pop() if len(kinds) == 1 else ""


def _hours(row: Mapping[str, str], cells: CellReader) -> list[tuple[Span, str]]:
    if bool(row["from"]) != bool(row["until"]):
        raise ValueError("give both “from” and “until”, or neither for the whole day.")
    shift = {"shift": row["hours"], "shift_start": row["from"], "shift_end": row["until"]}
    found = cells.shifts(defaultdict(str, shift))
    if any(days and days.date for _, days in found):
        raise ValueError("a rule holds every week. Give its hours without a date.")
    usual = Days(weekdays(row["weekdays"]))
    return [(span, (days or usual).weekdays) for span, days in found or [Hours(ALWAYS)]]


def _rule(row: Mapping[str, str], headings: Mapping[str, str], span: Span, days: str) -> RuleRecord:
    if not (kind := contract_cells.rule_kind(row["rule"])):
        kinds = ", ".join(contract_cells.KINDS)
        raise ValueError(f"“{row['rule']}” is no kind of rule. Choose from {kinds}.")
    if not (neighbours := row["min_neighbours"].removesuffix(".0") or "0").isdecimal():
        raise ValueError(f"min_neighbours is “{neighbours}”. Give a whole number.")
    return RuleRecord(
        kind,
        contract_cells.radius_metres(row["radius_m"], headings["radius_m"]),
        int(neighbours),
        "" if fold(row["group"]) in ALL_STATIONS else row["group"],
        days,
        *span.times,
        contract_cells.allowed_minutes(row["allowed_minutes"], headings["allowed_minutes"]),
        contract_cells.fine_per_hour(row["cost_per_hour"], headings["cost_per_hour"]),
        _bike_kind(row),
    )

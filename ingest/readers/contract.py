"""A contract's rules, one in each row. Each matters, so a faulty row refuses the file."""

import datetime as dt
import math
from dataclasses import dataclass

from ingest.errors import ImportRefused
from ingest.readers import hours
from ingest.readers.cells import clean, fold, number
from ingest.readers.table_reader import TableReader
from ingest.readers.tables import SHIFTED
from ingest.readers.weekdays import weekdays

KINDS = ("station", "pair", "cluster")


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


def read_rules(reader: TableReader) -> dict[int, RuleRecord]:
    """By line."""
    rules = {}
    for chunk in reader.chunks():
        for at, line in enumerate(chunk.lines.tolist()):
            row = {name: clean(column[at].as_py()) for name, column in chunk.columns.items()}
            try:
                if any(row.values()):
                    rules[line] = _rule(row)
            except ValueError as error:
                raise ImportRefused(f"{reader.name}, line {line}: {error}") from None
    if shifted := reader.notes.skipped.get(SHIFTED):
        raise ImportRefused(
            f"{reader.name}, line {shifted.lines[0]}, has more cells than the header. "
            "Put quotes round cells that hold the separator."
        )
    return rules


def _rule(row: dict[str, str]) -> RuleRecord:
    if fold(row["rule"]) not in KINDS:
        raise ValueError(f"“{row['rule']}” is no kind of rule. Choose from {', '.join(KINDS)}.")
    starts, ends = row.get("from", ""), row.get("until", "")
    if bool(starts) != bool(ends):
        raise ValueError("give both “from” and “until”, or neither for the whole day.")
    return RuleRecord(
        fold(row["rule"]),
        _whole_number(row, "radius_m"),
        _whole_number(row, "min_neighbours"),
        row.get("group", ""),
        weekdays(row.get("weekdays", "")),
        hours.clock_time(starts or "00:00"),
        hours.clock_time(ends or "00:00"),
        _whole_number(row, "allowed_minutes"),
        _number(row["cost_per_hour"].strip("$€£ "), "cost_per_hour"),
    )


def _whole_number(row: dict[str, str], field: str) -> int:
    value = _number(row.get(field) or "0", field)
    if not value.is_integer():
        raise ValueError(f"{field} is “{row[field]}”. Give a whole number.")
    return int(value)


def _number(text: str, field: str) -> float:
    value = float(number(text))
    if not (math.isfinite(value) and value >= 0):
        raise ValueError(f"{field} is “{text}”. Give a number that is not negative.")
    return value

"""Mends values that SQLite stores and PostgreSQL refuses, such as NUL or a smallint of 40,000."""

import re
import sqlite3
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from stations.plurals import counted

LARGEST = {"smallint": 2**15 - 1, "integer": 2**31 - 1}
# Every escape is matched, so that the second half of one is never taken for another.
JSON_ESCAPE = re.compile(r"\\ud[89ab]..\\ud[c-f]..|(\\u0000|\\ud[89a-f]..)|\\.", re.IGNORECASE)


class Repair(NamedTuple):
    suspects: str  # an SQL condition on the column {0}
    mend: Callable[[Any], Any]
    done: str


def fit_for_postgresql(copy: sqlite3.Connection, table: str) -> list[str]:
    """Mend the values in a copy of one table that PostgreSQL would refuse, and say what changed."""
    (schema,) = copy.execute("SELECT sql FROM sqlite_master WHERE name = ?", [table]).fetchone()
    columns = copy.execute("SELECT name, type FROM pragma_table_info(?) WHERE NOT pk", [table])
    changes = []
    for column, kind in columns.fetchall():
        quoted = f'"{column}"'
        for repair in _repairs("json" if f"JSON_VALID({quoted})" in schema else kind.lower()):
            suspects = copy.execute(
                f'SELECT rowid, {quoted} FROM "{table}" WHERE {repair.suspects.format(quoted)}'
            )
            mended = [(new, pk) for pk, old in suspects if (new := repair.mend(old)) != old]
            copy.executemany(f'UPDATE "{table}" SET {quoted} = ? WHERE rowid = ?', mended)
            if mended:
                changes.append(f"{table}.{column}, {counted(len(mended), 'row')}: {repair.done}.")
    return changes


def _repairs(kind: str) -> Iterator[Repair]:
    """The repairs for a column of this declared type."""
    replaced = "unstorable characters were replaced by \ufffd"
    if kind == "json":
        yield Repair(
            r"{0} LIKE '%\u0000%' OR {0} LIKE '%\ud%'",
            lambda text: JSON_ESCAPE.sub(lambda found: r"\ufffd" if found[1] else found[0], text),
            replaced,
        )
    elif kind.startswith(("text", "varchar")):
        yield Repair(
            "instr(CAST({0} AS BLOB), x'00')", lambda text: text.replace("\0", "\ufffd"), replaced
        )
    if declared := re.fullmatch(r"varchar\((\d+)\)", kind):
        length = int(declared[1])
        cut = f"text was cut to {length:,} characters"
        yield Repair(f"length({{0}}) > {length}", lambda text: text[:length], cut)
    if most := LARGEST.get(kind.removesuffix(" unsigned")):
        yield Repair(
            f"{{0}} NOT BETWEEN {-most} AND {most}",
            lambda number: max(-most, min(number, most)),
            f"numbers were limited to {most:,}",
        )

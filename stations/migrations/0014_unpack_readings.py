"""Turns packed readings back into rows, some at a time, so that a run cut short can go on."""

from collections.abc import Iterator
from typing import Any

from django.apps.registry import Apps
from django.db import migrations, transaction
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from ._packs import columns_of

Row = tuple[Any, ...]  # in the order of NAMES

PACKS_AT_ONCE = 1000
TIMES = ("at", "confirmed_at", "silent_since")
COUNTS = ("bikes", "free_docks", "ebikes", "disabled_bikes", "disabled_docks")
FLAGS = ("is_open", "is_installed", "is_renting", "is_returning")
NAMES = ("station_id", *TIMES, *COUNTS, *FLAGS)

# An import may have stored a packed reading a second time. The poll's is the one that stays, or
# undoing the import would take the reading away. Of two polled ones, as after a merge, the first.
INSERT = (
    f"INSERT INTO stations_statusreading ({', '.join(NAMES)}) {{}} "
    "ON CONFLICT (station_id, at) DO UPDATE SET batch = NULL, "
    + ", ".join(f"{name} = excluded.{name}" for name in NAMES[2:])
    + " WHERE stations_statusreading.batch IS NOT NULL"
)


def unpack_readings(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    packs = apps.get_model("stations", "PackedReadings").objects.order_by("pk")
    insert = _insert_arrays if editor.connection.vendor == "postgresql" else _insert_rows
    left = packs
    while some := list(left.values_list("pk", "station", "packed")[:PACKS_AT_ONCE]):
        rows: dict[Row, Row] = {}
        for _, station, packed in some:
            for row in _rows(station, bytes(packed)):
                rows.setdefault(row[:2], row)
        with transaction.atomic(), editor.connection.cursor() as cursor:
            if rows:
                insert(cursor, list(rows.values()))
            left.filter(pk__lte=some[-1][0]).delete()
        left = packs.filter(pk__gt=some[-1][0])


def _rows(station: int, packed: bytes) -> Iterator[Row]:
    columns = columns_of(packed)
    count = len(columns.get("at", ()))
    defaults = {"station_id": station, "is_open": True}
    return zip(*(columns.get(name, [defaults.get(name)] * count) for name in NAMES), strict=True)


def _insert_rows(cursor: Any, rows: list[Row]) -> None:
    marks = ("datetime(%s, 'unixepoch')" if name in TIMES else "%s" for name in NAMES)
    cursor.executemany(INSERT.format(f"VALUES ({', '.join(marks)})"), rows)


def _insert_arrays(cursor: Any, rows: list[Row]) -> None:
    """One statement for all the rows, which PostgreSQL takes many times faster than one each."""
    values = (f"to_timestamp({name})" if name in TIMES else name for name in NAMES)
    arrays = ("%s::boolean[]" if name in FLAGS else "%s::bigint[]" for name in NAMES)
    source = f"unnest({', '.join(arrays)}) AS packed ({', '.join(NAMES)})"
    literals = (",".join(map(str, column)) for column in zip(*rows, strict=True))
    cursor.execute(
        INSERT.format(f"SELECT {', '.join(values)} FROM {source}"),
        ["{" + literal.replace("None", "NULL") + "}" for literal in literals],
    )


class Migration(migrations.Migration):
    atomic = False

    dependencies = [
        ("stations", "0013_full_trip_indexes"),
    ]

    operations = [
        migrations.RunPython(unpack_readings, migrations.RunPython.noop),
    ]

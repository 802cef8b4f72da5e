"""Move millions of rows in and out of the database, in short transactions of plain SQL."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db import connection, transaction
from django.db.models import Model, QuerySet
from numpy.typing import NDArray

from ingest.storage import binary_copy
from stations.models import CrewMove, HiddenBatch, Road, StatusReading, Trip

BATCHED_MODELS = (Trip, StatusReading, Road, CrewMove)
ROWS_AT_ONCE = 20_000


def insert(model: type[Model], rows: pa.Table) -> None:
    """Insert rows whose columns are named as the database's, and whose times are in UTC."""
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, rows.column_names))})"
    if connection.vendor == "postgresql":
        _copy(model, target, rows)
    else:
        for part in rows.to_batches(ROWS_AT_ONCE):
            _insert_many(target, part)


def _copy(model: type[Model], target: str, rows: pa.Table) -> None:
    """Insert all the rows in one COPY statement, which on PostgreSQL blocks no other writer."""
    types = {str(field.column): str(field.db_type(connection)) for field in model._meta.fields}
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy(f"COPY {target} FROM STDIN (FORMAT binary)") as copy,
    ):
        copy.write(binary_copy.HEADER)
        for part in rows.to_batches(ROWS_AT_ONCE):
            copy.write(binary_copy.encode(part, types))
        copy.write(binary_copy.TRAILER)


def _insert_many(target: str, rows: pa.RecordBatch) -> None:
    # Prepared outside the transaction, which leaves other writers a gap between two of them.
    values = list(zip(*(_for_sqlite(column) for column in rows.columns), strict=True))
    marks = ", ".join(["%s"] * rows.num_columns)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", values)


def _for_sqlite(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):  # as Django spells them, since they compare as text
        column = pc.replace_substring(column.cast(pa.string()), ".000000", "")
    elif pa.types.is_boolean(column.type):  # the driver binds an int far faster than a bool
        column = column.cast(pa.int8())
    return column.to_pylist()


def fetch(rows: QuerySet[Any], dtype: np.dtype[np.void], *columns: Any) -> NDArray[np.void]:
    """The columns as the fields of `dtype`, with times in microseconds."""
    parts = [np.empty(0, dtype)]
    remaining = rows.values_list(*columns).iterator(ROWS_AT_ONCE)
    while some := list(islice(remaining, ROWS_AT_ONCE)):
        part = np.empty(len(some), dtype)
        for name, values in zip(dtype.names or (), zip(*some, strict=True), strict=True):
            part[name] = pa.array(values).cast(pa.from_numpy_dtype(dtype[name])).to_numpy(False)
        parts.append(part)
    return np.concatenate(parts)


def set_flag(model: type[Model], column: str, pks: NDArray[np.int64], value: bool | None) -> None:
    table, flag = map(connection.ops.quote_name, (model._meta.db_table, column))
    with connection.cursor() as cursor:
        for first in range(0, len(pks), ROWS_AT_ONCE):
            ids = ",".join(map(str, pks[first : first + ROWS_AT_ONCE].tolist()))
            cursor.execute(f"UPDATE {table} SET {flag} = %s WHERE id IN ({ids})", [value])


def reserve_ids(model: type[Model], count: int) -> list[int]:
    """Ids for rows that will be created later, so that hidden rows can refer to them now."""
    table = model._meta.db_table
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)",
                [table, count],
            )
            return [pk for (pk,) in cursor.fetchall()]
        cursor.execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [table])
        (last,) = cursor.fetchone() or (0,)
        cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
        cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last + count])
        return list(range(last + 1, last + count + 1))


def delete_without_cascade(model: type[Model], pks: Sequence[int]) -> None:
    """Delete rows but not their hidden dependants, which may be too many for one transaction."""
    table = connection.ops.quote_name(model._meta.db_table)
    with connection.cursor() as cursor:
        cursor.executemany(f"DELETE FROM {table} WHERE id = %s", [(pk,) for pk in pks])


def ids_in_batch(rows: QuerySet[Any], batch: int) -> Iterator[list[int]]:
    """The ids of a batch's rows in ascending runs, found in one pass and without a lock."""
    ids = rows.filter(batch=batch).order_by("pk").values_list("pk", flat=True)
    last = 0
    while some := list(ids.filter(pk__gt=last)[:ROWS_AT_ONCE]):
        last = some[-1]
        yield some


def stations_with_readings(batch: int | None) -> list[int]:
    readings = StatusReading.including_hidden.filter(batch=batch)
    return list(readings.values_list("station", flat=True).distinct())


def purge(batch: int) -> None:
    """Delete a hidden batch. If this is cut short, the rest stays hidden for the next purge."""
    for model in BATCHED_MODELS:
        rows = model.including_hidden.all()
        for ids in ids_in_batch(rows, batch):
            rows.filter(batch=batch, pk__range=(ids[0], ids[-1])).delete()
    HiddenBatch.objects.filter(batch=batch).delete()


def refresh_statistics(model: type[Model]) -> None:
    """Let PostgreSQL look at a table again, as it plans badly for one that has grown manyfold."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE {connection.ops.quote_name(model._meta.db_table)}")

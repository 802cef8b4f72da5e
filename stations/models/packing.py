"""Rows that are only kept for the record, in a tenth of the room: compressed columns of JSON."""

import datetime as dt
import json
import zlib
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

from django.db import models

Row = TypeVar("Row", bound=models.Model)

DECIMALS = 3


def pack(rows: Sequence[models.Model], without: Collection[str] = ()) -> bytes:
    """A column of nothing but its default is left out, so fields may be added later."""
    columns = {}
    fields = rows[0]._meta.concrete_fields if rows else ()
    for field in (field for field in fields if field.name not in without):
        values = [getattr(row, field.attname) for row in rows]
        if callable(field.default) or any(value != field.get_default() for value in values):
            columns[field.attname] = [_plain(value) for value in values]
    return zlib.compress(json.dumps(columns, separators=(",", ":")).encode())


def unpack(model: type[Row], packed: bytes | memoryview | None) -> list[Row]:
    stored = columns_of(packed)
    columns = {
        field.attname: [_restored(field, value) for value in stored[field.attname]]
        for field in model._meta.concrete_fields
        if field.attname in stored
    }
    rows = zip(*columns.values(), strict=True)
    return [model(**dict(zip(columns, values, strict=True))) for values in rows]


def columns_of(packed: bytes | memoryview | None) -> dict[str, list[Any]]:
    """Quicker than `unpack`. Times are seconds since 1970."""
    return json.loads(zlib.decompress(packed)) if packed else {}


def _plain(value: Any) -> Any:
    if isinstance(value, dt.datetime):
        return int(value.timestamp())
    return round(value, DECIMALS) if isinstance(value, float) else value


def _restored(field: "models.Field[Any, Any]", value: Any) -> Any:
    is_moment = isinstance(field, models.DateTimeField) and value is not None
    return dt.datetime.fromtimestamp(value, dt.UTC) if is_moment else value

"""Rows that are only kept for the record, in a tenth of the room: compressed columns of JSON."""

import datetime as dt
import json
import zlib
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeVar

from django.db import models

Row = TypeVar("Row", bound=models.Model)

Columns = dict[str, list[Any]]

DECIMALS = 3
TIMES = "*"  # names the columns that are stored as differences
# What zlib may refer to, so that short packs need not spell it out. Stored packs depend on it.
PRIMER = (
    b'"ebikes":[0,0,1,1],"disabled_bikes":[0,0,0,0],"disabled_docks":[0,0,0,0],"silent_since":['
    b'null,"is_open":[false,{"at":[3600,3600,3600,3600],"bikes":[],"free_docks":[],"is_installed":['
    b'true],"is_renting":[true],"is_returning":[true,true],"confirmed_at":[3540,3540,3540,3540,'
    b'null,null,60,120,180,240,300,360,420,480],"*":["at","confirmed_at"]}'
)


def pack(rows: Sequence[models.Model], without: Collection[str] = ()) -> bytes:
    """A column of nothing but its default is left out, so fields may be added later."""
    columns, times = {}, []
    fields = rows[0]._meta.concrete_fields if rows else ()
    for field in (field for field in fields if field.name not in without):
        values = [getattr(row, field.attname) for row in rows]
        is_drawn = field.has_default() and callable(field.default)
        if is_drawn or any(value != field.get_default() for value in values):
            columns[field.attname] = [_plain(value) for value in values]
            times += [field.attname] if isinstance(field, models.DateTimeField) else []
    text = json.dumps(columns | _differences(columns, times), separators=(",", ":"))
    packer = zlib.compressobj(zdict=PRIMER)
    return packer.compress(text.encode()) + packer.flush()


def unpack(model: type[Row], packed: bytes | memoryview | None) -> list[Row]:
    stored = columns_of(packed)
    columns = {
        field.attname: [_restored(field, value) for value in stored[field.attname]]
        for field in model._meta.concrete_fields
        if field.attname in stored
    }
    rows = zip(*columns.values(), strict=True)
    return [model(**dict(zip(columns, values, strict=True))) for values in rows]


def columns_of(packed: bytes | memoryview | None) -> Columns:
    """Quicker than `unpack`. Times are seconds since 1970."""
    columns = json.loads(zlib.decompressobj(zdict=PRIMER).decompress(packed)) if packed else {}
    if times := columns.pop(TIMES, None):
        first = columns[times[0]] = list(accumulate(columns[times[0]]))
        columns |= {name: _shifted(columns[name], first, +1) for name in times[1:]}
    return columns


def _differences(columns: Columns, times: list[str]) -> Columns:
    """A row's first time, which is never null, counts from the row before, and the rest from it."""
    if not times:
        return {}
    first = columns[times[0]]
    steps = [later - earlier for earlier, later in pairwise([0, *first])]
    others = {name: _shifted(columns[name], first, -1) for name in times[1:]}
    return {times[0]: steps, **others, TIMES: times}


def _shifted(seconds: list[int | None], by: list[int], sign: int) -> list[int | None]:
    return [None if s is None else s + sign * b for s, b in zip(seconds, by, strict=True)]


def _plain(value: Any) -> Any:
    if isinstance(value, dt.datetime):
        return int(value.timestamp())
    return round(value, DECIMALS) if isinstance(value, float) else value


def _restored(field: "models.Field[Any, Any]", value: Any) -> Any:
    is_moment = isinstance(field, models.DateTimeField) and value is not None
    return dt.datetime.fromtimestamp(value, dt.UTC) if is_moment else value

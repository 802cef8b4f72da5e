"""PostgreSQL's binary COPY format, which spares both sides the printing and parsing of text.

A row is its number of fields, then each field's length and big-endian bytes. A NULL has length -1.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
TRAILER = b"\xff\xff"
MICROSECONDS_BEFORE_2000 = 946_684_800_000_000
WIRE_TYPES = {
    "bigint": ">i8",
    "boolean": "?",
    "double precision": ">f8",
    "integer": ">i4",
    "smallint": ">i2",
    "timestamp with time zone": ">i8",
}


def encode(rows: pa.RecordBatch, column_types: Mapping[str, str]) -> bytes:
    layout = [("fields", ">i2")]
    for name in rows.column_names:
        layout += [(f"{name} length", ">i4"), (name, WIRE_TYPES[column_types[name]])]
    encoded = np.empty(len(rows), layout)
    encoded["fields"] = rows.num_columns
    sent = np.ones((len(rows), encoded.itemsize), bool)
    offset = 2
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        size = encoded.dtype[name].itemsize
        encoded[f"{name} length"], encoded[name] = size, _values(column)
        offset += 4 + size
        if column.null_count:
            nulls = column.is_null().to_numpy(zero_copy_only=False)
            encoded[f"{name} length"][nulls] = -1
            sent[nulls, offset - size : offset] = False
    return encoded.view(np.uint8)[sent.ravel()].tobytes()


def _values(column: pa.Array) -> np.ndarray:
    if pa.types.is_timestamp(column.type):
        return _values(column.cast(pa.int64())) - MICROSECONDS_BEFORE_2000
    if column.null_count:
        column = column.fill_null(pa.scalar(0).cast(column.type))
    return column.to_numpy(zero_copy_only=False)

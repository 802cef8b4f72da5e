"""PostgreSQL's binary COPY format, which spares both sides the printing and parsing of text.

A row is its number of fields, then each field's length and big-endian bytes. A NULL has length -1.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    # Text is laid out at the width of its longest value, and the padding is not sent.
    lengths = {
        name: pc.binary_length(column).to_numpy()
        for name, column in columns.items()
        if pa.types.is_string(column.type)
    }
    layout = [("fields", ">i2")]
    for name in columns:
        is_text = name in lengths
        wire = f"S{lengths[name].max(initial=1)}" if is_text else WIRE_TYPES[column_types[name]]
        layout += [(f"{name} length", ">i4"), (name, wire)]
    encoded = np.empty(len(rows), layout)
    encoded["fields"] = rows.num_columns
    sent = np.ones((len(rows), encoded.itemsize), bool)
    offset = 2
    for name, column in columns.items():
        size = encoded.dtype[name].itemsize
        encoded[f"{name} length"], encoded[name] = lengths.get(name, size), _values(column)
        offset += 4 + size
        if name in lengths:
            sent[:, offset - size : offset] = np.arange(size) < lengths[name][:, np.newaxis]
        elif column.null_count:
            nulls = column.is_null().to_numpy(zero_copy_only=False)
            encoded[f"{name} length"][nulls] = -1
            sent[nulls, offset - size : offset] = False
    return encoded.view(np.uint8)[sent.ravel()].tobytes()


def _values(column: pa.Array) -> np.ndarray:
    if pa.types.is_timestamp(column.type):
        return _values(column.cast(pa.int64())) - MICROSECONDS_BEFORE_2000
    if pa.types.is_string(column.type):
        column = column.cast(pa.binary())
    if column.null_count:
        column = column.fill_null(pa.scalar(0).cast(column.type))
    return column.to_numpy(zero_copy_only=False)

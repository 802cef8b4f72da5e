"""Tables that are dataclasses of parallel arrays, such as trips and flows."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .arrays import Bools, Ints

Table = TypeVar("Table")


def concatenated(tables: Sequence[Table]) -> Table:
    """The rows of several tables, in the number types of the first."""
    columns = zip(*(vars(table).values() for table in tables), strict=True)
    return type(tables[0])(*(np.concatenate(parts, dtype=parts[0].dtype) for parts in columns))


def selected(table: Table, rows: Bools | Ints) -> Table:
    return type(table)(*(column[rows] for column in vars(table).values()))

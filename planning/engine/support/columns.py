"""Tables that are dataclasses of parallel arrays, such as trips and flows."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Self, TypeVar

import numpy as np

from .arrays import Bools, Ints

Table = TypeVar("Table")


class Columns:
    """A base class that gives a table of parallel arrays a length, and indexing by rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Bools | Ints | slice) -> Self:
        return selected(self, rows)


def summed(*records: Table) -> Table:
    """Add up dataclasses of one type, field by field."""
    fields = zip(*(vars(record).values() for record in records), strict=True)
    return type(records[0])(*(reduce(add, values) for values in fields))


def concatenated(tables: Sequence[Table]) -> Table:
    """The rows of several tables, in the number types of the first."""
    columns = zip(*(vars(table).values() for table in tables), strict=True)
    return type(tables[0])(*(np.concatenate(parts, dtype=parts[0].dtype) for parts in columns))


def selected(table: Table, rows: Bools | Ints | slice) -> Table:
    return type(table)(*(column[rows] for column in vars(table).values()))

"""The columns in which rows store a cargo, one for each kind of load."""

from operator import attrgetter
from typing import cast

from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import LOADS

ON_BOARD = tuple(load.key for load in LOADS)
AT_START = tuple(load.start_column for load in LOADS)
AFTER_STOP = tuple(load.after_column for load in LOADS)


def cargo_in(columns: tuple[str, ...]) -> Cargo:
    """A model's property that reads and writes these columns as one `Cargo`."""
    read = attrgetter(*columns)

    def write(row: object, cargo: Cargo) -> None:
        for column, count in zip(columns, cargo, strict=True):
            setattr(row, column, count)

    return cast(Cargo, property(lambda row: Cargo(read(row)), write))

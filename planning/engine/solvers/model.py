"""A linear or mixed-integer programme as sparse matrices, and the means to assemble one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..support.arrays import Bools, Floats, Ints

Shape = int | tuple[int, ...]


@dataclass(frozen=True)
class Model:
    """Maximise `objective @ x` with `row_lower <= matrix @ x <= row_upper` and `x` in bounds."""

    objective: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def is_mixed_integer(self) -> bool:
        return bool(self.integer.any())


class ModelBuilder:
    """Collects blocks of variables and constraints.

    Each block is handed back as an array of indices in the shape asked for, so that a whole family
    of constraints is written with NumPy's broadcasting, much as it reads on paper.
    """

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._terms: list[tuple[Ints, Ints, Floats]] = []

    def variables(
        self,
        shape: Shape,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        objective: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Ints:
        return _append(self._columns, shape, objective, lower, upper, integer)

    def constraints(
        self, shape: Shape, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        return _append(self._rows, shape, lower, upper)

    def equations(self, shape: Shape, equal: ArrayLike = 0.0) -> Ints:
        return self.constraints(shape, lower=equal, upper=equal)

    def add(self, rows: Ints, columns: Ints, coefficient: ArrayLike = 1.0) -> None:
        """Add `coefficient * column` to each row. Terms that meet in one cell are summed."""
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(coefficient, float))
        self._terms.append((rows.ravel(), columns.ravel(), values.ravel()))

    def build(self) -> Model:
        objective, lower, upper, integer = np.hstack(self._columns)
        row_lower, row_upper = np.hstack(self._rows)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (len(row_lower), len(lower)))
        matrix.eliminate_zeros()
        return Model(objective, lower, upper, integer.astype(bool), matrix, row_lower, row_upper)


def _append(blocks: list[Floats], shape: Shape, *attributes: ArrayLike) -> Ints:
    first = sum(block.shape[1] for block in blocks)
    block = np.array([np.broadcast_to(np.asarray(a), shape).ravel() for a in attributes], float)
    blocks.append(block)
    return np.arange(first, first + block.shape[1]).reshape(shape)

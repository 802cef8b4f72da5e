"""The interface of every back end: a loaded model that can be changed and solved again."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints
from ..support.errors import PlanningError


class SolverError(PlanningError):
    """The solver gave no solution."""


class InfeasibleError(SolverError):
    def __init__(self, backend: str) -> None:
        super().__init__(
            f"{backend} found the model infeasible. Check that each carrier can reach its end "
            "station within its shift, or plan with the method search."
        )


class OutOfTimeError(SolverError):
    def __init__(self, backend: str) -> None:
        super().__init__(
            f"{backend} reached the time limit without a solution. Allow more time, or plan with "
            "the method search."
        )


class UnavailableError(SolverError):
    """A back end cannot take this model on this machine."""


@dataclass(frozen=True)
class Result:
    """A feasible solution. `duals` are the objective's slopes in the rows' bounds; LP only."""

    objective: float
    bound: float
    values: Floats
    duals: Floats
    optimal: bool


class Session(ABC):
    """A model inside a solver. An LP keeps its basis from one solve to the next."""

    def set_objective(self, columns: Ints, objective: ArrayLike) -> None:
        self._set_objective(columns.ravel(), _spread(objective, columns))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self._set_bounds(columns.ravel(), _spread(lower, columns), _spread(upper, columns))

    @abstractmethod
    def solve(
        self,
        seconds: float,
        *,
        start: Floats | None = None,
        gap: float = 0.0,
        interrupt: Callable[[], bool] | None = None,
        nodes: int | None = None,
    ) -> Result:
        """Solve within `seconds`, or raise a `SolverError`.

        A mixed-integer solve begins from the solution `start`, and ends with its best once that is
        within `gap` (in the objective's units) of the bound, once `interrupt` returns true, or
        after so many `nodes` of branch and bound.
        """

    @abstractmethod
    def _set_objective(self, columns: Ints, objective: Floats) -> None: ...

    @abstractmethod
    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...


def _spread(values: ArrayLike, columns: Ints) -> Floats:
    return np.broadcast_to(np.asarray(values, float), columns.shape).flatten()

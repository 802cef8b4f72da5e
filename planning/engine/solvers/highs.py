"""The HiGHS back end."""

from collections.abc import Callable
from typing import Any, cast

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from ..support.arrays import Floats, Ints
from .model import Model
from .session import InfeasibleError, OutOfTimeError, Result, Session, SolverError

NAME = "HiGHS"


class HighsSession(Session):
    def __init__(self, model: Model) -> None:
        self._mixed_integer = model.is_mixed_integer
        self._highs = cast(Any, highspy.Highs())  # its stubs lack the array forms
        # HiGHS refuses to change its thread count within a process, so it is always one.
        self._configure(output_flag=False, threads=1, mip_rel_gap=0.0)
        matrix = model.matrix
        sizes = len(model.lower), len(model.row_lower), matrix.nnz
        layout = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0
        vectors = [model.objective, model.lower, model.upper]
        vectors += [model.row_lower, model.row_upper, matrix.indptr, matrix.indices, matrix.data]
        status = self._highs.passModel(*sizes, *layout, *vectors, model.integer.astype(np.int32))
        _check(status, "load the model")

    def solve(
        self,
        seconds: float,
        *,
        start: Floats | None = None,
        gap: float = 0.0,
        interrupt: Callable[[], bool] | None = None,
        nodes: int | None = None,
    ) -> Result:
        highs = self._highs
        # An LP's time limit counts every earlier run of the same object.
        spent = 0.0 if self._mixed_integer else highs.getRunTime()
        self._configure(time_limit=spent + max(seconds, 0.0), mip_abs_gap=max(gap, 1e-6))
        self._configure(mip_max_nodes=highspy.kHighsIInf if nodes is None else nodes)
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start.tolist()
            _check(highs.setSolution(solution), "take the starting solution")
        highs.cbMipInterrupt.clear()
        if interrupt is not None:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(interrupt()))
        highs.run()
        return self._result()

    def _result(self) -> Result:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            raise InfeasibleError(NAME)
        if status in (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit):
            feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
            if not (self._mixed_integer and feasible):
                raise OutOfTimeError(NAME)
        elif status != Status.kOptimal:
            raise SolverError(f"{NAME} failed: {self._highs.modelStatusToString(status)}.")
        solution, objective = self._highs.getSolution(), info.objective_function_value
        return Result(
            objective=objective,
            bound=info.mip_dual_bound if self._mixed_integer else objective,
            values=np.array(solution.col_value),
            duals=np.array([] if self._mixed_integer else solution.row_dual),
            optimal=status == Status.kOptimal,
        )

    def _set_objective(self, columns: Ints, objective: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, objective), "change the objective")

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "change bounds")

    def _configure(self, **options: float) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"set {name} to {value}")


def _check(status: highspy.HighsStatus, action: str) -> None:
    """Raise if a call failed, which highspy reports only by its return value."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"{NAME} could not {action}.")

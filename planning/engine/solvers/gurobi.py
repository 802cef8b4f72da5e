"""The Gurobi back end. Importing this module needs gurobipy, which is optional."""

import re
from collections.abc import Callable
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from ..support.arrays import Floats, Ints
from ..support.background import in_background
from .model import Model
from .session import InfeasibleError, OutOfTimeError, Result, Session, SolverError, UnavailableError

NAME = "Gurobi"
# Stages that come after the starting solution has been read, so that stopping keeps it.
WORKING = (GRB.Callback.SIMPLEX, GRB.Callback.BARRIER, GRB.Callback.MIP)
# Every fault of a licence has the same error number, so only the words tell this one.
NODE_LOCKED = re.compile("HostID mismatch|not valid in a container")
NODE_LOCKED_ADVICE = (
    ". A licence for one machine works on no other, and in no container. Point GRB_LICENSE_FILE "
    "at one for Gurobi's Web License Service, a token server or a Compute Server"
)


def open_environment(seconds: float) -> gurobipy.Env:
    """Open Gurobi's environment, on a thread that is left behind after so many seconds.

    A licence server that accepts and never answers blocks `Env` for good, whatever its time-outs.
    """
    # Only a parameter given here keeps the licence banner off standard output.
    opening = in_background(lambda: gurobipy.Env(params={"OutputFlag": 0}))
    try:
        return opening.result(seconds)
    except TimeoutError:
        reason = f"the Gurobi licence server did not answer within {seconds:.2g} s"
        raise UnavailableError(reason) from None
    except gurobipy.GurobiError as error:
        advice = NODE_LOCKED_ADVICE if NODE_LOCKED.search(str(error)) else ""
        raise UnavailableError(f"the Gurobi licence failed ({error}){advice}") from error


class GurobiSession(Session):
    def __init__(self, model: Model, environment: gurobipy.Env) -> None:
        self._mixed_integer = model.is_mixed_integer
        self._gurobi: Any = gurobipy.Model(env=environment)
        self._gurobi.ModelSense = GRB.MAXIMIZE
        self._gurobi.Params.MIPGap = 0.0
        self._columns: Any = self._gurobi.addMVar(
            len(model.lower),
            lb=model.lower,
            ub=model.upper,
            obj=model.objective,
            vtype=np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS),
        )
        self._add_rows(model)
        # A licence's size limit shows only on optimising: find it out before any work is done.
        self._optimize(0.0, None)
        self._gurobi.reset()

    def _add_rows(self, model: Model) -> None:
        # Gurobi's rows have one side, so a row bounded on both sides becomes two.
        equal = model.row_lower == model.row_upper
        sides = [
            (GRB.EQUAL, equal, model.row_upper),
            (GRB.LESS_EQUAL, ~equal & np.isfinite(model.row_upper), model.row_upper),
            (GRB.GREATER_EQUAL, ~equal & np.isfinite(model.row_lower), model.row_lower),
        ]
        for sense, rows, side in sides:
            self._gurobi.addMConstr(model.matrix[rows], self._columns, sense, side[rows])
        self._source_row = np.concatenate([np.flatnonzero(rows) for _, rows, _ in sides])
        self._row_count = len(equal)

    def solve(
        self,
        seconds: float,
        *,
        start: Floats | None = None,
        gap: float = 0.0,
        interrupt: Callable[[], bool] | None = None,
        nodes: int | None = None,
    ) -> Result:
        self._gurobi.Params.MIPGapAbs = max(gap, 1e-6)
        self._gurobi.Params.NodeLimit = GRB.INFINITY if nodes is None else nodes
        if start is not None:
            self._columns.Start = start
        self._optimize(seconds, interrupt)
        return self._result()

    def _optimize(self, seconds: float, interrupt: Callable[[], bool] | None) -> None:
        def watch(model: gurobipy.Model, where: int) -> None:
            if where in WORKING and interrupt is not None and interrupt():
                model.terminate()

        self._gurobi.Params.TimeLimit = max(seconds, 0.0)
        try:
            self._gurobi.optimize(watch if interrupt else None)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise UnavailableError("too large for the Gurobi licence") from error
            raise SolverError(f"{NAME} failed: {error}") from error

    def _result(self) -> Result:
        gurobi = self._gurobi
        if gurobi.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            raise InfeasibleError(NAME)
        if gurobi.Status in (GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT):
            if not (self._mixed_integer and gurobi.SolCount):
                raise OutOfTimeError(NAME)
        elif gurobi.Status != GRB.OPTIMAL:
            raise SolverError(f"{NAME} failed with status code {gurobi.Status}.")
        return Result(
            objective=gurobi.ObjVal,
            bound=gurobi.ObjBound if self._mixed_integer else gurobi.ObjVal,
            values=self._columns.X,
            duals=np.empty(0) if self._mixed_integer else self._duals(),
            optimal=gurobi.Status == GRB.OPTIMAL,
        )

    def _duals(self) -> Floats:
        duals = np.zeros(self._row_count)
        np.add.at(duals, self._source_row, self._gurobi.getAttr("Pi"))
        return duals

    def _set_objective(self, columns: Ints, objective: Floats) -> None:
        self._columns[columns].Obj = objective

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = self._columns[columns]
        chosen.LB, chosen.UB = lower, upper

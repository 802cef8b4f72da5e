"""Build a model once as sparse matrices, and solve it on Gurobi or HiGHS."""

from .model import Model, ModelBuilder
from .session import (
    InfeasibleError,
    OutOfTimeError,
    Result,
    Session,
    SolverError,
    UnavailableError,
)
from .solver import Solver

__all__ = [
    "InfeasibleError",
    "Model",
    "ModelBuilder",
    "OutOfTimeError",
    "Result",
    "Session",
    "Solver",
    "SolverError",
    "UnavailableError",
]

"""Chooses between Gurobi and HiGHS."""

import math
from typing import Any

from .highs import HighsSession
from .model import Model
from .session import Session, SolverError, UnavailableError

CHOICES = ("auto", "gurobi", "highs")
LICENCE_SHARE = 0.2  # of the time limit, which leaves HiGHS the rest
LICENCE_SECONDS = (0.25, 10.0)  # at least, and at most


class Solver:
    """Loads one run's models into a back end, and remembers which one and why.

    With the choice `auto` it uses Gurobi until that proves unavailable, and HiGHS from then on.
    """

    def __init__(self, choice: str = "auto", seconds: float = math.inf) -> None:
        """`seconds` is the time limit, of which Gurobi's licence may take a part."""
        if choice not in CHOICES:
            raise SolverError(f"Unknown solver {choice!r}. Choose one of {', '.join(CHOICES)}.")
        self._choice = choice
        least, most = LICENCE_SECONDS
        share = LICENCE_SHARE if choice == "auto" else 1
        self._licence_seconds = min(max(share * seconds, least), most)
        self._environment: Any = None
        self.backend = "highs" if choice == "highs" else "gurobi"
        self.fallback_reason: str | None = None

    def load(self, model: Model) -> Session:
        if self.backend == "gurobi":
            try:
                return self._load_into_gurobi(model)
            except UnavailableError as reason:
                if self._choice == "gurobi":
                    raise UnavailableError(
                        f"Cannot solve with Gurobi: {reason}. Set DRRP_SOLVER to auto or highs "
                        "to solve with HiGHS."
                    ) from reason
                self.backend, self.fallback_reason = "highs", str(reason)
        return HighsSession(model)

    def _load_into_gurobi(self, model: Model) -> Session:
        try:
            from .gurobi import GurobiSession, open_environment
        except ImportError as error:
            raise UnavailableError("gurobipy is not installed") from error
        if self._environment is None:
            self._environment = open_environment(self._licence_seconds)
        return GurobiSession(model, self._environment)

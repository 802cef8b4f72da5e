"""The methods `milp`, `ldd` and `clustered` share a clock, a solver and a form of answer."""

import math
from dataclasses import dataclass, replace

from ..model.budget import Stopwatch
from ..model.paper_options import Options
from ..model.plan import Iteration
from ..solvers.session import OutOfTimeError
from ..solvers.solver import Solver
from ..support.errors import Cancelled
from .decisions import Visits

GAP_CLOSED = "The solver stopped because its plan had come close enough to its bound."
GAP_STALLED = "The solver stopped because its plan and its bound no longer improved."
LIMIT_REACHED = "The solver stopped at its limit, with the best plan found by then."
EFFORT_AN_ITERATION = 20  # of `ldd`, which then takes a few times as long as `search`


@dataclass(frozen=True)
class Context:
    options: Options
    watch: Stopwatch
    solver: Solver

    @property
    def seed(self) -> int:
        return self.watch.budget.seed

    @property
    def most_iterations(self) -> float:
        """The iterations of `ldd` that the budget's effort allows."""
        effort = self.watch.budget.effort
        return math.inf if effort is None else effort / EFFORT_AN_ITERATION

    @property
    def most_nodes(self) -> int | None:
        """The nodes of branch and bound that the budget's effort allows; None for any number."""
        effort = self.watch.budget.effort
        return None if effort is None else math.ceil(effort)

    def report(self, message: str, iterations: int = 0) -> None:
        self.watch.budget.on_progress(self.watch.share_spent(iterations), message)

    def part(self, share: float) -> "Context":
        """A stage that may spend this share of the time that is left."""
        stage = replace(
            self.watch.budget,
            seconds=share * self.watch.remaining,
            on_progress=lambda _, message: self.report(message),
        )
        return Context(self.options, Stopwatch(stage), self.solver)

    def nothing_found(self) -> Exception:
        if self.watch.budget.should_stop():
            return Cancelled("The run was stopped before it had a plan.")
        return OutOfTimeError("The solver")


@dataclass(frozen=True)
class Answer:
    visits: Visits
    profit: float
    bound: float | None = None
    history: tuple[Iteration, ...] = ()
    notes: tuple[str, ...] = ()


def gap_note(profit: float, bound: float, idle: float) -> str:
    """The gap in words, as a share of the profit and of the far smaller gain over no trucks."""
    gap = max(bound - profit, 0.0)
    shares = [f"{gap / profit:.2%} of the profit"] if profit > 0 else []
    if profit - idle > 1e-6:
        shares.append(f"{gap / (profit - idle):.1%} of the gain over no trucks")
    detail = f": {' and '.join(shares)}" if shares else ""
    return f"In the paper's model, no plan earns over {gap:,.2f} more than this one{detail}."

"""A budget limits what a method may spend, and carries its progress and a request to stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..support.background import usable_cores
from .paper_options import Options


@dataclass(frozen=True)
class Budget:
    """A method stops at whichever limit comes first, with the best plan that it has.

    `iterations` and `effort` count work, so they give the same plan on a busy machine as on an
    idle one. `effort` grows with the problem: it is iterations of `search` for each truck-hour.
    """

    seconds: float = math.inf
    iterations: int | None = None
    seed: int = 0
    threads: int = field(default_factory=usable_cores)
    solver: str = "auto"  # auto, gurobi or highs
    paper: Options = field(default_factory=Options)
    should_stop: Callable[[], bool] = lambda: False  # asked often, so it must be cheap
    on_progress: Callable[[float, str], None] = lambda share, message: None
    effort: float | None = None

    @property
    def counts_work(self) -> bool:
        return self.iterations is not None or self.effort is not None

    def on_waiting(self, share: float, message: str) -> None:
        """Report the progress of work that comes before the solve, and spends none of this."""
        self.on_progress(0.0, message)


class Stopwatch:
    """Tracks the spending of one budget from the moment that it is made."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self.budget.seconds - self.elapsed, 0.0)

    def share_spent(self, iterations: int = 0) -> float:
        by_time = self.elapsed / self.budget.seconds if self.budget.seconds > 0 else 1.0
        limit = self.budget.iterations
        by_count = 0.0 if limit is None else iterations / limit if limit else 1.0
        return min(max(by_time, by_count), 1.0)

    def is_up(self, iterations: int = 0) -> bool:
        return self.share_spent(iterations) >= 1 or self.budget.should_stop()

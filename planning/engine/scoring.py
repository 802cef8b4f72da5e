"""How a replayed day went, against the same day with no trucks."""

from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass

from .objective import money_gained
from .plan import Plan
from .problem import Problem
from .simulator import Outcome


@dataclass(frozen=True)
class Score:
    requests: int = 0
    lost_rentals: int = 0
    failed_returns: int = 0
    lost_rentals_without: int = 0
    failed_returns_without: int = 0
    stops: int = 0
    bikes_picked_up: int = 0
    km: float = 0.0
    gain: float = 0.0  # the value of the failures avoided, less the cost of the kilometres
    swapped: int = 0
    collected: int = 0

    @classmethod
    def of(cls, problem: Problem, plan: Plan, outcome: Outcome, without: Outcome) -> "Score":
        km = problem.km(plan)
        return cls(
            outcome.requests,
            outcome.lost_rentals,
            outcome.failed_returns,
            without.lost_rentals,
            without.failed_returns,
            len(outcome.visits),
            int(outcome.bikes_picked_up),
            km,
            money_gained(problem, without.failures - outcome.failures, km),
            outcome.swapped,
            outcome.collected,
        )

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*map(sum, zip(*map(astuple, scores), strict=True)))

    @property
    def failures(self) -> int:
        return self.lost_rentals + self.failed_returns

    @property
    def failures_without(self) -> int:
        return self.lost_rentals_without + self.failed_returns_without

    @property
    def cut_percent(self) -> float:
        return 100 * (self.failures_without - self.failures) / max(self.failures_without, 1)

    def as_json(self) -> dict[str, float]:
        return asdict(self) | {
            "km": round(self.km, 1),
            "gain": round(self.gain, 2),
            "failures": self.failures,
            "failures_without": self.failures_without,
            "failures_cut_percent": round(self.cut_percent, 1),
        }

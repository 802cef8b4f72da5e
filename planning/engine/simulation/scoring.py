"""Scores a replayed day against the same day with no trucks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..model.plan import Plan
from ..model.problem import Problem
from ..model.tasks import UPKEEP_TASKS
from ..objective.terms import money_gained
from ..support.columns import summed
from .replay import PlayedDay
from .simulator import DayOutcome, UpkeepDone


@dataclass(frozen=True)
class Score(UpkeepDone):
    requests: int = 0
    lost_rentals: int = 0
    failed_returns: int = 0
    lost_rentals_without: int = 0
    failed_returns_without: int = 0
    stops: int = 0
    bikes_picked_up: int = 0
    km: float = 0.0
    gain: float = 0.0  # of failures and kilometres alone; studies go by `full_gain`
    done: Counter[str] = field(default_factory=Counter)  # how often each task was, by its key
    fines: float = 0.0
    fines_without: float = 0.0
    riders_value: float = 0.0  # of the failures avoided, each at its station's value of a rider
    driving_cost: float = 0.0
    stops_cost: float = 0.0

    @classmethod
    def of(cls, problem: Problem, plan: Plan, outcome: DayOutcome, without: DayOutcome) -> "Score":
        km, rules = problem.km(plan), problem.rules
        avoided = without.lost_by_station + without.failed_by_station
        avoided -= outcome.lost_by_station + outcome.failed_by_station
        riders = avoided if problem.rider_weights is None else avoided * problem.rider_weights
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
            outcome.done,
            riders_value=float(riders.sum()) * rules.value_per_failure,
            driving_cost=km * rules.cost_per_km,
            stops_cost=len(outcome.visits) * rules.cost_per_stop,
        )

    @classmethod
    def of_day(cls, played: PlayedDay, without: PlayedDay) -> "Score":
        """The score of a replay, with the fines that its trucks avoided."""
        score = cls.of(played.problem, played.plan, played.outcome, without.outcome)
        return replace(score, fines=played.fined.money, fines_without=without.fined.money)

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return summed(cls(), *scores)

    @property
    def failures(self) -> int:
        return self.lost_rentals + self.failed_returns

    @property
    def failures_without(self) -> int:
        return self.lost_rentals_without + self.failed_returns_without

    @property
    def cut_percent(self) -> float:
        return 100 * (self.failures_without - self.failures) / max(self.failures_without, 1)

    @property
    def fines_avoided(self) -> float:
        return self.fines_without - self.fines

    @property
    def full_gain(self) -> float:
        """The value of the failures and fines avoided, less the cost of driving and of stops."""
        return self.riders_value + self.fines_avoided - self.driving_cost - self.stops_cost

    def as_json(self) -> dict[str, float]:
        figures = {name: round(value, 2) for name, value in vars(self).items() if name != "done"}
        figures |= {task.reported: self.done[task.key] for task in UPKEEP_TASKS}
        return figures | {
            "km": round(self.km, 1),
            "fines_avoided": round(self.fines_avoided, 2),
            "full_gain": round(self.full_gain, 2),
            "failures": self.failures,
            "failures_without": self.failures_without,
            "failures_cut_percent": round(self.cut_percent, 1),
        }

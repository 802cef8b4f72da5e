"""Scores a replayed day against the same day with no trucks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

from ..model.plan import Plan
from ..model.problem import Problem
from ..model.scope import Scope
from ..objective.terms import money_gained
from ..support.arrays import Floats
from ..support.columns import summed
from .outcome import DayOutcome, UpkeepDone
from .replay import PlayedDay

# How riders fared by the kind that they wanted. A score has each with and without the trucks.
BY_KIND = ("electric_lost", "classic_lost", "lost_for_kind", "took_other_kind")
BY_KIND_IN_JSON = (
    "electric_requests",
    "classic_requests",
    *BY_KIND,
    *(f"{key}_without" for key in BY_KIND),
)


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
    riders_value: float = 0.0  # of the failures avoided, each at its station's and its kind's value
    driving_cost: float = 0.0
    stops_cost: float = 0.0
    by_kind: Counter[str] = field(default_factory=Counter)
    scopes: Counter[Scope] = field(default_factory=Counter)  # how many of its days had each

    @classmethod
    def of(cls, problem: Problem, plan: Plan, outcome: DayOutcome, without: DayOutcome) -> "Score":
        km, rules = problem.km(plan), problem.rules
        avoided = _weighed_failures(problem, without) - _weighed_failures(problem, outcome)
        by_kind = _by_kind(outcome)
        by_kind.update({f"{key}_without": count for key, count in _by_kind(without).items()})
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
            by_kind=by_kind,
            scopes=Counter([problem.scope]),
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
    def scope(self) -> Scope:
        return reduce(or_, self.scopes, Scope.BIKES)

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
        figures = {k: round(v, 2) for k, v in vars(self).items() if not isinstance(v, Counter)}
        figures |= self.reported(self.scope | Scope.UPKEEP)
        if Scope.KINDS in self.scope:
            figures |= {key: self.by_kind[key] for key in BY_KIND_IN_JSON}
        return figures | {
            "km": round(self.km, 1),
            "fines_avoided": round(self.fines_avoided, 2),
            "full_gain": round(self.full_gain, 2),
            "failures": self.failures,
            "failures_without": self.failures_without,
            "failures_cut_percent": round(self.cut_percent, 1),
        }


def _weighed_failures(problem: Problem, outcome: DayOutcome) -> Floats:
    """Each station's failures, with the lost riders who wanted an e-bike at their own weight."""
    failures = (outcome.lost_by_station + outcome.failed_by_station).astype(float)
    if problem.kinds and outcome.kinds:
        failures += (problem.kinds.electric_weight - 1) * outcome.kinds.electric_lost_by_station
    return failures


def _by_kind(outcome: DayOutcome) -> Counter[str]:
    if (kinds := outcome.kinds) is None:
        return Counter()
    electric_lost = int(kinds.electric_lost_by_station.sum())
    return Counter(
        electric_requests=kinds.electric_requests,
        classic_requests=outcome.requests - kinds.electric_requests,
        electric_lost=electric_lost,
        classic_lost=outcome.lost_rentals - electric_lost,
        lost_for_kind=kinds.lost_for_kind,
        took_other_kind=kinds.took_other_kind,
    )

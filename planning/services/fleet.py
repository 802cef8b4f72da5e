"""What each further truck would have gained on recorded days, net of what it costs."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planning.engine.budget import Budget
from planning.engine.errors import Cancelled, PlanningError
from planning.engine.problem import Problem, Truck
from planning.engine.replay import share_of
from planning.engine.scoring import Score
from planning.models.runs import LARGEST_FLEET_STUDIED
from stations.models import System

from .loading.recorded import Replayer, cut_shifts, recorded_dates, recorded_days


@dataclass(frozen=True)
class FleetSize:
    trucks: int
    score: Score
    cost: float  # of the trucks and crews, on the days that they work

    @property
    def net_gain(self) -> float:
        return self.score.gain - self.cost


@dataclass(frozen=True)
class FleetStudy:
    method: str
    dates: Sequence[dt.date]
    cost_per_truck_day: float
    present_trucks: int
    sizes: Sequence[FleetSize]  # from no trucks upwards
    notes: Sequence[str]
    replan_every: int | None = None
    continuous: bool = False

    @property
    def best(self) -> FleetSize:
        return max(self.sizes, key=lambda size: size.net_gain)

    def as_json(self) -> dict[str, Any]:
        """Money is for the whole period, unless its name ends in `_per_day`."""
        days = len(self.dates)
        return {
            "method": self.method,
            "first": self.dates[0].isoformat(),
            "last": self.dates[-1].isoformat(),
            "days": days,
            "replan_every": self.replan_every,
            "continuous": self.continuous,
            "cost_per_truck_day": self.cost_per_truck_day,
            "present_trucks": self.present_trucks,
            "best_trucks": self.best.trucks,
            "sizes": [
                {
                    "trucks": size.trucks,
                    **size.score.as_json(),
                    "cost": size.cost,
                    "net_gain": round(size.net_gain, 2),
                    "gain_per_day": round(size.score.gain / days, 2),
                    "net_gain_per_day": round(size.net_gain / days, 2),
                    "added_gain_per_day": round((size.score.gain - smaller.score.gain) / days, 2),
                    "added_net_gain_per_day": round((size.net_gain - smaller.net_gain) / days, 2),
                }
                for smaller, size in zip([self.sizes[0], *self.sizes], self.sizes, strict=False)
            ],
            "notes": list(self.notes),
        }


def fleet_study(
    system: System,
    first: dt.date,
    last: dt.date,
    method: str,
    budget: Budget,
    *,
    most_trucks: int,
    replan_every: int | None = None,
    continuous: bool = False,
) -> FleetStudy:
    """Backtest every fleet from no trucks to `most_trucks`, with `budget` for each solve."""
    if not 1 <= most_trucks <= LARGEST_FLEET_STUDIED:
        raise PlanningError(f"Choose a largest fleet of 1 to {LARGEST_FLEET_STUDIED} trucks.")
    dates, notes = recorded_dates(system, first, last)
    notes += cut_shifts(system, dates, continuous)
    replayers = [Replayer(method, replan_every, continuous) for _ in range(most_trucks + 1)]
    scores: list[list[Score]] = [[] for _ in replayers]
    working_days = 0
    for recorded in recorded_days(system, dates, budget, continuous):
        fleet, without = fleet_of(recorded.day.problem, most_trucks), None
        working_days += bool(fleet)
        for size, replayer in enumerate(replayers):
            if budget.should_stop():
                raise Cancelled("The study was stopped before its end.")
            share = share_of(recorded.budget, size, len(replayers), label=f"fleet of {size}")
            played = replayer.play(recorded, fleet[:size], share)
            without = without or played.outcome
            scores[size].append(Score.of(played.problem, played.plan, played.outcome, without))
    cost = system.cost_per_truck_day
    sizes = [
        FleetSize(n, Score.total(its), n * cost * working_days) for n, its in enumerate(scores)
    ]
    present = system.carriers.filter(active=True).count()
    return FleetStudy(method, dates, cost, present, sizes, notes, replan_every, continuous)


def fleet_of(problem: Problem, size: int) -> tuple[Truck, ...]:
    """The trucks on shift, then copies of them in turn.

    A copy starts where most rentals are furthest from any truck, unless it must return to a depot.
    """
    fleet = list(problem.trucks[:size])
    rentals = problem.demand.rentals.sum(axis=1)
    while 0 < len(fleet) < size:
        model = problem.trucks[len(fleet) % len(problem.trucks)]
        nearest_truck = problem.network.km[[truck.start for truck in fleet]].min(axis=0)
        start = int(np.argmax(rentals * nearest_truck)) if model.end is None else model.start
        name = f"Further truck {len(fleet) + 1}"
        hand_overs = tuple(replace(stop, key=f"{stop.key} {name}") for stop in model.fixed)
        fleet.append(replace(model, name=name, start=start, fixed=hand_overs))
    return tuple(fleet)

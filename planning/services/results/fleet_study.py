"""Works out what each further truck would have gained on recorded days, net of its cost."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from planning.engine.model.budget import Budget
from planning.engine.model.problem import Problem, Truck
from planning.engine.simulation.noise import Samples, is_within_noise, noise
from planning.engine.simulation.replay import share_of
from planning.engine.simulation.scoring import Score
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models.runs import LARGEST_FLEET_STUDIED
from stations.models import System

from ..loading.recorded import (
    Replayer,
    Riders,
    recorded_dates,
    recorded_days,
    seeds_for,
    study_budget,
)


@dataclass(frozen=True)
class FleetSize:
    trucks: int
    score: Score
    cost: float  # of the trucks and crews, on the days that they work
    net_gains: Samples  # full gain less that cost

    @property
    def net_gain(self) -> float:
        return self.score.gain - self.cost

    @property
    def full_net_gain(self) -> float:
        return self.score.full_gain - self.cost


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
    effort: float | None = None
    riders: str = Riders.RECORDED

    @property
    def best(self) -> FleetSize:
        return max(self.sizes, key=lambda size: size.full_net_gain)

    @property
    def close_to_best(self) -> list[FleetSize]:
        """The other sizes whose difference from the best lies within its noise."""
        best = self.best
        others = (size for size in self.sizes if size is not best)
        return [size for size in others if is_within_noise(size.net_gains, best.net_gains)]

    def as_json(self) -> dict[str, Any]:
        """The study as JSON. Money is for the whole period, unless a key ends in `_per_day`."""
        days = len(self.dates)
        return {
            "method": self.method,
            "first": self.dates[0].isoformat(),
            "last": self.dates[-1].isoformat(),
            "days": days,
            "replan_every": self.replan_every,
            "continuous": self.continuous,
            "riders": str(self.riders),
            "effort": self.effort,
            "seeds": len(self.best.net_gains[0]),
            "cost_per_truck_day": self.cost_per_truck_day,
            "present_trucks": self.present_trucks,
            "best_trucks": self.best.trucks,
            "trucks_within_noise": [size.trucks for size in self.close_to_best],
            "sizes": [_size_json(*pair, days) for pair in pairwise([self.sizes[0], *self.sizes])],
            "notes": list(self.notes),
        }


def _size_json(smaller: FleetSize, size: FleetSize, days: int) -> dict[str, Any]:
    figures: dict[str, Any] = {"trucks": size.trucks, **size.score.as_json(), "cost": size.cost}
    for key, own, before in (
        ("gain", size.score.gain, smaller.score.gain),
        ("net_gain", size.net_gain, smaller.net_gain),
        ("full_gain", size.score.full_gain, smaller.score.full_gain),
        ("full_net_gain", size.full_net_gain, smaller.full_net_gain),
    ):
        figures[key] = round(own, 2)
        figures[f"{key}_per_day"] = round(own / days, 2)
        figures[f"added_{key}_per_day"] = round((own - before) / days, 2)
    for key, less in (("noise_per_day", None), ("added_noise_per_day", smaller.net_gains)):
        margin = noise(size.net_gains, less)
        figures[key] = margin and round(margin / days, 2)
    return figures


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
    riders: str = Riders.RECORDED,
) -> FleetStudy:
    """Backtest every fleet from no trucks to `most_trucks`, with `budget` for each solve.

    A budget without a limit gets the usual effort, which gives a larger fleet more work.
    """
    if not 1 <= most_trucks <= LARGEST_FLEET_STUDIED:
        raise PlanningError(f"Choose a largest fleet of 1 to {LARGEST_FLEET_STUDIED} trucks.")
    dates, notes = recorded_dates(system, first, last, continuous, riders)
    budget, cost = study_budget(budget), system.cost_per_truck_day
    seeds = seeds_for(budget, dates)
    replayers = [Replayer(method, replan_every, continuous, seeds) for _ in range(most_trucks + 1)]
    scores: list[list[list[Score]]] = [[] for _ in replayers]  # [size][day][seed]
    costs = []  # of one truck, on each day
    for recorded in recorded_days(system, dates, budget, continuous, riders):
        fleet, without = fleet_of(recorded.day.problem, most_trucks), None
        costs.append(cost if fleet else 0)
        for size, replayer in enumerate(replayers):
            if budget.should_stop():
                raise Cancelled("The study was stopped before its end.")
            share = share_of(recorded.budget, size, len(replayers), label=f"fleet of {size}")
            plays = replayer.play(recorded, fleet[:size], share)
            without = without or plays[0]
            scores[size].append([Score.of_day(played, without) for played in plays])
    sizes = [_size(trucks, its_scores, costs) for trucks, its_scores in enumerate(scores)]
    present = system.carriers.filter(active=True).count()
    options = replan_every, continuous, budget.effort, riders
    return FleetStudy(method, dates, cost, present, sizes, notes, *options)


def _size(trucks: int, scores: Sequence[Sequence[Score]], costs: Sequence[float]) -> FleetSize:
    net_gains = [
        [score.full_gain - trucks * cost for score in day]
        for day, cost in zip(scores, costs, strict=True)
    ]
    return FleetSize(trucks, Score.total(day[0] for day in scores), trucks * sum(costs), net_gains)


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

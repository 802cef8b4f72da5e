"""Works out what a method would have done on days whose trips are recorded. No plan is stored."""

import datetime as dt
import math
from calendar import SATURDAY
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from planning.engine.methods.by_name import METHODS, Feature
from planning.engine.model.budget import Budget
from planning.engine.model.loads import FLAT
from planning.engine.model.scope import Scope
from planning.engine.simulation.noise import Samples, noise
from planning.engine.simulation.outage_log import Fined
from planning.engine.simulation.replay import PlayedDay, share_of
from planning.engine.simulation.scoring import Score
from planning.models import Stop
from stations.models import System

from .documents import Document, plan_document, route_document
from .loading.day import PlanningDay
from .loading.recorded import (
    Replayer,
    Riders,
    recorded_dates,
    recorded_days,
    seeds_for,
    study_budget,
)
from .versions.drafts import draft_plan, with_stable_keys


@dataclass(frozen=True)
class ContractCost:
    """The same days, planned for the contract and for riders alone."""

    failures: int = 0
    fined: Fined = field(default_factory=Fined)
    failures_if_ignored: int = 0
    fined_if_ignored: Fined = field(default_factory=Fined)
    failures_added: Samples = ()
    fines_saved: Samples = ()

    def plus(self, heeded: Sequence[PlayedDay], ignored: Sequence[PlayedDay]) -> "ContractCost":
        """The cost with one more day, as each seed played it both ways."""
        pairs = list(zip(heeded, ignored, strict=True))
        return ContractCost(
            self.failures + heeded[0].outcome.failures,
            self.fined + heeded[0].fined,
            self.failures_if_ignored + ignored[0].outcome.failures,
            self.fined_if_ignored + ignored[0].fined,
            (*self.failures_added, [a.outcome.failures - b.outcome.failures for a, b in pairs]),
            (*self.fines_saved, [b.fined.money - a.fined.money for a, b in pairs]),
        )

    def as_json(self) -> dict[str, Any]:
        def side(failures: int, fined: Fined) -> dict[str, float]:
            minutes, money = round(fined.minutes), round(fined.money, 2)
            return {"failures": failures, "breach_minutes": minutes, "fines": money}

        return {
            "heeded": side(self.failures, self.fined),
            "ignored": side(self.failures_if_ignored, self.fined_if_ignored),
            "failures_added": self.failures - self.failures_if_ignored,
            "fines_saved": round(self.fined_if_ignored.money - self.fined.money, 2),
            "failures_added_noise": noise(self.failures_added),
            "fines_saved_noise": noise(self.fines_saved),
        }


@dataclass(frozen=True)
class ReplayedDay:
    date: dt.date
    score: Score
    replans: int
    revisions: int
    seconds: float
    document: Document  # of the stops that trucks were sent to
    full_gain_by_seed: Sequence[float]  # the first is the score's


@dataclass(frozen=True)
class Backtest:
    method: str
    time_limit: float | None
    replan_every: int | None  # minutes
    days: Sequence[ReplayedDay]
    notes: Sequence[str]
    continuous: bool = False
    contract: ContractCost | None = None
    effort: float | None = None
    riders: str = Riders.RECORDED

    @property
    def total(self) -> Score:
        return Score.total(day.score for day in self.days)

    @property
    def noise(self) -> float | None:
        """The noise of the total's full gain."""
        return noise([day.full_gain_by_seed for day in self.days])

    @property
    def seeds(self) -> int:
        return len(self.days[0].full_gain_by_seed)

    def as_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "time_limit": self.time_limit,
            "effort": self.effort,
            "seeds": self.seeds,
            "replan_every": self.replan_every,
            "continuous": self.continuous,
            "riders": str(self.riders),
            "first": self.days[0].date.isoformat(),
            "last": self.days[-1].date.isoformat(),
            "days": [
                {
                    "date": day.date.isoformat(),
                    **day.score.as_json(),
                    **_work([day]),
                    "full_gain_by_seed": list(day.full_gain_by_seed),
                }
                for day in self.days
            ],
            "total": self.total.as_json() | _work(self.days) | {"full_gain_noise": self.noise},
            "contract": self.contract.as_json() if self.contract else None,
            "notes": list(self.notes),
        }


def backtest(
    system: System,
    first: dt.date,
    last: dt.date,
    method: str,
    budget: Budget,
    *,
    replan_every: int | None = None,
    continuous: bool = False,
    riders: str = Riders.RECORDED,
) -> Backtest:
    """Plan each day from earlier trips and replay its own, replanning every so many minutes.

    If `continuous`, only the first day starts from the stored stock and loads. Under a contract
    each day is also planned as if there were none, to show what it costs. A budget without a
    limit gets the usual effort.
    """
    budget = study_budget(budget)
    dates, notes = recorded_dates(system, first, last, continuous, riders)
    seeds = seeds_for(budget, dates)
    crews, riders_only, no_trucks = (
        Replayer(method, replan_every, continuous, count) for count in (seeds, seeds, 1)
    )
    tested, cost = [], None
    for recorded in recorded_days(system, dates, budget, continuous, riders):
        day, trucks = recorded.day, recorded.day.problem.trucks
        (without,) = no_trucks.play(recorded, (), Budget())
        twice = _has_contract(day) and heeds_contract(method)
        ignored = plays = crews.play(recorded, trucks, share_of(recorded.budget, 0, 1 + twice))
        if twice:
            its_budget = share_of(recorded.budget, 1, 2)
            ignored = riders_only.play(recorded, trucks, its_budget, for_riders_alone=True)
        if _has_contract(day):
            cost = (cost or ContractCost()).plus(plays, ignored)
        scores = [Score.of_day(played, without) for played in plays]
        played, gains = plays[0], [round(score.full_gain, 2) for score in scores]
        work = played.replans, played.revisions, played.seconds
        document = _document(day, played, scores[0])
        tested.append(ReplayedDay(day.date, scores[0], *work, document, gains))
        said = (*_unusual_kind(day), *day.notes, *played.first.notes)
        notes += [f"{day.date}: {note}" for note in said]
    limit = budget.seconds if math.isfinite(budget.seconds) else None
    options = continuous, cost, budget.effort, riders
    return Backtest(method, limit, replan_every, tested, notes, *options)


def heeds_contract(method: str) -> bool:
    return method in METHODS and Feature.CONTRACT not in METHODS[method].leaves_out


def _has_contract(day: PlanningDay) -> bool:
    return day.problem.contract is not None or day.problem.rider_weights is not None


def _unusual_kind(day: PlanningDay) -> Iterator[str]:
    """A note if a weekday was planned as a day off, since a wrong holiday spoils the score."""
    if day.learned and day.learned.evidence.is_day_off and day.date.weekday() < SATURDAY:
        yield "It was planned as a day off. If it is none, set its kind of day on the board."


def _work(days: Sequence[ReplayedDay]) -> dict[str, float]:
    return {
        "replans": sum(day.replans for day in days),
        "revisions": sum(day.revisions for day in days),
        "seconds": round(sum(day.seconds for day in days), 1),
    }


def _document(day: PlanningDay, played: PlayedDay, score: Score) -> Document:
    sent = with_stable_keys(day, played.plan)
    solution = replace(played.first, plan=sent, seconds=played.seconds)
    # Replans asked for what the true load allowed, not the planned one, so the stops are a given.
    pairs = zip(played.problem.trucks, sent.routes, strict=True)
    problem = replace(played.problem, trucks=tuple(replace(t, fixed=r) for t, r in pairs))
    draft = draft_plan(replace(day, problem=problem), solution)
    draft.plan.version = played.revisions + 1
    visits = {visit.stop: visit for visit in played.outcome.visits}
    for (route, rows), stops in zip(draft.itineraries, played.plan.routes, strict=True):
        load = route.start_load
        for row, stop in zip(rows, stops, strict=True):
            row.pickup, row.dropoff = int(stop.pickup), int(stop.dropoff)  # not cut to the load
            row.electric = stop.electric
            row.pickup_flat, row.dropoff_flat = stop.pickup_flat, stop.dropoff_flat
            if visit := visits.get(stop):  # else it falls to the next day's replay
                load += visit.load_change
                row.state, row.moved = Stop.State.DONE, abs(visit.load_change)
                for key, count in visit.reported(~Scope.BIKES).items():
                    setattr(row, key, count)
                row.load_after, row.flat_after = max(load, 0), visit.cargo[FLAT.index]
                row.electric_moved, row.electric_after = visit.electric, visit.cargo.electric
    document = plan_document(draft.plan, [route_document(*each) for each in draft.itineraries])
    del document["expected_failures"]
    return document | {"replayed": score.as_json()}

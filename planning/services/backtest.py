"""What a method would have done on days whose trips are recorded. No plan is stored."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from planning.engine.budget import Budget
from planning.engine.replay import PlayedDay
from planning.engine.scoring import Score
from planning.models import Stop
from stations.models import System

from .documents import Document, draft_document
from .loading.day import PlanningDay
from .loading.recorded import Replayer, cut_shifts, recorded_dates, recorded_days
from .versions.drafts import draft_plan, with_stable_keys


@dataclass(frozen=True)
class ReplayedDay:
    date: dt.date
    score: Score
    replans: int
    revisions: int
    seconds: float
    document: Document  # of the stops that trucks were sent to


@dataclass(frozen=True)
class Backtest:
    method: str
    time_limit: float | None
    replan_every: int | None  # minutes
    days: Sequence[ReplayedDay]
    notes: Sequence[str]
    continuous: bool = False

    @property
    def total(self) -> Score:
        return Score.total(day.score for day in self.days)

    def as_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "time_limit": self.time_limit,
            "replan_every": self.replan_every,
            "continuous": self.continuous,
            "first": self.days[0].date.isoformat(),
            "last": self.days[-1].date.isoformat(),
            "days": [
                {"date": day.date.isoformat(), **day.score.as_json(), **_effort([day])}
                for day in self.days
            ],
            "total": self.total.as_json() | _effort(self.days),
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
) -> Backtest:
    """Plan each day from earlier trips and replay its own, replanning every so many minutes.

    If `continuous`, only the first day starts from the stored stock and loads.
    """
    crews, nobody = (Replayer(method, replan_every, continuous) for _ in range(2))
    dates, notes = recorded_dates(system, first, last)
    notes += cut_shifts(system, dates, continuous)
    tested = []
    for recorded in recorded_days(system, dates, budget, continuous):
        day = recorded.day
        without = nobody.play(recorded, (), Budget())
        played = crews.play(recorded, day.problem.trucks, recorded.budget)
        score = Score.of(played.problem, played.plan, played.outcome, without.outcome)
        effort = played.replans, played.revisions, played.seconds
        tested.append(ReplayedDay(day.date, score, *effort, _document(day, played, score)))
        notes += [f"{day.date}: {note}" for note in (*day.notes, *played.first.notes)]
    limit = budget.seconds if math.isfinite(budget.seconds) else None
    return Backtest(method, limit, replan_every, tested, notes, continuous)


def _effort(days: Sequence[ReplayedDay]) -> dict[str, float]:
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
            if visit := visits.get(stop):  # else it falls to the next day's replay
                load += visit.load_change
                row.state, row.moved = Stop.State.DONE, abs(visit.load_change)
                row.load_after = max(load, 0)
    document = draft_document(draft)
    del document["expected_failures"]
    return document | {"replayed": score.as_json()}

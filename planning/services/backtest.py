"""What a method would have done on days whose trips are recorded. Nothing is stored."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from planning.engine.budget import Budget
from planning.engine.errors import Cancelled, PlanningError
from planning.engine.replay import PlayedDay, play_day, share_of
from planning.engine.scoring import Score
from planning.engine.simulator import simulate
from planning.engine.trips import Trips
from planning.models import Stop
from stations.models import System

from .documents import Document, draft_document
from .loading.day import PlanningDay, require_plannable, service_day
from .loading.demand import load_trips
from .loading.problems import load_study_day
from .versions.drafts import draft_plan, with_stable_keys

MOST_DAYS = 366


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

    @property
    def total(self) -> Score:
        return Score.total(day.score for day in self.days)

    def as_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "time_limit": self.time_limit,
            "replan_every": self.replan_every,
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
) -> Backtest:
    """Plan each day from earlier trips and replay its own, replanning every so many minutes."""
    if replan_every is not None and replan_every < 1:
        raise PlanningError("Replans must be at least a minute apart.")
    dates, notes = recorded_dates(system, first, last)
    seconds = replan_every * 60 if replan_every else None
    tested = []
    for day, trips, its_budget in recorded_days(system, dates, budget):
        problem = day.problem
        played = play_day(problem, trips, method, its_budget, replan_every=seconds)
        score = Score.of(problem, played.plan, played.outcome, simulate(problem, trips))
        effort = played.replans, played.revisions, played.seconds
        tested.append(ReplayedDay(day.date, score, *effort, _document(day, played, score)))
        notes += [f"{day.date}: {note}" for note in (*day.notes, *played.first.notes)]
    limit = budget.seconds if math.isfinite(budget.seconds) else None
    return Backtest(method, limit, replan_every, tested, notes)


def recorded_dates(
    system: System, first: dt.date, last: dt.date
) -> tuple[list[dt.date], list[str]]:
    """The dates that have trips to replay, and a note on those that have none."""
    require_plannable(first)
    require_plannable(last)
    if last < first:
        raise PlanningError(f"The last day, {last}, is before the first, {first}. Swap them.")
    if (last - first).days >= MOST_DAYS:
        raise PlanningError(f"That is more than {MOST_DAYS} days. Choose a shorter period.")
    dates: list[dt.date] = []
    empty: list[dt.date] = []
    for offset in range((last - first).days + 1):
        day = service_day(system, first + dt.timedelta(days=offset))
        trips = system.trips.filter(started_at__gte=day.start, started_at__lt=day.end)
        (dates if trips.exists() else empty).append(day.date)
    if not dates:
        raise PlanningError(
            f"There are no trips to replay from {first} to {last}. "
            "Import those days' trips, or choose other days."
        )
    listed = ", ".join(map(str, empty))
    return dates, [f"Left out, since they have no trips: {listed}."] if empty else []


def recorded_days(
    system: System, dates: Sequence[dt.date], budget: Budget
) -> Iterator[tuple[PlanningDay, Trips, Budget]]:
    """Each day's problem, its trips, and the budget with that day's share of the progress."""
    any_trucks = False
    for number, date in enumerate(dates):
        day = load_study_day(system, date, needs_trucks=not any_trucks and date == dates[-1])
        any_trucks |= bool(day.carriers)
        clock = day.problem.day
        yield (
            day,
            load_trips(system, day.stations, clock.start, clock.end),
            share_of(budget, number, len(dates), label=str(date)),
        )
        if budget.should_stop():
            raise Cancelled("The study was stopped before its end.")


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
    trucks = (replace(t, fixed=r) for t, r in zip(day.problem.trucks, sent.routes, strict=True))
    problem = replace(day.problem, trucks=tuple(trucks))
    draft = draft_plan(replace(day, problem=problem), solution)
    draft.plan.version = played.revisions + 1
    for n, (route, stops) in enumerate(draft.itineraries):
        load = route.start_load
        visits = (visit for visit in played.outcome.visits if visit.truck == n)
        for stop, visit in zip(stops, visits, strict=True):
            load += visit.load_change
            stop.state, stop.moved, stop.load_after = Stop.State.DONE, abs(visit.load_change), load
    document = draft_document(draft)
    del document["expected_failures"]
    return document | {"replayed": score.as_json()}

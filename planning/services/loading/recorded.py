"""Days whose riders are on record, for the studies that replay them."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from planning.engine.model.budget import Budget
from planning.engine.model.problem import Truck
from planning.engine.model.trips import NOWHERE, Trips
from planning.engine.simulation.overnight import Carried
from planning.engine.simulation.replay import PlayedDay, play_day, share_of
from planning.engine.support.errors import Cancelled, PlanningError
from stations.models import System
from stations.readings import has_readings

from .day import PlanningDay, require_plannable, service_day
from .demand.by_week import DemandByWeek
from .demand.rows import load_trips, trips_between
from .fleet.shifts import working_day
from .past import load_past, run_of_days
from .problems import load_study_day

MOST_DAYS = 366
# Enough for `search` to come within about 1% of what three times the effort gains.
USUAL_EFFORT = 100
QUICK_EFFORT = 20
# A short study is replayed with further seeds, up to so many days in all, to measure its noise.
DAYS_FOR_NOISE, MOST_SEEDS = 6, 3
SEEDS_APART = 10_000  # each replan of a day takes the next seed
ONE_DAY, DRAWN_AT_ONCE = dt.timedelta(days=1), dt.timedelta(weeks=1)


class Riders(StrEnum):
    RECORDED = "recorded"  # the trips as they are
    RESTORED = "restored"  # with those who were turned away, and drawn where there are no trips


@dataclass(frozen=True)
class StudyDay:
    day: PlanningDay
    trips: Trips
    until: int  # the end of its replay
    budget: Budget  # with this day's share of the progress


def study_budget(budget: Budget) -> Budget:
    """The budget, with the usual effort if it has no limit, so that the study repeats exactly."""
    has_limit = budget.counts_work or math.isfinite(budget.seconds)
    return budget if has_limit else replace(budget, effort=USUAL_EFFORT)


def seeds_for(budget: Budget, dates: Sequence[dt.date]) -> int:
    """How many times a study plays each day: once, if it was given seconds or iterations."""
    return 1 if budget.effort is None else min(math.ceil(DAYS_FOR_NOISE / len(dates)), MOST_SEEDS)


class Replayer:
    """Plays one day after another with one fleet; if `continuous`, from where the last left off."""

    def __init__(
        self, method: str, replan_every: int | None, continuous: bool, seeds: int = 1
    ) -> None:
        if replan_every is not None and replan_every < 1:
            raise PlanningError("Replans must be at least a minute apart.")
        self._method, self._continuous = method, continuous
        self._seconds = replan_every * 60 if replan_every else None
        self._carried: list[Carried | None] = [None] * seeds

    def play(
        self,
        recorded: StudyDay,
        trucks: tuple[Truck, ...],
        budget: Budget,
        *,
        for_riders_alone: bool = False,
    ) -> list[PlayedDay]:
        """The day as it went with each seed, the budget's own first."""
        problem = replace(recorded.day.problem, trucks=trucks)
        clauses = problem.contract.clauses if problem.contract else ()
        if for_riders_alone:
            problem = replace(problem, contract=None, rider_weights=None)
        plays = [
            play_day(
                problem,
                recorded.trips,
                self._method,
                replace(
                    share_of(budget, n, len(self._carried)), seed=budget.seed + n * SEEDS_APART
                ),
                replan_every=self._seconds,
                learned=recorded.day.learned,
                carried=carried,
                until=recorded.until,
                clauses=clauses,
            )
            for n, carried in enumerate(self._carried)
        ]
        if self._continuous:
            keeps_loads = recorded.day.system.trucks_keep_loads
            self._carried = [p.left if keeps_loads else replace(p.left, cargoes={}) for p in plays]
        return plays


def dates_between(first: dt.date, last: dt.date) -> list[dt.date]:
    """The dates of a period that is fit for a study."""
    require_plannable(first)
    require_plannable(last)
    if last < first:
        raise PlanningError(f"The last day, {last}, is before the first, {first}. Swap them.")
    if (last - first).days >= MOST_DAYS:
        raise PlanningError(f"That is more than {MOST_DAYS} days. Choose a shorter period.")
    return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]


def recorded_dates(
    system: System, first: dt.date, last: dt.date, continuous: bool, riders: str = Riders.RECORDED
) -> tuple[list[dt.date], list[str]]:
    """The dates that have riders to replay, and notes on the days and shifts that are left out."""
    if riders not in set(Riders):
        raise PlanningError(f"{riders!r} is no choice of riders. Choose {' or '.join(Riders)}.")
    sources = "trips" if riders == Riders.RECORDED else "trips or status readings"
    dates: list[dt.date] = []
    empty: list[dt.date] = []
    for date in dates_between(first, last):
        day = service_day(system, date)
        has_riders = trips_between(system, day.start, day.end).exists() or (
            riders == Riders.RESTORED and is_read(system, date)
        )
        (dates if has_riders else empty).append(date)
    if not dates:
        raise PlanningError(
            f"There are no {sources} to replay from {first} to {last}. "
            f"Import those days' {sources}, or choose other days."
        )
    notes = [f"Left out, since they have no {sources}: {listed(empty)}."] if empty else []
    if riders == Riders.RESTORED and (unread := [d for d in dates if not is_read(system, d)]):
        notes.append(
            "Nobody is put back on days without status readings, which show when riders were "
            f"turned away: {'all of them' if unread == dates else listed(unread)}."
        )
    if not continuous and any(working_day(system, d) != service_day(system, d) for d in dates):
        notes.append(
            "Shifts are cut to the hours of service, since each day is replayed on its own. "
            "A continuous study plans them whole."
        )
    return dates, notes


def is_read(system: System, date: dt.date) -> bool:
    day = service_day(system, date)
    return has_readings(system, day.start, day.end)


def listed(dates: Sequence[dt.date]) -> str:
    return ", ".join(map(str, dates))


def recorded_days(
    system: System,
    dates: Sequence[dt.date],
    budget: Budget,
    continuous: bool,
    riders: str = Riders.RECORDED,
) -> Iterator[StudyDay]:
    """Load each date to replay. If `continuous`, it has whole shifts and lasts until the next."""
    any_trucks, restored = False, _Restored(system, dates, budget.seed)
    for number, date in enumerate(dates):
        needs_trucks = not any_trucks and date == dates[-1]
        day = load_study_day(system, date, needs_trucks=needs_trucks, whole_shifts=continuous)
        any_trucks |= bool(day.carriers)
        hours = day.problem.day
        is_followed = continuous and date + ONE_DAY in dates
        end = working_day(system, date + ONE_DAY).start if is_followed else hours.end
        if riders == Riders.RESTORED and is_read(system, date):
            trips = restored.riders(day).starting_between(hours.start_epoch, end.timestamp())
        else:
            trips = load_trips(system, day.stations, hours.start, end)
        share = share_of(budget, number, len(dates), label=str(date))
        yield StudyDay(day, trips, hours.elapsed(end), share)
        if budget.should_stop():
            raise Cancelled("The study was stopped before its end.")


class _Restored:
    """Draws the riders who really came. It takes a week at a time, to need little memory."""

    def __init__(self, system: System, dates: Sequence[dt.date], seed: int) -> None:
        self._system, self._last, self._seed = system, dates[-1], seed
        self._usual, self._until, self._trips = DemandByWeek(system), dt.date.min, Trips.none()

    def riders(self, day: PlanningDay) -> Trips:
        """The riders of the day, among others. Days must be asked for in order."""
        if day.date > self._until:
            self._until = min(day.date + DRAWN_AT_ONCE - ONE_DAY, self._last)
            days = run_of_days(self._system, dates_between(day.date, self._until))
            past = load_past(
                self._system, day.stations, days, self._usual, day.problem.network
            ).past
            random = draw_of(self._seed, 0)
            trips = past.riders(past.account(random), random).trips
            # The rides that were under way belong to the day before.
            self._trips = trips[(trips.start > past.period[0]) | (trips.origin != NOWHERE)]
        return self._trips


def draw_of(seed: int, number: int) -> np.random.Generator:
    """The luck of one draw of riders. A backtest meets the first draw of a comparison."""
    return np.random.default_rng([seed, number])

"""Days whose trips are recorded, for the studies that replay them."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from planning.engine.model.budget import Budget
from planning.engine.model.problem import Truck
from planning.engine.model.trips import Trips
from planning.engine.simulation.overnight import Carried
from planning.engine.simulation.replay import PlayedDay, play_day, share_of
from planning.engine.support.errors import Cancelled, PlanningError
from stations.models import System

from .day import PlanningDay, require_plannable, service_day
from .demand.rows import load_trips
from .fleet.shifts import working_day
from .problems import load_study_day

MOST_DAYS = 366
# Enough for `search` to come within about 1% of what three times the effort gains.
USUAL_EFFORT = 100
QUICK_EFFORT = 20
# A short study is replayed with further seeds, up to so many days in all, to measure its noise.
DAYS_FOR_NOISE, MOST_SEEDS = 6, 3
SEEDS_APART = 10_000  # each replan of a day takes the next seed
ONE_DAY = dt.timedelta(days=1)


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


def recorded_dates(
    system: System, first: dt.date, last: dt.date, continuous: bool
) -> tuple[list[dt.date], list[str]]:
    """The dates that have trips to replay, and notes on the days and shifts that are left out."""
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
    notes = [f"Left out, since they have no trips: {', '.join(map(str, empty))}."] if empty else []
    if not continuous and any(working_day(system, d) != service_day(system, d) for d in dates):
        notes.append(
            "Shifts are cut to the hours of service, since each day is replayed on its own. "
            "A continuous study plans them whole."
        )
    return dates, notes


def recorded_days(
    system: System, dates: Sequence[dt.date], budget: Budget, continuous: bool
) -> Iterator[StudyDay]:
    """Load each date to replay. If `continuous`, it has whole shifts and lasts until the next."""
    any_trucks = False
    for number, date in enumerate(dates):
        needs_trucks = not any_trucks and date == dates[-1]
        day = load_study_day(system, date, needs_trucks=needs_trucks, whole_shifts=continuous)
        any_trucks |= bool(day.carriers)
        hours = day.problem.day
        is_followed = continuous and date + ONE_DAY in dates
        end = working_day(system, date + ONE_DAY).start if is_followed else hours.end
        trips = load_trips(system, day.stations, hours.start, end)
        share = share_of(budget, number, len(dates), label=str(date))
        yield StudyDay(day, trips, hours.elapsed(end), share)
        if budget.should_stop():
            raise Cancelled("The study was stopped before its end.")

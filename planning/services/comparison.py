"""Plays past days' riders with no trucks, with the real crews' moves, and with DRRP's plans."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from planning.engine.hindsight.changes import Cause
from planning.engine.hindsight.crews import Crews, RealCrews
from planning.engine.hindsight.equal_terms import of_one_kind, with_spares
from planning.engine.hindsight.moves import Moves
from planning.engine.hindsight.needless import needless_visits
from planning.engine.hindsight.past import Account, PastDay, RestoredRiders
from planning.engine.model.budget import Budget
from planning.engine.model.contract import Clause
from planning.engine.model.problem import Problem
from planning.engine.simulation.comparing import REAL_CREWS, REAL_MOVES, Dispatch
from planning.engine.simulation.replay import share_of
from planning.engine.support.columns import concatenated
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models.runs import Method
from stations import clock
from stations.models import System

from .loading.day import rules_of, service_day
from .loading.demand.by_week import DemandByWeek
from .loading.fleet.shifts import active_fleet
from .loading.past import load_past, run_of_days
from .loading.problems import load_study_day
from .loading.recorded import ONE_DAY, SEEDS_APART, dates_between, draw_of, is_read, listed
from .loading.stations.depots import depots_among
from .loading.stations.network import load_network
from .loading.terms.contract import load_clauses
from .results.compared import Comparison, Planned

USUAL_DRAWS, MOST_DRAWS = 3, 20
USUAL_REPLAN_MINUTES = 30
COMPARISON_EFFORT = 30
MOST_DAYS = 62  # every minute of every station is held in memory


def compare(
    system: System,
    first: dt.date,
    last: dt.date,
    method: str,
    budget: Budget,
    *,
    replan_every: int | None = USUAL_REPLAN_MINUTES,
    draws: int = USUAL_DRAWS,
) -> Comparison:
    """Compare the real crews with DRRP, which plans each day from earlier ones for the same crews.

    `budget` is for each solve. One that counts no work gets the usual effort, which its seconds
    can only cut short, since a week has a thousand solves.
    """
    if replan_every is not None and replan_every < 1:
        raise PlanningError("Replans must be at least a minute apart.")
    if not budget.counts_work:
        budget = replace(budget, effort=COMPARISON_EFFORT)
    study = _Study(system, first, last, draws, budget)
    return replace(study.as_it_went(), planned=study.as_planned(method, replan_every))


def work_saved(system: System, first: dt.date, last: dt.date) -> Comparison:
    """Compare the real crews with no trucks alone, which takes seconds."""
    return _Study(system, first, last, USUAL_DRAWS, Budget()).as_it_went()


class _Study:
    def __init__(
        self, system: System, first: dt.date, last: dt.date, draws: int, budget: Budget
    ) -> None:
        if not 2 <= draws <= MOST_DRAWS:
            raise PlanningError(f"Choose 2 to {MOST_DRAWS} draws. A range takes at least two.")
        self.system, self.budget = system, budget
        self.dates, self.notes = _dates_to_compare(system, first, last)
        self._begin("Loading the records")
        self.stations, self.network, _ = load_network(system, self.dates[0])
        days = run_of_days(system, dates_between(self.dates[0], self.dates[-1]))
        self.loaded = load_past(system, self.stations, days, DemandByWeek(system), self.network)
        past = self.loaded.past
        self.days = {
            day: watched
            for day, watched in zip(past.days, past.watched, strict=True)
            if day.hours.date in self.dates
        }
        self.accounts: list[Account] = []
        self.riders: list[RestoredRiders] = []
        for number in range(draws):
            self._begin(f"Drawing the riders, {number + 1} of {draws}")
            random = draw_of(budget.seed, number)
            self.accounts.append(past.account(random))
            self.riders.append(past.riders(self.accounts[-1], random))

    def as_it_went(self) -> Comparison:
        # Elsewhere upkeep is the mechanics' work, which would go on with no trucks.
        trucks_do_upkeep = any(carrier.batteries for carrier in active_fleet(self.system))
        no_trucks = self._dispatches(without=REAL_CREWS if trucks_do_upkeep else REAL_MOVES)
        actual = self._dispatches(without=())
        for day, watched in self.days.items():
            self._begin(f"{day.hours.date}: Playing the real crews' moves")
            problem, clauses = self._without_trucks(day), self._clauses(day)
            for dispatch in (*no_trucks, *actual):
                if self._is_fresh_start(day):
                    dispatch.start_afresh()
                dispatch.play(problem, day, watched, clauses)
        return Comparison(
            self.system,
            self.stations,
            self.network,
            self.loaded,
            list(self.days),
            self.accounts,
            self.riders,
            no_trucks,
            actual,
            self._needless(),
            self.budget.seed,
            self.notes,
            trucks_do_upkeep,
        )

    def as_planned(self, method: str, replan_every: int | None) -> Planned:
        system, budget, days = self.system, self.budget, list(self.days)
        moves, untaught = self.accounts[0].moves, []
        capacities = {carrier.name: carrier.capacity for carrier in active_fleet(system)}
        real = RealCrews.of(self._without_trucks(days[0]), moves, self.loaded.trucks, capacities)
        dispatches, crews, notes = self._dispatches(without=REAL_MOVES), list[Crews](), list[str]()
        for number, (day, watched) in enumerate(self.days.items()):
            share = share_of(budget, number, len(days), label=str(day.hours.date))
            worked = real.working_day(day.hours.service).seconds + day.hours.earlier
            loaded = load_study_day(
                system, day.hours.date, needs_trucks=False, whole_shifts=True, at_least=worked
            )
            crews.append(real.on(loaded.problem, day.hours.seconds, crews[-1] if crews else None))
            problem = of_one_kind(replace(loaded.problem, trucks=crews[-1].trucks))
            if not (loaded.learned and loaded.learned.evidence.last_day):
                untaught.append(day.hours.date)
            if self._is_fresh_start(day):
                problem = self._with_spares(problem, day, notes)
                for dispatch in dispatches:
                    dispatch.start_afresh()
            play = partial(
                Dispatch.play,
                problem=problem,
                day=day,
                watched=watched,
                clauses=self._clauses(day),
                method=method,
                replan_every=replan_every and replan_every * 60,
                learned=loaded.learned,
                keeps_loads=system.trucks_keep_loads,
            )
            # The solvers use every core by themselves, which a short search does not.
            _play_draws(play, dispatches, share, side_by_side=method == Method.SEARCH)
        _stop_if_asked(budget)  # or the last day's plans would pass for whole ones
        if untaught:
            notes.append(
                f"DRRP had no earlier trips or readings to learn from on {listed(untaught)}, which "
                "counts against it. Start the comparison later, or import earlier records."
            )
        limit = budget.seconds if math.isfinite(budget.seconds) else None
        return Planned(dispatches, crews, method, budget.effort, limit, replan_every, notes)

    def _begin(self, work: str) -> None:
        _stop_if_asked(self.budget)
        self.budget.on_waiting(0, work)

    def _is_fresh_start(self, day: PastDay) -> bool:
        return day.hours.date - ONE_DAY not in self.dates

    def _with_spares(self, problem: Problem, day: PastDay, notes: list[str]) -> Problem:
        """Give DRRP the bikes that the real crews brought into the city from that day on."""
        moves = self.accounts[0].ledger.changes.caused_by(Cause.MOVE).between(day.span[0], math.inf)
        brought = int(moves.bikes.cumsum().max(initial=0))
        problem, lacking = with_spares(problem, brought)
        if lacking:
            notes.append(
                f"The real crews brought {brought:,} bikes into the city, and DRRP had {lacking:,} "
                "fewer, since the system has no depot to draw them from."
            )
        return problem

    def _dispatches(self, without: Sequence[Cause]) -> list[Dispatch]:
        pairs = zip(self.accounts, self.riders, strict=True)
        return [Dispatch(account, riders.trips, without) for account, riders in pairs]

    def _without_trucks(self, day: PastDay) -> Problem:
        return Problem(
            day.hours,
            self.network,
            0 * self.network.docks,
            (),
            day.usual.demand,
            rules_of(self.system),
            depots=frozenset(depots_among(self.stations)),
        )

    def _clauses(self, day: PastDay) -> list[Clause]:
        return [c for c in load_clauses(self.system, self.stations, day.hours) if not c.kind]

    def _needless(self) -> Moves:
        """The first account's needless visits, judged by every draw that rests on that account."""
        account = self.accounts[0]
        ledger, moves = account.ledger, account.moves
        draws = [r.trips for a, r in zip(self.accounts, self.riders, strict=True) if a is account]
        rest = ledger.changes.caused_by(Cause.UPKEEP, Cause.OTHER, Cause.TIMING)
        others = Moves(rest.at, rest.station, rest.bikes, 0 * rest.at)
        moves = concatenated([moves.between(*day.span) for day in self.days])
        moves = moves.among(ledger.docks > 0)
        docks = ledger.docks
        return moves[needless_visits(ledger.bikes, docks, draws, moves, ledger.period, others)]


def _play_draws(
    play: Callable[..., None], dispatches: Sequence[Dispatch], budget: Budget, side_by_side: bool
) -> None:
    """Play a day with each draw and a seed of its own. The last draw reports the progress."""
    _stop_if_asked(budget)
    quiet = replace(budget, on_progress=lambda share, message: None)
    budgets = [*[quiet] * (len(dispatches) - 1), budget]
    with ThreadPoolExecutor(2 * budget.threads if side_by_side else 1) as threads:
        days = [
            threads.submit(play, dispatch, budget=replace(its, seed=budget.seed + n * SEEDS_APART))
            for n, (dispatch, its) in enumerate(zip(dispatches, budgets, strict=True))
        ]
    for day in days:
        day.result()


def _stop_if_asked(budget: Budget) -> None:
    if budget.should_stop():
        raise Cancelled("The study was stopped before its end.")


def _dates_to_compare(
    system: System, first: dt.date, last: dt.date
) -> tuple[list[dt.date], list[str]]:
    """The dates with status readings, but for a day under way, and notes on the others."""
    dates = dates_between(first, last)
    if len(dates) > MOST_DAYS:
        raise PlanningError(f"That is more than {MOST_DAYS} days. Choose a shorter period.")
    days, now = [service_day(system, date) for date in dates], clock.now()
    today = [day.date for day in days if day.start <= now < day.end]
    unread = [date for date in dates if date not in today and not is_read(system, date)]
    if not (read := [date for date in dates if date not in (*today, *unread)]):
        if today == [first]:
            raise PlanningError(f"{first} is not over yet. Choose earlier days.")
        raise PlanningError(
            f"There are no status readings from {first} to {unread[-1]}, and only they show when "
            "riders were turned away. Import those days' readings, connect a feed, or choose other "
            "days."
        )
    left_out = {"they have no status readings": unread, "it is not over yet": today}
    return read, [f"Left out, since {why}: {listed(its)}." for why, its in left_out.items() if its]

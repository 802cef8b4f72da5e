"""Plays past days' riders with no trucks, with the real crews' moves, and with DRRP's plans."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from planning.engine.hindsight.changes import Cause
from planning.engine.hindsight.crews import Crews, RealCrews
from planning.engine.hindsight.moves import Moves
from planning.engine.hindsight.needless import needless_visits
from planning.engine.hindsight.past import Account, PastDay
from planning.engine.model.budget import Budget
from planning.engine.model.contract import Clause, Contract
from planning.engine.model.problem import Problem
from planning.engine.model.trips import NOWHERE
from planning.engine.simulation.comparing import REAL_CREWS, REAL_MOVES, Dispatch
from planning.engine.simulation.replay import share_of
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models.runs import Method
from stations.models import System

from .loading.day import rules_of
from .loading.demand.by_week import DemandByWeek
from .loading.fleet.shifts import active_fleet
from .loading.past import load_past, run_of_days
from .loading.problems import load_study_day
from .loading.recorded import SEEDS_APART, dates_between, draw_of, is_read, listed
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
    study = _Study(system, first, last, draws, budget.seed)
    return replace(study.as_it_went(), planned=study.as_planned(method, budget, replan_every))


def work_saved(system: System, first: dt.date, last: dt.date) -> Comparison:
    """Compare the real crews with no trucks alone, which takes seconds."""
    return _Study(system, first, last, USUAL_DRAWS, seed=0).as_it_went()


class _Study:
    def __init__(
        self, system: System, first: dt.date, last: dt.date, draws: int, seed: int
    ) -> None:
        if not 2 <= draws <= MOST_DRAWS:
            raise PlanningError(f"Choose 2 to {MOST_DRAWS} draws. A range takes at least two.")
        self.system, self.seed = system, seed
        dates, self.notes = _dates_read(system, first, last)
        self.stations, self.network, _ = load_network(system, dates[0])
        days, usual = run_of_days(system, dates), DemandByWeek(system)
        self.loaded = load_past(system, self.stations, days, usual, self.network)
        self.past = self.loaded.past
        randoms = [draw_of(seed, number) for number in range(draws)]
        self.accounts = [self.past.account(random) for random in randoms]
        self.riders = list(map(self.past.riders, self.accounts, randoms))

    def as_it_went(self) -> Comparison:
        # Elsewhere upkeep is the mechanics' work, which would go on with no trucks.
        trucks_do_upkeep = any(carrier.batteries for carrier in active_fleet(self.system))
        no_trucks = self._dispatches(without=REAL_CREWS if trucks_do_upkeep else REAL_MOVES)
        actual = self._dispatches(without=())
        for day, watched in zip(self.past.days, self.past.watched, strict=True):
            problem, clauses = self._without_trucks(day), self._clauses(day)
            for dispatch in (*no_trucks, *actual):
                dispatch.play(problem, day, watched, clauses)
        return Comparison(
            self.system,
            self.stations,
            self.network,
            self.loaded,
            self.accounts,
            self.riders,
            no_trucks,
            actual,
            self._needless(),
            self.seed,
            self.notes,
            trucks_do_upkeep,
        )

    def as_planned(self, method: str, budget: Budget, replan_every: int | None) -> Planned:
        system, days, moves = self.system, self.past.days, self.accounts[0].moves
        capacities = {carrier.name: carrier.capacity for carrier in active_fleet(system)}
        real = RealCrews.of(self._without_trucks(days[0]), moves, self.loaded.trucks, capacities)
        dispatches, crews, notes = self._dispatches(without=REAL_MOVES), list[Crews](), list[str]()
        for number, (day, watched) in enumerate(zip(days, self.past.watched, strict=True)):
            share = share_of(budget, number, len(days), label=str(day.hours.date))
            worked = real.working_day(day.hours.service).seconds + day.hours.earlier
            loaded = load_study_day(
                system, day.hours.date, needs_trucks=False, whole_shifts=True, at_least=worked
            )
            crews.append(real.on(loaded.problem, day.hours.seconds, crews[-1] if crews else None))
            problem = _of_one_kind(replace(loaded.problem, trucks=crews[-1].trucks))
            if not number:
                problem = _with_spares(problem, self.accounts[0], notes)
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
        limit = budget.seconds if math.isfinite(budget.seconds) else None
        return Planned(dispatches, crews, method, budget.effort, limit, replan_every, notes)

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
        moves = moves[(moves.station != NOWHERE) & (ledger.docks[moves.station] > 0)]
        docks = ledger.docks
        return moves[needless_visits(ledger.bikes, docks, draws, moves, ledger.period, others)]


def _play_draws(
    play: Callable[..., None], dispatches: Sequence[Dispatch], budget: Budget, side_by_side: bool
) -> None:
    """Play a day with each draw and a seed of its own. The last draw reports the progress."""
    if budget.should_stop():
        raise Cancelled("The study was stopped before its end.")
    quiet = replace(budget, on_progress=lambda share, message: None)
    budgets = [*[quiet] * (len(dispatches) - 1), budget]
    with ThreadPoolExecutor(2 * budget.threads if side_by_side else 1) as threads:
        days = [
            threads.submit(play, dispatch, budget=replace(its, seed=budget.seed + n * SEEDS_APART))
            for n, (dispatch, its) in enumerate(zip(dispatches, budgets, strict=True))
        ]
    for day in days:
        day.result()


def _dates_read(system: System, first: dt.date, last: dt.date) -> tuple[list[dt.date], list[str]]:
    """The dates from the first with status readings to the last, and a note on those without."""
    dates = dates_between(first, last)
    if len(dates) > MOST_DAYS:
        raise PlanningError(f"That is more than {MOST_DAYS} days. Choose a shorter period.")
    if not (read := [date for date in dates if is_read(system, date)]):
        raise PlanningError(
            f"There are no status readings from {first} to {last}, and only they show when riders "
            "were turned away. Import those days' readings, connect a feed, or choose other days."
        )
    unread = [date for date in dates if date not in read]
    notes = [f"Left out, since they have no status readings: {listed(unread)}."] if unread else []
    return dates_between(read[0], read[-1]), notes


def _of_one_kind(problem: Problem) -> Problem:
    """The problem without kinds and upkeep, which all three ways take from the real days."""
    clauses = [c for c in problem.contract.clauses if not c.kind] if problem.contract else []
    return replace(
        problem,
        trucks=tuple(replace(truck, electric_load=0) for truck in problem.trucks),
        goals=tuple(goal for goal in problem.goals if not goal.kind),
        contract=Contract(clauses) if clauses else None,
        kinds=None,
        upkeep=None,
        chargers=frozenset(),
    )


def _with_spares(problem: Problem, account: Account, notes: list[str]) -> Problem:
    """Give DRRP the bikes that the real crews brought into the city: at a depot, or on trucks."""
    moves = account.ledger.changes.caused_by(Cause.MOVE)
    brought = int(moves.bikes.cumsum().max(initial=0))
    stock, docks, trucks = problem.stock.copy(), problem.network.docks.copy(), []
    lacking = max(
        brought - stock[~problem.has_riders].sum() - sum(t.load for t in problem.trucks), 0
    )
    if problem.depots:
        stock[min(problem.depots)] += lacking
        docks, lacking = np.maximum(docks, stock), 0
    for truck in problem.trucks:
        taken = min(lacking, truck.capacity - truck.load)
        trucks.append(replace(truck, load=truck.load + taken))
        lacking -= taken
    if lacking:
        notes.append(
            f"The real crews brought {brought:,} bikes into the city, and DRRP had {lacking:,} "
            "fewer, since the system has no depot to draw them from."
        )
    network = replace(problem.network, docks=docks)
    return replace(problem, network=network, stock=stock, trucks=tuple(trucks))

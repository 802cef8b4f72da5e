"""A recorded day played against a planner that learns of each ride only once it has happened."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..hindsight.changes import Changes
from ..learning.demand.day_kind import corrected_for_kind
from ..learning.demand.intraday import DaySoFar, adjust_to_day
from ..learning.demand.learned import Learned
from ..live.next_stops import FORESEEABLE, NEXT_STOPS, Call, Crew, fit_next_stops
from ..live.offers import Reading
from ..live.replanning import (
    Situation,
    TruckProgress,
    lately,
    propose,
    situation_of,
    solve_among,
    weigh,
)
from ..model.budget import Budget
from ..model.cargo import Cargo, cargoes
from ..model.contract import Clause
from ..model.plan import Plan, Route, Solution
from ..model.problem import Problem, Truck
from ..model.scope import Scope
from ..model.timetable import earliest_start, leaves_time
from ..model.trips import NOWHERE, Trips
from ..support.columns import concatenated
from ..support.errors import Cancelled
from .outage_log import Fined, OutageLog
from .outcome import DayOutcome, Failure
from .overnight import Carried, Repairs
from .simulator import Simulation

FITTED_EVERY = 300  # seconds
REPLAN_EFFORT_SHARE = 0.2  # a replan starts from the plan in force


@dataclass(frozen=True, eq=False)
class PlayedDay:
    plan: Plan  # the stops that trucks were sent to
    outcome: DayOutcome
    first: Solution  # the plan of the night before
    replans: int
    revisions: int  # the replans that changed a route
    seconds: float  # spent in the method
    problem: Problem  # with the stock and loads that it started with
    left: Carried
    fined: Fined
    failures: Sequence[Failure]
    outages: OutageLog | None


def play_day(
    problem: Problem,
    trips: Trips,
    method: str,
    budget: Budget,
    *,
    replan_every: int | None = None,
    learned: Learned | None = None,
    carried: Carried | None = None,
    until: int | None = None,
    clauses: Sequence[Clause] = (),
    changes: Changes | None = None,
) -> PlayedDay:
    """Plan the day and replay `trips`, replanning every so many seconds with `budget` each time.

    In a run of days, each takes what the last has `carried`, and lasts `until` the next starts.
    With `learned`, replans notice a day that is not of the expected kind. Breaches are
    counted under `clauses`, whether or not the problem has them for its contract. A real
    day's `changes` are imposed on the stations, whose outages are then logged.
    """
    day = _Replay(problem, trips, learned, carried, until or problem.day.seconds)
    if clauses or changes is not None:
        day.log = OutageLog(has_kinds=problem.kinds is not None)
        day.simulation.impose(changes or Changes.none())
    problem, clocks = day.problem, _replan_times(problem, replan_every, day.until)
    solves = len(clocks) + 1
    first = Solution(problem.idle_plan(), method)
    if problem.trucks:
        first = solve_among(problem, day.other_day_trucks, method, _budget_for(budget, 0, solves))
    day.follow(first.plan, problem)
    revisions, seconds = 0, first.seconds
    for number, now in enumerate(clocks, 1):
        if budget.should_stop():
            raise Cancelled("The backtest was stopped before its end.")
        day.advance(now)
        situation = day.situation(now)
        proposal = propose(situation, method, _budget_for(budget, number, solves))
        verdict = weigh(situation, proposal.plan)
        if verdict.pays or situation.needs_repair:
            day.follow(verdict.plan, situation.problem)
            revisions += 1
        seconds += proposal.seconds
    outcome = day.advance(day.until)
    plan = Plan(tuple(sent + ahead for sent, ahead in zip(day.sent, day.ahead, strict=True)))
    effort = len(clocks), revisions, seconds
    fined = day.log.fined(clauses) if day.log else Fined()
    left, failures = replace(day.left(), keeps_docks=changes is not None), day.simulation.failures
    return PlayedDay(plan, outcome, first, *effort, problem, left, fined, failures, day.log)


def share_of(budget: Budget, part: int, parts: int, label: str = "") -> Budget:
    """The same budget, reporting its progress as one of several equal parts."""

    def report(share: float, text: str) -> None:
        budget.on_progress((part + share) / parts, ": ".join(filter(None, (label, text))))

    report(0, "")
    return replace(budget, on_progress=report)


def _budget_for(budget: Budget, number: int, solves: int) -> Budget:
    effort = budget.effort and budget.effort * (REPLAN_EFFORT_SHARE if number else 1)
    return replace(share_of(budget, number, solves), seed=budget.seed + number, effort=effort)


def _replan_times(problem: Problem, every: int | None, until: int) -> range:
    if not every:
        return range(0)
    last_shift_ends = max((truck.until for truck in problem.trucks), default=0)
    return range(problem.now + every, min(last_shift_ends, problem.day.seconds, until), every)


class _Replay:
    """The simulated city, with drivers who follow the routes in `ahead`."""

    def __init__(
        self,
        problem: Problem,
        trips: Trips,
        learned: Learned | None,
        carried: Carried | None,
        until: int,
    ) -> None:
        self.learned, self.until, self._now = learned, until, problem.now
        self.log: OutageLog | None = None
        self.other_day_trucks = carried.other_day_trucks if carried else ()
        self._cargoes = dict(carried.cargoes) if carried else {}
        if carried:
            problem = carried.into(problem)
            starts = np.full_like(carried.riding.start, problem.day.start_epoch)
            trips = concatenated([trips, replace(carried.riding, start=starts)])
        # A truck that ends one shift and begins another is one truck, with one load.
        own = [t.carrying(self._cargoes.get(t.name, Cargo.of(t))) for t in problem.trucks]
        at_work = {t.name for t in self.other_day_trucks}  # the rest have charged their batteries
        own = [t if t.name in at_work else replace(t, charged=t.batteries) for t in own]
        names = [truck.name for truck in own]
        fleet = (*own, *(other for other in self.other_day_trucks if other.name not in names))
        hours = problem.day.covering(0, until)
        self.simulation = Simulation(replace(problem, day=hours, trucks=fleet), trips)
        if carried and carried.stations.kinds:
            self.simulation.wear.broken_ebikes = carried.repairs.broken_ebikes
        self._numbers = {truck.name: n for n, truck in enumerate(fleet)}
        for other in self.other_day_trucks:
            self.simulation.send(self._numbers[other.name], other.fixed)
        trucks = (truck.carrying(self._cargo(n, 0)) for n, truck in enumerate(own))
        self.problem = self.planned = replace(problem, trucks=tuple(trucks))
        self.sent: list[Route] = [() for _ in own]
        self.ahead: list[Route] = [() for _ in own]
        self._keys = (f"{problem.day.date} {number}" for number in itertools.count())

    def follow(self, plan: Plan, planned: Problem) -> None:
        """Give the trucks a plan's routes. New stops get keys, so that two alike stay two."""
        self.planned = planned
        self.ahead = [
            tuple(stop if stop.key else replace(stop, key=next(self._keys)) for stop in route)
            for route in plan.routes
        ]

    def advance(self, until: int) -> DayOutcome:
        """Play on until then, fitting the trucks' next stops as often as a feed is polled."""
        for now in range(self._now, until, FITTED_EVERY):
            self._now = min(now + FITTED_EVERY, until)
            if any(self.ahead):
                self._send_due(self._fitted(now), self._now)
            if self.log:
                self.log.follow(self.simulation, self._now)
            self.simulation.play(self._now)
        return self.simulation.run(until)

    def _fitted(self, now: int) -> list[Route]:
        """The routes as drivers are told them. `ahead` keeps the planner's counts."""
        crews = [Crew(truck, self._progress(n, now)) for n, truck in enumerate(self.problem.trucks)]
        coming = [*self.ahead, *(other.fixed for other in self._others_at(now))]
        soon = [s for route in coming for s in route[:NEXT_STOPS] if s.arrival <= now + FORESEEABLE]
        readings = {stop.station: self._reading(stop.station, now) for stop in soon}
        calls = [Call(stop.key, stop.station, stop.arrival) for stop in soon]
        told = fit_next_stops(self.planned, now, crews, readings, calls)
        for n, route in enumerate(told):
            kept = {stop.key for stop in route}
            self.ahead[n] = tuple(stop for stop in self.ahead[n] if stop.key in kept)
        return told

    def _reading(self, station: int, now: int) -> Reading:
        city, wear = self.simulation, self.simulation.wear
        electric = city.electric[station] if self.problem.kinds else None
        flat = wear.flat[station] if self.problem.scope & (Scope.KINDS | Scope.CHARGING) else None
        return Reading(now, city.stock[station], city.docks[station], electric, flat)

    def _send_due(self, told: Sequence[Route], until: int) -> None:
        """Hand the simulation the stops that begin before `until`, each as early as it can."""
        for n, (truck, route) in enumerate(zip(self.problem.trucks, told, strict=True)):
            while route and route[0].arrival < until:
                last, stop = self.sent[n][-1] if self.sent[n] else None, route[0]
                stop = stop.at(earliest_start(self.problem, truck, last, stop))
                if stop.arrival >= until:
                    break
                route, self.ahead[n] = route[1:], self.ahead[n][1:]
                has_work = self.problem.has_work(stop)
                if stop.hands_over or (has_work and leaves_time(self.problem, truck, stop)):
                    self.simulation.send(n, [stop])
                    self.sent[n] += (stop,)

    def situation(self, now: int) -> Situation:
        """The situation that a replan sees at `now`, which holds nothing from later."""
        problem = self.problem
        present = replace(self.simulation.as_it_stands(now), day=problem.day, trucks=problem.trucks)
        rides = self.simulation.rides()
        so_far = DaySoFar.from_trips(rides, problem.day, now, len(problem.network))
        demand = problem.demand
        if self.learned:
            demand, _ = corrected_for_kind(demand, self.learned, problem.day, so_far)
        done = lately((visit.stop for visit in self.simulation.visits if visit.load_change), now)
        demand = adjust_to_day(demand, so_far)
        if self.log and present.contract:
            present = replace(present, contract=self.log.told_to(present.contract))
        present = replace(present, demand=demand, done=done)
        progress = [self._progress(n, now) for n in range(len(self.sent))]
        return situation_of(present, progress, self._others_at(now))

    def left(self) -> Carried:
        rides, on_board = self.simulation.rides(), self.simulation.cargoes
        riding = rides[rides.end >= self.problem.day.start_epoch + self.until]
        # A crew that is done is at its end station, and a depot there takes and gives as at a stop.
        for n, truck in enumerate(self.problem.trucks):
            if truck.end is not None and not self.ahead[n]:
                self.simulation.unload(n, truck.end)
        by_name = self._cargoes | {name: on_board[n] for name, n in self._numbers.items()}
        on_shift = [
            replace(
                truck.carrying(on_board[n]),
                fixed=tuple(stop.at(stop.arrival - self.until) for stop in self.ahead[n]),
                breaks=(),
            )
            for n, truck in enumerate(self.problem.trucks)
            if self.ahead[n]
        ]
        return Carried(
            self.simulation.as_it_stands(0),
            Repairs.after(self.simulation, by_name.values()),
            by_name,
            replace(riding, origin=np.full_like(riding.origin, NOWHERE)),
            tuple(on_shift),
        )

    def _others_at(self, now: int) -> tuple[Truck, ...]:
        return tuple(
            replace(
                other.carrying(self.simulation.cargoes[self._numbers[other.name]]),
                fixed=tuple(stop for stop in other.fixed if stop.arrival >= now),
            )
            for other in self.other_day_trucks
        )

    def _cargo(self, n: int, now: int) -> Cargo:
        """A truck's cargo, or what it is expected to be once yesterday's shift is over."""
        cargo = self.simulation.cargoes[n]
        for other in self._others_at(now):
            if self._numbers[other.name] == n:
                cargo = [cargo, *cargoes(self.simulation.problem, other, other.fixed)][-1]
        return cargo

    def _progress(self, n: int, now: int) -> TruckProgress:
        truck = self.problem.trucks[n]
        place = truck.start, truck.ready
        if self.sent[n]:
            place = self.sent[n][-1].station, self.problem.departure(self.sent[n][-1])
        return TruckProgress(*place, self._cargo(n, now), self.ahead[n])

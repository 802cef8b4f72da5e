"""A recorded day played against a planner that learns of each ride only once it has happened."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from .budget import Budget
from .demand import DaySoFar, adjust_to_day
from .errors import Cancelled
from .methods import solve
from .plan import Plan, Route, Solution
from .problem import Problem
from .replanning import Situation, Whereabouts, lately, propose, situation_of, weigh
from .simulator import Outcome, WatchedSimulation
from .trips import Trips


@dataclass(frozen=True, eq=False)
class PlayedDay:
    plan: Plan  # the stops that trucks were sent to
    outcome: Outcome
    first: Solution  # the plan of the night before
    replans: int
    revisions: int  # the replans that changed a route
    seconds: float  # spent in the method


def play_day(
    problem: Problem,
    trips: Trips,
    method: str,
    budget: Budget,
    *,
    replan_every: int | None = None,
) -> PlayedDay:
    """Plan the day and replay `trips`, replanning every so many seconds with `budget` each time."""
    clocks = _replan_times(problem, replan_every)
    solves = len(clocks) + 1
    first = Solution(problem.idle_plan(), method)
    if problem.trucks:
        first = solve(problem, method, _budget_for(budget, 0, solves))
    day = _Replay(problem, trips, first.plan)
    revisions, seconds = 0, first.seconds
    for number, now in enumerate(clocks, 1):
        if budget.should_stop():
            raise Cancelled("The backtest was stopped before its end.")
        day.advance(now)
        situation = day.situation(now)
        proposal = propose(situation, method, _budget_for(budget, number, solves))
        revision = weigh(situation, proposal.plan)
        if revision.pays or situation.needs_repair:
            day.follow(revision.plan)
            revisions += 1
        seconds += proposal.seconds
    outcome = day.advance(problem.day.seconds)
    return PlayedDay(Plan(tuple(day.sent)), outcome, first, len(clocks), revisions, seconds)


def share_of(budget: Budget, part: int, parts: int, label: str = "") -> Budget:
    """The same budget, reporting its progress as one of several equal parts."""

    def report(share: float, text: str) -> None:
        budget.on_progress((part + share) / parts, ": ".join(filter(None, (label, text))))

    report(0, "")
    return replace(budget, on_progress=report)


def _budget_for(budget: Budget, number: int, solves: int) -> Budget:
    return replace(share_of(budget, number, solves), seed=budget.seed + number)


def _replan_times(problem: Problem, every: int | None) -> range:
    if not every:
        return range(0)
    last_shift_ends = max((truck.until for truck in problem.trucks), default=0)
    return range(problem.now + every, min(last_shift_ends, problem.day.seconds), every)


class _Replay:
    """The simulated city, with drivers who follow the routes in `ahead`."""

    def __init__(self, problem: Problem, trips: Trips, plan: Plan) -> None:
        self.problem = problem
        self.simulation = WatchedSimulation(problem, trips)
        self.sent: list[Route] = [() for _ in plan.routes]
        self._keys = map(str, itertools.count())
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        """New stops get keys, as storing would give them, so that two alike stay two."""
        self.ahead: list[Route] = [
            tuple(stop if stop.key else replace(stop, key=next(self._keys)) for stop in route)
            for route in plan.routes
        ]

    def advance(self, until: int) -> Outcome:
        for truck, route in enumerate(self.ahead):
            due = tuple(stop for stop in route if stop.arrival < until)
            self.simulation.send(truck, due)
            self.sent[truck] += due
            self.ahead[truck] = route[len(due) :]
        return self.simulation.run(until)

    def situation(self, now: int) -> Situation:
        """All that the planner is shown, none of it from later than `now`."""
        problem, stock = self.problem, np.array(self.simulation.stock)
        so_far = DaySoFar.from_trips(self.simulation.rides(), problem.day, now, len(stock))
        demand = adjust_to_day(problem.demand, so_far)
        present = replace(problem, now=now, stock=stock, demand=demand)
        done = (visit.stop for visit in self.simulation.visits if visit.load_change)
        present = replace(present, done=lately(done, now))
        return situation_of(present, [self._whereabouts(n) for n in range(len(self.sent))])

    def _whereabouts(self, n: int) -> Whereabouts:
        truck, load, ahead = self.problem.trucks[n], self.simulation.loads[n], self.ahead[n]
        if not self.sent[n]:
            return Whereabouts(truck.start, truck.ready, load, ahead)
        last = self.sent[n][-1]
        return Whereabouts(last.station, self.problem.departure(last), load, ahead)

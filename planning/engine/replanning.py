"""Revising a day that is under way. Live service and backtests both come through here."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from .budget import Budget
from .methods import solve
from .plan import Plan, Route, Solution, Stop
from .problem import Problem, Truck
from .timetable import drivable_plan, retimed

# What a revision must save, in failures, for each driver whose route it changes.
WORTH_A_CHANGE = 0.05
# A stop at the same station, the same way and this near in time is the same stop to its driver.
SAME_STOP_SECONDS = 1800


@dataclass(frozen=True)
class Whereabouts:
    """How far a truck has come, and what it has been told to do next."""

    station: int  # where it last worked, or where it starts
    free_at: int  # when it was done there, or will be
    load: int
    ahead: Route = ()
    pinned: frozenset[str] = frozenset()  # keys of stops in `ahead`
    eta: int | None = None  # at its next stop, if it has been seen on the road
    is_out: bool = False


@dataclass(frozen=True, eq=False)
class Situation:
    """The rest of the day as a problem, and the plan in force cut to what can still be driven."""

    problem: Problem
    in_force: Plan
    needs_repair: bool  # whether drivers hold stops that are no longer in `in_force`


@dataclass(frozen=True)
class Revision:
    """The plan to follow from now: the proposal if it pays, else the plan in force."""

    plan: Plan
    gain: float  # of the proposal over the plan in force, in money
    pays: bool


def rest_of_day(present: Problem, whereabouts: Sequence[Whereabouts], notice: int = 0) -> Problem:
    """`present` has the time, stock and rates of now, and the trucks as their shifts began.

    A truck that must leave for its next stop within `notice` seconds counts as having left.
    """
    pairs = zip(present.trucks, whereabouts, strict=True)
    trucks = tuple(_truck_now(present, truck, where, notice) for truck, where in pairs)
    return replace(present, trucks=trucks)


def situation_of(
    present: Problem, whereabouts: Sequence[Whereabouts], notice: int = 0
) -> Situation:
    problem = rest_of_day(present, whereabouts, notice)
    in_force = drivable_plan(problem, [where.ahead for where in whereabouts])
    told = sum(len(where.ahead) for where in whereabouts)
    return Situation(problem, in_force, needs_repair=in_force.stop_count < told)


def propose(situation: Situation, method: str, budget: Budget) -> Solution:
    """Solve the rest of the day. Stops that survive keep their keys."""
    solution = solve(situation.problem, method, budget, situation.in_force)
    routes = zip(
        situation.problem.trucks, solution.plan.routes, situation.in_force.routes, strict=True
    )
    keyed = tuple(tuple(_with_keys(truck, new, old)) for truck, new, old in routes)
    return replace(solution, plan=Plan(keyed))


def graft(situation: Situation, proposal: Plan, gone: Collection[str] = ()) -> Plan:
    """Fit a proposal to a situation that has moved on since it was made, without stops `gone`."""
    taken = {*gone, *(stop.key for truck in situation.problem.trucks for stop in truck.fixed)}
    wanted = [
        [stop for stop in route if not (stop.key and stop.key in taken)]
        for route in proposal.routes
    ]
    return drivable_plan(situation.problem, wanted)


def weigh(situation: Situation, proposal: Plan) -> Revision:
    from .stock.outlook import (
        expected_gain,  # loads Numba, which pages and the scheduler do without
    )

    problem, in_force = situation.problem.on_a_busy_day, situation.in_force
    changed = sum(new != old for new, old in zip(proposal.routes, in_force.routes, strict=True))
    if not changed:
        return Revision(in_force, 0.0, pays=False)
    gain = expected_gain(problem, proposal) - expected_gain(problem, in_force)
    pays = gain > changed * WORTH_A_CHANGE * problem.rules.value_per_failure
    return Revision(proposal if pays else in_force, gain, pays)


def _truck_now(present: Problem, truck: Truck, where: Whereabouts, notice: int) -> Truck:
    truck = replace(
        truck, start=where.station, ready=max(truck.ready, where.free_at), load=where.load
    )
    if where.is_out:
        return replace(truck, end=None, until=min(truck.until, present.now))
    fixed = [stop for stop in where.ahead if stop.key in where.pinned]
    if where.ahead and _has_left(present, truck, where, present.now + notice):
        next_stop = _as_reached(present, truck, where)
        truck = replace(truck, start=next_stop.station, ready=next_stop.arrival)
        fixed = [next_stop, *(stop for stop in fixed if stop != where.ahead[0])]
    in_time = (s for s in retimed(present, truck, fixed) if s.arrival < present.day.seconds)
    return replace(truck, fixed=tuple(in_time))


def _has_left(present: Problem, truck: Truck, where: Whereabouts, by: int) -> bool:
    """Unless seen on the road, a truck is taken to wait where it is for as long as it can."""
    if where.eta is not None:
        return True
    stop = where.ahead[0]
    drive = present.network.drive_seconds[truck.start, stop.station]
    return truck.ready < by and truck.after_driving(by, drive) > stop.arrival


def _as_reached(present: Problem, truck: Truck, where: Whereabouts) -> Stop:
    stop = where.ahead[0]
    drive = present.network.drive_seconds[truck.start, stop.station]
    eta = truck.after_driving(truck.ready, drive) if where.eta is None else where.eta
    return replace(stop, arrival=max(stop.arrival, eta, present.now))


def _with_keys(truck: Truck, route: Route, before: Route) -> Iterator[Stop]:
    unclaimed = [stop for stop in before if stop not in truck.fixed]
    for stop in route:
        if stop in truck.fixed:
            yield stop
        elif twin := next((old for old in unclaimed if _is_same(stop, old)), None):
            unclaimed.remove(twin)
            yield replace(stop, key=twin.key)
        else:
            yield replace(stop, key="")


def _is_same(stop: Stop, other: Stop) -> bool:
    return (
        stop.station == other.station
        and bool(stop.pickup) == bool(other.pickup)
        and abs(stop.arrival - other.arrival) <= SAME_STOP_SECONDS
    )

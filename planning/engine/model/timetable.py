"""Turns the stops that a method or a person wants into stops that a truck can drive."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from .cargo import Cargo
from .loads import FLAT
from .plan import Plan, Route, Stop
from .problem import Problem, Truck
from .tasks import UPKEEP_TASKS


def earliest_start(problem: Problem, truck: Truck, previous: Stop | None, stop: Stop) -> int:
    """When work at `stop` can begin, no sooner than the arrival that it asks for."""
    here, leaving = position_after(problem, truck, previous)
    start = max(leaving + problem.drive(here, stop.station, leaving, truck), stop.arrival)
    while True:  # parking may take longer after a break than before it
        later = truck.work_start(start, problem.work_seconds(stop.at(start)))
        if later == start:
            return start
        start = later


def finish_time(problem: Problem, truck: Truck, last: Stop | None) -> int:
    """When the truck is done, at its end station if it has one."""
    here, leaving = position_after(problem, truck, last)
    if truck.end is None:
        return leaving
    return leaving + problem.drive(here, truck.end, leaving, truck)


def retimed(problem: Problem, truck: Truck, stops: Iterable[Stop]) -> Route:
    """The same stops, each delayed as far as it must be."""
    route: list[Stop] = []
    for stop in stops:
        arrival = earliest_start(problem, truck, route[-1] if route else None, stop)
        route.append(stop.at(arrival))
    return tuple(route)


def drivable_route(problem: Problem, truck: Truck, wanted: Iterable[Stop]) -> Route:
    """The truck's fixed stops, and between them whatever of `wanted` fits.

    A wanted stop is delayed until the truck can be there, and cut to what its cargo allows. It is
    dropped if it would do nothing, is not allowed there or then, or would make the truck late for
    a fixed stop or its shift's end.
    """
    route: list[Stop] = []
    fixed, cargo = list(truck.fixed), Cargo.of(truck)
    fixed_keys = {stop.key for stop in fixed if stop.key}
    for wish in wanted:
        if wish in truck.fixed or wish.key in fixed_keys:
            continue
        while fixed and fixed[0].arrival <= wish.arrival:
            route.append(fixed.pop(0))
            cargo = cargo.after(problem, truck, route[-1])
        stop = cargo.fitted(problem, truck, _suited(problem, truck, _within_docks(problem, wish)))
        arrival = earliest_start(problem, truck, route[-1] if route else None, stop)
        stop = stop.at(arrival)
        after = cargo.after(problem, truck, stop)
        if (
            (stop.tasks or after != cargo)
            and problem.may_visit(truck, stop.station)
            and not problem.ban_on(stop)
            and leaves_time(problem, truck, stop, fixed[0] if fixed else None)
        ):
            route.append(stop)
            cargo = after
    return (*route, *fixed)


def drivable_plan(problem: Problem, wanted: Sequence[Iterable[Stop]]) -> Plan:
    """A plan that passes the checker, from each truck's wanted stops."""
    pairs = zip(problem.trucks, wanted, strict=True)
    return Plan(tuple(drivable_route(problem, truck, stops) for truck, stops in pairs))


def as_drivable(problem: Problem, plan: Plan | None) -> Plan:
    """The part of a plan that fits this problem, although it may have been made for another."""
    return drivable_plan(problem, plan.routes) if plan else problem.idle_plan()


def position_after(problem: Problem, truck: Truck, last: Stop | None) -> tuple[int, int]:
    """The station that a truck leaves after its last stop, or before any, and when."""
    if last is None:
        return truck.start, problem.leaves_at(truck)
    return last.station, problem.departure(last)


def _within_docks(problem: Problem, stop: Stop) -> Stop:
    docks = int(problem.network.docks[stop.station])
    is_within = stop.bikes <= docks and 0 <= (stop.target or 0) <= docks
    if is_within and not (stop.pickup and stop.dropoff):
        return stop
    change = max(min(stop.load_change, docks), -docks)
    target = None if stop.target is None else min(max(stop.target, 0), docks)
    return replace(stop, pickup=max(change, 0), dropoff=max(-change, 0), target=target)


def _suited(problem: Problem, truck: Truck, stop: Stop) -> Stop:
    """The stop without the tasks that cannot be done at its place, or by this crew."""
    place, unseen = problem.places[stop.station], None if truck.moves_flat else FLAT
    unfit = (task for task in UPKEEP_TASKS if task.load is unseen or not task.suits(place))
    return stop.with_work({task.key: 0 for task in unfit})


def leaves_time(problem: Problem, truck: Truck, stop: Stop, next_fixed: Stop | None = None) -> bool:
    """Whether after the stop the truck still keeps its next fixed one, or else its shift."""
    if stop.arrival >= problem.day.seconds or problem.departure(stop) > truck.until:
        return False
    if next_fixed is None:
        return finish_time(problem, truck, stop) <= truck.until
    return earliest_start(problem, truck, stop, next_fixed) == next_fixed.arrival

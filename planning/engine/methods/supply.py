"""Sees to it that a truck reaches each fixed stop with the bikes, or the room, that it needs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.cargo import Cargo, cargoes
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem, Truck
from ..model.timetable import drivable_route, position_after


def shortfall(problem: Problem, plan: Plan) -> int:
    """How many bikes the plan's fixed stops ask for that their trucks cannot give or take."""
    return sum(map(partial(_shortfall, problem), problem.trucks, plan.routes))


def supplied(problem: Problem, plan: Plan) -> Plan:
    """The plan, with as little changed as it takes to make up its shortfall, if anything can."""
    return Plan(tuple(map(partial(_supplied, problem), problem.trucks, plan.routes)))


def _supplied(problem: Problem, truck: Truck, route: Route) -> Route:
    for fixed in truck.fixed:
        if _lack(problem, truck, route, fixed):
            remedies = _remedies(problem, truck, route, fixed)
            mended = (drivable_route(problem, truck, remedy) for remedy in remedies)
            route = min((route, *mended), key=partial(_shortfall, problem, truck))
    return route


def _shortfall(problem: Problem, truck: Truck, route: Route) -> int:
    return sum(abs(_lack(problem, truck, route, fixed)) for fixed in truck.fixed)


def _lack(problem: Problem, truck: Truck, route: Route, stop: Stop) -> int:
    """How many more bikes the truck needs on reaching the stop; negative if it needs fewer."""
    found = [Cargo.of(truck), *cargoes(problem, truck, route[: route.index(stop)])][-1]
    return found.fitted(problem, truck, stop).load_change - stop.load_change


def _remedies(problem: Problem, truck: Truck, route: Route, fixed: Stop) -> Iterator[Route]:
    """Routes that may serve the stop better, those that change least first."""
    position = route.index(fixed)
    if position and (last := route[position - 1]) not in truck.fixed:
        change = last.load_change + _lack(problem, truck, route, fixed)
        other = replace(last, pickup=max(change, 0), dropoff=max(-change, 0), target=None)
        if change * last.load_change >= 0:
            yield (*route[: position - 1], other, *route[position:])
    for kept in range(position, -1, -1):
        before = route[:kept]
        after = (*(s for s in route[kept:position] if s in truck.fixed), *route[position:])
        lack = _lack(problem, truck, before + after, fixed)
        yield (*before, *_fetching(problem, truck, before, after[0], lack), *after)


def _fetching(problem: Problem, truck: Truck, before: Route, then: Stop, bikes: int) -> Route:
    """A stop on the way to `then` that takes on so many bikes, or sheds them, if there is time."""
    here, leaving = position_after(problem, truck, before[-1] if before else None)
    docks, drives = problem.network.docks, problem.network.drive_seconds
    stock = np.clip(problem.stock + problem.demand.net_inflow(problem.now, leaving), 0, docks)
    spare = np.minimum(stock if bikes > 0 else docks - stock, abs(bikes)).astype(int)
    detour = drives[here] + drives[:, then.station]
    spare[detour + problem.rules.service_seconds(abs(bikes)) > then.arrival - leaving] = 0
    for station in np.lexsort((detour, -spare)).tolist():
        if not spare[station]:
            break
        arrival = leaving + problem.drive(here, station, leaving, truck)
        stop = Stop.moving(station, arrival, int(np.sign(bikes) * spare[station]))
        is_allowed = problem.may_visit(truck, station) and not problem.ban_on(stop)
        if is_allowed and all(station != other.station for other in (*before[-1:], *truck.fixed)):
            return (stop,)
    return ()

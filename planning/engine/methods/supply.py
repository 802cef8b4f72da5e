"""Sees to it that a truck reaches each fixed stop with the bikes, or the room, that it needs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.cargo import Cargo, cargoes
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem, Truck
from ..model.tasks import DROPOFF, PICKUP
from ..model.timetable import drivable_route, position_after


class _Need(NamedTuple):
    bikes: int  # more that a truck needs on board; negative if it needs fewer
    electric: int | None = None  # their part of those, where the kinds matter


def shortfall(problem: Problem, plan: Plan) -> int:
    """How many bikes the plan's fixed stops ask for that their trucks cannot give or take."""
    return sum(map(partial(_shortfall, problem), problem.trucks, plan.routes))


def supplied(problem: Problem, plan: Plan) -> Plan:
    """The plan, with as little changed as it takes to make up its shortfall, if anything can."""
    return Plan(tuple(map(partial(_supplied, problem), problem.trucks, plan.routes)))


def _supplied(problem: Problem, truck: Truck, route: Route) -> Route:
    for fixed in truck.fixed:
        if _lack(problem, truck, route, fixed).bikes:
            remedies = _remedies(problem, truck, route, fixed)
            mended = (drivable_route(problem, truck, remedy) for remedy in remedies)
            route = min((route, *mended), key=partial(_shortfall, problem, truck))
    return route


def _shortfall(problem: Problem, truck: Truck, route: Route) -> int:
    return sum(abs(_lack(problem, truck, route, fixed).bikes) for fixed in truck.fixed)


def _lack(problem: Problem, truck: Truck, route: Route, stop: Stop) -> _Need:
    """What the truck must have taken on, or shed, by the time that it reaches the stop."""
    found = _cargo_after(problem, truck, route[: route.index(stop)])
    possible = found.fitted(problem, truck, stop)
    bikes = possible.load_change - stop.load_change
    if stop.electric is None or stop.pickup:
        return _Need(bikes)
    return _Need(bikes, stop.split.electric - possible.split.electric)


def _cargo_after(problem: Problem, truck: Truck, route: Route) -> Cargo:
    return [Cargo.of(truck), *cargoes(problem, truck, route)][-1]


def _remedies(problem: Problem, truck: Truck, route: Route, fixed: Stop) -> Iterator[Route]:
    """Routes that may serve the stop better, those that change least first."""
    position = route.index(fixed)
    if position and (last := route[position - 1]) not in truck.fixed:
        for other in _adjusted(problem, last, _lack(problem, truck, route, fixed)):
            yield (*route[: position - 1], other, *route[position:])
    for kept in range(position, -1, -1):
        before = route[:kept]
        after = (*(s for s in route[kept:position] if s in truck.fixed), *route[position:])
        lack = _lack(problem, truck, before + after, fixed)
        for need in _in_steps(truck, _cargo_after(problem, truck, before), lack, fixed):
            before += _fetching(problem, truck, before, after[0], need)
        yield (*before, *after)


def _adjusted(problem: Problem, stop: Stop, need: _Need) -> Iterator[Stop]:
    """The stop with counts that meet the need as well, if it can have such."""
    change, electric = stop.load_change + need.bikes, None
    if change * stop.load_change < 0:
        return
    if need.electric is not None:
        signed = int(np.sign(stop.load_change)) * stop.split.electric + need.electric
        there = problem.kinds.electric[stop.station] if problem.kinds else 0
        if not min(change, 0) <= signed <= max(change, 0) or (need.electric and signed > there):
            return
        electric = abs(signed)
    elif stop.electric is not None and abs(change) <= stop.bikes:
        electric = min(stop.electric, abs(change))
    counts = {PICKUP.key: max(change, 0), DROPOFF.key: max(-change, 0)}
    guess = min(stop.split.electric, abs(change))
    yield replace(stop.with_work(counts), target=None, electric=electric, expected_electric=guess)


def _in_steps(truck: Truck, cargo: Cargo, need: _Need, fixed: Stop) -> Iterator[_Need]:
    """The need, after shedding bikes of the other kind if they take the room for it."""
    if need.electric is not None and (excess := need.bikes - cargo.room(truck)) > 0:
        electric = min(max(cargo.electric - fixed.split.electric, 0), excess)
        yield _Need(-excess, -electric)
    yield need


def _fetching(problem: Problem, truck: Truck, before: Route, then: Stop, need: _Need) -> Route:
    """A stop on the way to `then` that takes on the bikes, or sheds them, if there is time."""
    here, leaving = position_after(problem, truck, before[-1] if before else None)
    docks, drives, bikes = problem.network.docks, problem.network.drive_seconds, need.bikes
    stock = np.clip(problem.stock + problem.demand.net_inflow(problem.now, leaving), 0, docks)
    spare = np.minimum(stock if bikes > 0 else docks - stock, abs(bikes)).astype(int)
    electric = np.minimum(spare, abs(need.electric or 0))
    if bikes > 0 and need.electric is not None and problem.kinds:
        electric = np.minimum(electric, problem.kinds.electric)
        classic = np.minimum(problem.stock - problem.kinds.electric, bikes - need.electric)
        spare = np.minimum(spare, electric + classic)
    detour = drives[here] + drives[:, then.station]
    spare[detour + problem.rules.service_seconds(abs(bikes)) > then.arrival - leaving] = 0
    for station in np.lexsort((detour, -spare)).tolist():
        if not spare[station]:
            break
        arrival = leaving + problem.drive(here, station, leaving, truck)
        stop = Stop.moving(station, arrival, int(np.sign(bikes) * spare[station]))
        is_allowed = problem.may_visit(truck, station) and not problem.ban_on(stop)
        if is_allowed and all(station != other.station for other in (*before[-1:], *truck.fixed)):
            return (
                stop if need.electric is None else replace(stop, electric=int(electric[station])),
            )
    return ()

"""Section 6.1: a carrier tours several stations a step, within its abstract route's group."""

import math
from functools import cache
from itertools import permutations

import numpy as np

from ..model.timetable import position_after
from ..solvers.model import ModelBuilder
from ..solvers.session import OutOfTimeError
from ..support.arrays import Floats, Ints
from .constraints import add_redeployment
from .context import Context
from .decisions import Visits
from .fluid import earnings, play
from .horizon import Horizon
from .instance import HANDLING_COST, Instance

MOST_STOPS_A_STEP = 6
SMALLEST_MOVE = 0.3
ROUNDS = 5
SHIFT_REACH = 3  # a bike may be shifted to one of so many next visits
# Table 7 is blind to stops. Spreading this many fares over a stop's bikes gathers them into few.
STOP_COST = 0.2

LastStop = tuple[int, int]  # the station at which a carrier finished its last stop, and when


def station_redeploy(horizon: Horizon, instance: Instance, run: Context) -> Visits:
    """Table 7, GetStationRedeploy, solved again until every step's tour can be driven in it.

    `instance` confines each carrier to its groups, which gives (18). The load follows from the
    moves through (4), where (19) would copy it from the abstract solution.
    """
    model = ModelBuilder()
    at = add_redeployment(model, instance, run.options.form, instance.visit_limits)
    session = run.solver.load(model.build())
    allowed, tours = np.ones(len(at.limit), bool), None
    for rounds_left in reversed(range(ROUNDS)):
        try:
            values = session.solve(run.watch.remaining).values
        except OutOfTimeError:
            if tours is None:
                raise
            break
        moves, loads = values[at.pickup] - values[at.dropoff], values[at.load]
        tours = _drivable_tours(horizon, at.visit, moves, loads)
        if run.watch.is_up():
            break
        # Close the stops that did not fit, and for the last two rounds all that are not in a tour.
        closed = np.abs(moves) >= SMALLEST_MOVE if rounds_left > 1 else allowed.copy()
        closed[tours] = False
        allowed &= ~closed
        session.set_bounds(at.moves, 0, at.limit * allowed)
        spread = STOP_COST * instance.mean_fare / np.maximum(np.abs(moves), 1)
        session.set_objective(at.moves, -HANDLING_COST - spread)
    assert tours is not None
    step, carrier, station = (index[tours] for index in at.visit)
    return Visits(step, carrier, station, _whole_bikes(carrier, moves[tours]))


def intra_routing(
    instance: Instance, carrier: int, entry: int, load: float, stations: Ints, moves: Floats
) -> Ints:
    """Table 8, GetIntraRouting: the cheapest order (21) of the stops (23, 24) that the load
    allows (22). A step has room for so few stops that trying every order is the fastest way."""
    orders = _orders(len(stations))
    paths = np.column_stack([np.full(len(orders), entry), stations[orders]])
    cost = instance.roads.cost[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    loads = load + moves[orders].cumsum(axis=1)
    excess = np.maximum(-loads, loads - instance.carriers.capacity[carrier]).clip(0).max(axis=1)
    return orders[np.lexsort((cost, excess.round(3)))[0]]


def polished(instance: Instance, visits: Visits, context: Context) -> Visits:
    """Win back what rounding lost: carry one bike more, or fewer, between nearby visits."""

    def outcome(moves: Ints) -> tuple[float, Ints]:
        flow = play(instance, visits._replace(move=moves))
        return earnings(instance, flow), flow.moved

    best, moves = outcome(visits.move)
    shifts, improved = _shifts(visits.carrier), True
    while improved:
        improved = False
        for shift in shifts:
            if context.watch.is_up():
                break
            value, moved = outcome(moves + shift)
            if value > best + 1e-6:
                best, moves, improved = value, moved, True
    return Visits(*(column[moves != 0] for column in visits._replace(move=moves)))


def _drivable_tours(
    horizon: Horizon, visit: tuple[Ints, ...], moves: Floats, loads: Floats
) -> Ints:
    """The visits to make, in order: in each step the largest moves that there is time for."""
    step, carrier, station = visit
    wanted = np.flatnonzero(np.abs(moves) >= SMALLEST_MOVE)
    wanted = wanted[np.argsort(-np.abs(moves[wanted]), kind="stable")]
    tours: list[int] = []
    for v, truck in enumerate(horizon.trucks):
        own = wanted[carrier[wanted] == v]
        last = position_after(horizon.problem, truck, None)
        for t in np.unique(step[own]).tolist():
            stops = own[step[own] == t][:MOST_STOPS_A_STEP]
            order, last = _tour(horizon, v, t, last, loads[t, v], station[stops], moves[stops])
            tours.extend(stops[order])
    return np.array(sorted(tours, key=step.__getitem__), np.int64)


def _tour(
    horizon: Horizon,
    carrier: int,
    t: int,
    last: LastStop,
    load: float,
    stations: Ints,
    moves: Floats,
) -> tuple[Ints, LastStop]:
    """The order of as many of the first stops as end within the step, and of one at least."""
    problem, truck, opens = horizon.problem, horizon.trucks[carrier], int(horizon.starts[t])
    for kept in range(len(stations), 0, -1):
        here, now = last
        order = intra_routing(horizon.instance, carrier, here, load, stations[:kept], moves[:kept])
        for station, move in zip(stations[order].tolist(), moves[order], strict=True):
            reached = now + problem.drive(here, station, now, truck)
            work = problem.rules.service_seconds(math.ceil(abs(move)))
            here, now = station, truck.work_start(max(reached, opens), work) + work
        if now <= opens + horizon.step_seconds:
            break
    return order, (here, now)


def _whole_bikes(carrier: Ints, moves: Floats) -> Ints:
    whole = np.zeros(len(moves), np.int64)
    for v in np.unique(carrier):
        whole[carrier == v] = np.diff(np.rint(moves[carrier == v].cumsum()), prepend=0)
    return whole


def _shifts(carrier: Ints) -> list[Ints]:
    """The changes of one bike to try: at a visit, or between it and one of its carrier's next."""
    unit, shifts = np.eye(len(carrier), dtype=np.int64), []
    for visit in range(len(carrier)):
        later = visit + 1 + np.flatnonzero(carrier[visit + 1 :] == carrier[visit])[:SHIFT_REACH]
        shifts += [unit[visit], *(unit[visit] - unit[later])]
    return [sign * shift for shift in shifts for sign in (1, -1)]


@cache
def _orders(count: int) -> Ints:
    return np.array(list(permutations(range(count))))

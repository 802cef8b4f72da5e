"""The baseline: send each free truck to the nearest station that mean demand says is in trouble."""

import heapq

import numpy as np

from ..model.budget import Budget, Stopwatch
from ..model.plan import Solution, Stop
from ..model.problem import Problem
from ..model.timetable import drivable_plan, earliest_start
from ..support.arrays import Floats

LOOK_AHEAD_SECONDS = 2 * 3600
WAIT_SECONDS = 900
# A station is in trouble when it is heading for less than this share of bikes, or of free docks.
MARGIN = 0.15
FEWEST_BIKES = 2


def greedy(problem: Problem, budget: Budget) -> Solution:
    watch = Stopwatch(budget)
    stock, now = problem.stock.astype(float), problem.now
    routes: list[list[Stop]] = [[] for _ in problem.trucks]
    loads = [truck.load for truck in problem.trucks]
    queue = sorted((problem.leaves_at(truck), n) for n, truck in enumerate(problem.trucks))

    while queue and not budget.should_stop():
        free_at, n = heapq.heappop(queue)
        truck, route = problem.trucks[n], routes[n]
        if free_at >= min(truck.until, problem.day.seconds):
            continue
        stock = np.clip(stock + problem.demand.net_inflow(now, free_at), 0, problem.network.docks)
        now = free_at
        heading_for = stock + problem.demand.net_inflow(now, now + LOOK_AHEAD_SECONDS)
        banned = [ban.station for ban in problem.bans if ban.start - WAIT_SECONDS <= now < ban.end]
        heading_for[banned] = problem.network.docks[banned] / 2
        here = route[-1].station if route else truck.start
        choice = _best_move(problem, n, here, loads[n], stock, heading_for)
        if choice is None:
            heapq.heappush(queue, (now + WAIT_SECONDS, n))
            continue
        station, change = choice
        wish = Stop.moving(station, now + problem.drive(here, station, now), change)
        arrival = earliest_start(problem, truck, route[-1] if route else None, wish)
        route.append(Stop.moving(station, arrival, change))
        stock[station] -= change
        loads[n] += change
        heapq.heappush(queue, (max(problem.departure(route[-1]), now + 1), n))

    return Solution(drivable_plan(problem, routes), "greedy", watch.elapsed)


def _best_move(
    problem: Problem, n: int, here: int, load: int, stock: Floats, heading_for: Floats
) -> tuple[int, int] | None:
    """The station and change of load that move most wanted bikes a minute."""
    truck, docks, rules = problem.trucks[n], problem.network.docks, problem.rules
    starving, filling = heading_for < MARGIN * docks, heading_for > (1 - MARGIN) * docks
    surplus = heading_for - docks / 2
    # A truck that cannot help anyone first fetches or sheds bikes where that does no harm.
    fetch = (surplus > 0) & starving.any() & (load < FEWEST_BIKES)
    shed = (surplus < 0) & filling.any() & (truck.capacity - load < FEWEST_BIKES)
    change = np.clip(
        surplus, np.maximum(-load, stock - docks), np.minimum(truck.capacity - load, stock)
    )
    change = np.trunc(change) * (starving | filling | fetch | shed)
    change *= problem.allowed[n] & problem.has_riders
    bikes = np.abs(change) * (np.abs(change) >= min(FEWEST_BIKES, truck.capacity))
    seconds = problem.network.drive_seconds[here] + rules.service_seconds(1)
    worth = bikes * rules.value_per_failure > problem.network.km[here] * rules.cost_per_km
    score = bikes * worth / (seconds + 1)
    station = int(score.argmax())
    return (station, int(change[station])) if score[station] > 0 else None

"""Which goals a plan is not expected to meet, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from ..model.bike_kinds import BikeKind
from ..model.cargo import Cargo, cargoes
from ..model.conditions import BanCause, Goal
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..model.timetable import earliest_start
from ..stock.kind_projection import KindProjection
from ..stock.projection import FINE_STEP, Projection, Visit


class Obstacle(StrEnum):
    TOO_FEW_DOCKS = "too few of its docks can be used"
    CLOSED = "the station is closed"
    NO_TRUCK = "no truck that may go there is on shift and near enough in time"
    BANNED = "no trucks are allowed there until then"
    HELD = "other stops stay away from the one that a dispatcher added there"
    AVOIDED = "trucks stay away for an hour, since a stop there was removed or skipped"
    TOO_MUCH_WORK = "the trucks cannot move enough bikes in time"
    RIDERS = "riders undo the trucks' work faster than they can redo it"


OBSTACLE_OF_BAN = {
    BanCause.CLOSURE: Obstacle.BANNED,
    BanCause.HOLD: Obstacle.HELD,
    BanCause.AVOIDANCE: Obstacle.AVOIDED,
}


@dataclass(frozen=True)
class Miss:
    goal: Goal
    at: int  # when the stock is first more likely than not outside the goal's range
    bikes: int  # the median then, of the goal's kind
    obstacle: Obstacle


def serves(stop: Stop, goal: Goal) -> bool:
    """Whether the stop moves the station's stock the goal's way, before the goal is over."""
    taken = stop.load_change_of(goal.kind)
    helps = (taken < 0 and goal.least is not None) or (taken > 0 and goal.most is not None)
    return helps and stop.station == goal.station and stop.arrival < goal.end


def missed_goals(problem: Problem, plan: Plan) -> Iterator[Miss]:
    for goal in problem.goals:
        if goal.end <= problem.now or goal.start >= problem.day.seconds:
            continue
        if goal.kind and not problem.kinds:
            continue
        least, most = goal.least or 0, goal.most
        for at, bikes in _expected_stock(problem, plan, goal):
            if bikes < least or (most is not None and bikes > most):
                yield Miss(goal, at, bikes, _obstacle(problem, goal, at))
                break


def _expected_stock(problem: Problem, plan: Plan, goal: Goal) -> Iterator[tuple[int, int]]:
    """Yield the median stock through a goal's period, with the bikes that trucks really have."""
    projection = _projection(problem, goal)
    visits = [
        Visit(stop.arrival, row, bikes, stop.target)
        for truck, route in zip(problem.trucks, plan.routes, strict=True)
        for stop, (before, after) in zip(
            route, pairwise([Cargo.of(truck), *cargoes(problem, truck, route)]), strict=True
        )
        if stop.station == goal.station
        for row, bikes in _left(before, after, goal).items()
    ]
    start, end = max(goal.start, problem.now), min(goal.end, problem.day.seconds)
    for _ in projection.run((v for v in visits if v.second <= start), start, FINE_STEP):
        pass
    for second in projection.run((v for v in visits if v.second > start), end, FINE_STEP):
        if second < end:
            yield second, int(projection.quantile(0.5)[goal.kind.row if goal.kind else 0])


def _projection(problem: Problem, goal: Goal) -> Projection:
    if goal.kind:
        return KindProjection(problem, goal.station)
    row, demand = slice(goal.station, goal.station + 1), problem.demand
    rates = demand.rentals[row], demand.returns[row]
    return Projection(problem.network.docks[row], *rates, problem.stock[row], problem.now)


def _left(before: Cargo, after: Cargo, goal: Goal) -> dict[int, int]:
    """The bikes that a stop leaves, by their row in the goal's projection."""
    if goal.kind is None:
        return {0: before.bikes - after.bikes}
    return {
        BikeKind.ELECTRIC.row: before.electric - after.electric,
        BikeKind.CLASSIC.row: before.classic - after.classic,
    }


def _obstacle(problem: Problem, goal: Goal, at: int) -> Obstacle:
    if (goal.least or 0) > problem.network.docks[goal.station]:
        return Obstacle.TOO_FEW_DOCKS
    if goal.station in problem.closed:
        return Obstacle.CLOSED
    visit = Stop(goal.station, problem.now, dropoff=1)
    arrivals = [
        arrival
        for truck in problem.trucks
        if problem.may_visit(truck, goal.station)
        if (arrival := earliest_start(problem, truck, None, visit)) <= min(at, truck.until)
    ]
    if not arrivals:
        return Obstacle.NO_TRUCK
    last_chance = visit.at(max(at - problem.work_seconds(visit), min(arrivals)))
    if ban := problem.ban_on(last_chance):
        return OBSTACLE_OF_BAN[ban.cause]
    return Obstacle.RIDERS if at > max(goal.start, problem.now) else Obstacle.TOO_MUCH_WORK

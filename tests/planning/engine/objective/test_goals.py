from dataclasses import replace

import pytest

from planning.engine.methods import solve
from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.budget import Budget
from planning.engine.model.conditions import Ban, Goal
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.objective.goals import Obstacle, missed_goals, serves
from tests.planning.engine.objective.kinds import with_ebikes
from tests.planning.engine.problems import street_problem

HOUR = 3600
GOAL = Goal(1, HOUR, 2 * HOUR, least=8)
STOCKING = Plan(((Stop(0, 0, pickup=7), Stop(1, 1800, dropoff=7)),))
NOTHING = Plan(((),))


def misses(plan, rides=(), **fields):
    problem = replace(street_problem([10, 10], [9, 2], rides, goals=(GOAL,)), **fields)
    return [(miss.obstacle, miss.bikes) for miss in missed_goals(problem, plan)]


def test_a_goal_that_is_met_or_over_is_not_missed():
    assert misses(STOCKING) == misses(NOTHING, now=2 * HOUR) == []


@pytest.mark.parametrize(
    ("fields", "obstacle"),
    [
        ({}, Obstacle.TOO_MUCH_WORK),
        ({"goals": (replace(GOAL, least=None, most=1),)}, Obstacle.TOO_MUCH_WORK),
        ({"goals": (replace(GOAL, least=11),)}, Obstacle.TOO_FEW_DOCKS),
        ({"closed": frozenset({1})}, Obstacle.CLOSED),
        ({"bans": (Ban(1, 0, 3 * HOUR),)}, Obstacle.BANNED),
        ({"trucks": (Truck("Late", 10, 0, HOUR, 4 * HOUR),)}, Obstacle.NO_TRUCK),
        ({"trucks": (Truck("Kept", 10, 0, 0, HOUR, district=frozenset({0})),)}, Obstacle.NO_TRUCK),
    ],
)
def test_a_miss_has_a_reason(fields, obstacle):
    assert misses(NOTHING, **fields) == [(obstacle, 2)]


def test_a_goal_must_be_kept_and_bikes_that_the_truck_lacks_do_not_count():
    assert misses(STOCKING, rides=[(3, 1, 0, 6)]) == [(Obstacle.RIDERS, 7)]
    assert misses(Plan((STOCKING.routes[0][1:],))) == [(Obstacle.TOO_MUCH_WORK, 2)]


EBIKES = Goal(1, HOUR, 2 * HOUR, least=4, kind=BikeKind.ELECTRIC)


def hauling(bikes, electric):
    route = Stop(0, 0, pickup=bikes), Stop(1, 1800, dropoff=bikes)
    return Plan((tuple(replace(stop, electric=electric) for stop in route),))


def expected_of_kind(plan, goal=EBIKES, stock=5, rides=(), **kinds):
    problem = street_problem([10, 10], [9, stock], rides, goals=(goal,))
    return [miss.bikes for miss in missed_goals(with_ebikes(problem, [5, 1], **kinds), plan)]


def test_a_goal_for_a_kind_counts_only_that_kind():
    assert expected_of_kind(NOTHING) == [1]
    assert expected_of_kind(hauling(4, electric=2)) == [3]
    assert expected_of_kind(hauling(3, electric=3)) == []
    assert expected_of_kind(NOTHING, replace(EBIKES, kind=BikeKind.CLASSIC)) == []
    assert expected_of_kind(NOTHING, replace(EBIKES, least=None, most=0)) == [1]


def test_the_other_kind_takes_docks_and_its_riders_take_bikes():
    assert expected_of_kind(hauling(3, electric=3), stock=9) == [2]
    after_the_stop = {"stock": 1, "rides": [(1, 1, 0, 9)], "share": 0}
    assert expected_of_kind(hauling(3, electric=3), **after_the_stop, switching=0) == []
    assert expected_of_kind(hauling(3, electric=3), **after_the_stop, switching=1) == [0]


def test_a_stop_serves_a_goal_only_with_the_goals_kind():
    assert [serves(hauling(3, n).routes[0][1], EBIKES) for n in (0, 1)] == [False, True]


@pytest.mark.parametrize("kind", BikeKind)
def test_the_search_brings_the_kind_that_a_goal_names(kind):
    problem = street_problem([20, 10], [12, 5], goals=(replace(EBIKES, kind=kind),))
    problem = with_ebikes(problem, [6, 0 if kind is BikeKind.ELECTRIC else 5])
    plan = solve(problem, "search", Budget(iterations=100)).plan

    assert list(missed_goals(problem, NOTHING))
    assert not list(missed_goals(problem, plan))
    assert sum(stop.load_change_of(kind) for stop in plan.stops() if stop.station == 1) <= -4

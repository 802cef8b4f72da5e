"""A and B stand 28 m apart. C and D are far from them, and D takes all the rides."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.checker import violations
from planning.engine.model.conditions import Shutdown, Tomorrow
from planning.engine.model.network import Network
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.objective.neighbours import next_door
from planning.engine.objective.outlook import assess
from planning.engine.objective.stability import reversals
from planning.engine.objective.terms import for_planning
from tests.planning.engine.objective.kinds import with_ebikes
from tests.planning.engine.problems import street_problem, troubled_problem

A, B, C, D = range(4)
HOUR = 3600
BUDGET = Budget(iterations=200)
NOTHING = Plan(((),))


def town(stock, rides=(), metres=100, north=(0, 28, 1000, 2000), **fields):
    docks, lat = np.array([20, 20, 30, 99]), 42 + np.array(north) / 111_195
    truck = Truck("Truck", 20, C, 0, 4 * HOUR)
    problem = street_problem(docks, stock, rides, trucks=(truck,), closed=frozenset({D}))
    network = Network.from_positions("ABCD", "ABCD", lat, np.full(4, -71.0), docks)
    return replace(problem, network=network, rules=Rules(next_door_m=metres), **fields)


def leaving(station, riders):
    return [(slot, station, D, riders / 4) for slot in range(2, 6)]


def arriving(station, riders):
    return [(slot, D, station, riders / 4) for slot in range(2, 6)]


def left_at(problem, in_force=None):
    """The bikes that the search leaves at each station where it stops."""
    left = {}
    for stop in solve(problem, "search", BUDGET, initial=in_force).plan.stops():
        left[stop.station] = left.get(stop.station, 0) - stop.load_change
    return left


def test_only_open_stations_with_riders_are_next_door():
    problem = town([0] * 4, north=(0, 60, 120, 125))

    assert next_door(problem) == {A: (A, B), B: (A, B, C), C: (B, C)}
    assert next_door(replace(problem, depots=frozenset({A}))) == {B: (B, C), C: (B, C)}
    assert next_door(replace(problem, shutdowns=(Shutdown([B], HOUR, 2 * HOUR),))) == {}
    assert next_door(replace(problem, shutdowns=(Shutdown([B], -HOUR, 0),))) == next_door(problem)
    assert next_door(replace(problem, rules=Rules(next_door_m=59))) == {}
    assert next_door(replace(problem, rules=Rules())) == {}


@pytest.mark.parametrize(
    ("stock", "rides", "giver", "taker"),
    [([0, 18, 0, 0], leaving(A, 6), B, A), ([20, 2, 30, 99], arriving(A, 6), A, B)],
)
def test_no_bikes_are_hauled_next_door(stock, rides, giver, taker):
    apart = left_at(town(stock, rides, metres=0))
    assert apart[A] * (1 if taker == A else -1) >= 6
    assert apart.get(giver, 0) <= -6

    assert left_at(town(stock, rides)) == {}


def test_none_are_hauled_within_a_pair_that_will_run_out_all_the_same():
    for stock in ([0, 10, 0, 0], [5, 5, 0, 0], [10, 0, 0, 0]):
        assert left_at(town(stock, leaving(A, 25))) == {}


def test_none_are_hauled_for_tomorrow():
    rentals = np.zeros((4, 8))
    rentals[A] = 1
    tomorrow = Tomorrow(rentals, np.zeros((4, 8)), np.zeros(8))

    assert left_at(town([0, 18, 0, 0], metres=0, tomorrow=tomorrow))[A] >= 6
    assert left_at(town([0, 18, 0, 0], tomorrow=tomorrow)) == {}
    stocked = left_at(town([0, 0, 20, 0], tomorrow=tomorrow))
    assert stocked.get(A, 0) + stocked.get(B, 0) >= 6


def test_no_stop_is_made_where_next_door_will_serve_and_none_is_kept():
    apart = town([0, 18, 20, 0], leaving(A, 6), metres=0)
    in_force = Plan(((Stop(C, 0, pickup=9), Stop(A, 1800, dropoff=9)),))

    assert left_at(apart)[A] >= 6
    assert left_at(town(apart.stock, leaving(A, 6))) == {}
    assert left_at(town(apart.stock, leaving(A, 6)), in_force) == {}


def test_a_pair_that_will_run_out_is_served_and_stays_so_in_replans():
    problem = town([2, 2, 25, 0], leaving(A, 7) + leaving(B, 7))
    plan = None
    for _ in range(4):
        plan = solve(problem, "search", BUDGET, initial=plan).plan
        outlook = assess(problem, plan)
        assert outlook.failures < 1 < 9 < outlook.failures_without


def test_a_pair_is_not_emptied_on_the_strength_of_each_other():
    problem = town([12, 12, 0, 0], leaving(A, 4) + leaving(B, 4) + leaving(C, 8))
    assert assess(problem, solve(problem, "search", BUDGET).plan).failures < 1.5


def test_a_rider_who_fails_at_both_counts_once():
    rides = leaving(A, 8) + leaving(B, 4)

    def failures(stock, metres=100):
        return assess(town(stock, rides, metres), NOTHING).failures

    assert failures([0, 0, 0, 0]) == pytest.approx(12, abs=0.02)
    assert failures([0, 2, 0, 0]) == pytest.approx(10, abs=0.02)
    assert failures([0, 20, 0, 0]) == pytest.approx(0, abs=0.05)
    assert failures([0, 20, 0, 0], metres=0) == pytest.approx(8, abs=0.02)


def test_a_stop_is_credited_with_the_riders_of_its_pool():
    plan = Plan(((Stop(C, 0, pickup=3), Stop(B, 1800, dropoff=3)),))
    outlook = assess(town([0, 0, 20, 0], leaving(A, 12)), plan)

    assert outlook.reasons[0][1].saves == pytest.approx(3, abs=0.02)
    assert outlook.failures == pytest.approx(9, abs=0.02)


def test_opposite_moves_next_door_undo_each_other():
    haul = Plan(((Stop(A, 0, pickup=3), Stop(B, 600, dropoff=3)),))
    both = Plan(((Stop(A, 0, pickup=3), Stop(B, 600, pickup=3)),))

    assert [reversals(town([5] * 4), plan) for plan in (haul, both)] == [1, 0]
    assert reversals(town([5] * 4, metres=0), haul) == 0


def test_only_a_rider_who_finds_no_bike_at_all_goes_next_door():
    def two_kinds(stock):
        return with_ebikes(town(stock, leaving(A, 6)), [0, 18, 20, 0], share=1, switching=0.2)

    assert left_at(two_kinds([0, 18, 20, 0])) == {}
    classics_only = two_kinds([10, 18, 20, 0])
    outlook = assess(classics_only, solve(classics_only, "search", BUDGET).plan)
    assert outlook.failures < 1 < 4 < outlook.failures_without


def test_without_a_pair_the_prices_are_the_same():
    on, off = (for_planning(town([0, 9, 9, 0], leaving(A, 6), metres)) for metres in (27, 0))
    assert np.array_equal(on.stakes.rider, off.stakes.rider)
    assert np.array_equal(on.demand.rentals, off.demand.rentals)


@pytest.mark.parametrize("seed", range(12))
def test_pools_of_any_shape_give_sound_prices_and_valid_plans(seed):
    problem = troubled_problem(seed, 14)
    now = problem.day.seconds - 1 if seed == 0 else problem.now
    trucks = tuple(replace(truck, fixed=()) for truck in problem.trucks)
    rules = replace(problem.rules, next_door_m=1200)
    problem = replace(problem, rules=rules, now=now, trucks=trucks)

    plan = solve(problem, "search", Budget(iterations=10)).plan
    prices, apart = for_planning(problem, plan).stakes, replace(problem, rules=Rules())
    idle = problem.idle_plan()

    assert violations(problem, plan) == []
    assert 0 <= prices.rider.min() <= prices.rider.max() < np.inf
    assert np.isfinite(prices.final).all()
    assert assess(problem, idle).failures <= assess(apart, idle).failures + 0.01

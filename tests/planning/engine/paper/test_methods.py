"""What all three methods owe the rest of the product."""

from dataclasses import replace

import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.checker import violations
from planning.engine.model.paper_options import Form, Options, Retrieval
from planning.engine.model.plan import Stop
from planning.engine.model.problem import Truck
from planning.engine.paper import memory
from planning.engine.paper.horizon import Horizon
from planning.engine.paper.methods import solve_as_paper
from planning.engine.solvers.session import OutOfTimeError
from planning.engine.support.errors import Cancelled, PlanningError
from tests.planning.engine.problems import random_problem

from .instances import empty_station, moves, needs_gurobi, small_random, solved, street_of

each_method = pytest.mark.parametrize("method", ["milp", "ldd", "clustered"])
DAY = 3 * 3600


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("milp", Options(gap=100)),
        ("ldd", Options()),
        ("ldd", Options(form=Form.EXACT, step_seconds=900)),
        ("clustered", Options(groups=3)),
        ("clustered", Options(groups=2, form=Form.EXACT, plain_groups=True)),
        ("clustered", Options(groups=3, retrieval=Retrieval.SINGLE, gap=100)),
    ],
)
def test_plans_for_random_problems_pass_the_checker(method, options, seed):
    problem = random_problem(seed, most_stations=7)
    solution = solve_as_paper(problem, method, Budget(iterations=2, solver="highs", paper=options))
    assert violations(problem, solution.plan) == []


@each_method
def test_a_replan_keeps_the_fixed_stop_and_uses_its_bikes(method):
    fixed = Stop(0, 1000, pickup=7, key="next")
    truck = Truck("Truck", 10, 0, 1000, DAY, fixed=(fixed,))
    plan = solved(empty_station(trucks=(truck,), now=700), method, groups=3).plan
    assert plan.routes[0][0] == fixed
    assert moves(plan) == [[(0, 7), (1, -6)]]


@each_method
def test_work_goes_on_before_a_stop_pinned_for_later(method):
    pinned = Stop(0, 9500, pickup=1, key="pinned")
    truck = Truck("Truck", 10, 0, 0, DAY, fixed=(pinned,))
    plan = solved(empty_station(trucks=(truck,)), method, groups=3).plan
    assert moves(plan) == [[(0, 6), (1, -6), (0, 1)]]


@each_method
@pytest.mark.parametrize(
    "obstacle",
    [
        {"closed": frozenset({1})},
        {"trucks": (Truck("Late", 10, 0, 5400, DAY),)},
        {"trucks": (Truck("Resting", 10, 0, 0, DAY, breaks=((1800, 5400),)),)},
        {"km_apart": 30},
        {"trucks": ()},
        {"now": DAY},
    ],
    ids=["closed", "shift", "break", "too far", "no truck", "day over"],
)
def test_nothing_is_moved_when_help_cannot_come_in_time(method, obstacle):
    assert solved(empty_station(**obstacle), method, groups=3).plan.stop_count == 0


@each_method
def test_a_day_without_riders_has_no_stops(method):
    solution = solved(street_of([5, 5], [2, 2], []), method)
    assert (solution.plan.stop_count, solution.profit) == (0, 0)


@each_method
def test_a_long_leg_takes_two_steps(method):
    pickup, dropoff = solved(empty_station(km_apart=10), method, groups=3).plan.routes[0]
    assert (pickup.arrival, dropoff.arrival) == (0, 3600)


@each_method
def test_trucks_share_a_depot_and_pay_to_return_to_it(method):
    trucks = tuple(Truck(name, 3, 0, 0, DAY, end=0) for name in "AB")
    solution = solved(empty_station(trucks=trucks), method, groups=3, gap=0)
    assert sum(stop.dropoff for stop in solution.plan.stops()) == 6
    assert solution.profit == pytest.approx(6 * 2 - 4 * 0.25 - 12 * 0.01)


def test_clustered_gets_home_a_truck_that_has_little_time_to():
    # A to B takes one step, but A to the far side of B's group takes two.
    problem = empty_station(km_apart=6, trucks=(Truck("Truck", 10, 0, 0, 1800, end=1),))
    problem = replace(problem, network=replace(problem.network, groups=("near", "far", "far")))
    for retrieval in Retrieval:
        assert solved(problem, "clustered", retrieval=retrieval).plan.stop_count == 0


@each_method
def test_a_time_limit_with_no_solution_names_the_cause(method):
    with pytest.raises(OutOfTimeError, match="time limit"):
        solve(small_random(0), method, Budget(seconds=0, solver="highs"))


@each_method
def test_a_stop_before_any_plan_is_a_cancellation(method):
    with pytest.raises(Cancelled):
        solve(small_random(0), method, Budget(solver="highs", should_stop=lambda: True))


def test_ldd_reports_progress_and_stops_on_request_with_its_best_plan():
    messages = []
    budget = Budget(
        solver="highs",
        on_progress=lambda share, message: messages.append(message),
        should_stop=lambda: len(messages) >= 2,
    )
    solution = solve(small_random(0), "ldd", budget)
    assert messages[1].startswith("Iteration 2")
    assert len(solution.history) == 2
    assert solution.plan.stop_count
    assert "of the profit" in solution.notes[1]
    assert "of the gain over no trucks" in solution.notes[1]


@needs_gurobi
def test_a_solution_carries_its_fallback():
    solution = solve(small_random(0, stations=8, hours=12), "milp", Budget(seconds=0.5))
    if solution.backend == "gurobi":
        pytest.skip("this machine's Gurobi licence has no size limit")
    assert solution.fallback_reason == "too large for the Gurobi licence"


@pytest.mark.parametrize(
    ("method", "share", "instead"),
    [
        ("milp", 1, "ldd"),
        ("ldd", 0.8, "clustered"),
        ("milp", 0, "search"),
        ("clustered", 0, "search"),
    ],
)
def test_a_model_too_large_for_memory_is_refused(method, share, instead, monkeypatch):
    problem = small_random(0)
    for_ldd = memory.ldd_bytes(Horizon(problem).instance, Form.PROPORTIONAL)
    monkeypatch.setattr(memory, "available_bytes", lambda: share * for_ldd)
    with pytest.raises(memory.TooLargeError, match=f"Plan with the method {instead}"):
        solved(problem, method)


@pytest.mark.parametrize("options", [{"groups": 0}, {"step_seconds": 60}, {"gap": -1}])
def test_senseless_options_are_refused(options):
    with pytest.raises(PlanningError, match="must"):
        Options(**options)

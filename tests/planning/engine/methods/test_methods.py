import pytest

from planning.engine.methods import METHODS
from planning.engine.model.budget import Budget
from planning.engine.model.checker import violations
from planning.engine.objective.terms import for_planning

from ..problems import expected_gain, troubled_problem

SEEDS = {"search": 60, "greedy": 40, "auto": 2, "milp": 2, "ldd": 3, "clustered": 3}


@pytest.mark.parametrize(
    ("method", "seed"), [(method, seed) for method in METHODS for seed in range(SEEDS[method])]
)
def test_every_method_keeps_to_bans_districts_traffic_and_cargo(method, seed):
    is_quick = method in ("search", "greedy")
    problem = troubled_problem(seed, 10 if is_quick else 3)
    budget = Budget(60, 120 if is_quick else 5, seed, solver="highs")

    plan = METHODS[method](problem, budget, None).plan

    assert violations(problem, plan) == []
    for stop in plan.stops():
        for ban in problem.bans:
            is_clear = problem.departure(stop) <= ban.start or stop.arrival >= ban.end
            assert ban.station != stop.station or is_clear


def test_a_method_says_what_it_leaves_out_and_its_stops_are_given_their_tasks():
    problems = [troubled_problem(seed) for seed in range(8)]

    solutions = [METHODS["greedy"](problem, Budget(), None) for problem in problems]

    assert solutions[0].notes == (
        "The method greedy plans no stop for flat and broken bikes or stations' goals or the "
        "contract. Use auto or search.",
    )
    stops = [stop for solution in solutions for stop in solution.plan.stops()]
    assert any(stop.swap for stop in stops)
    assert any(stop.collect for stop in stops)


def test_search_does_better_by_the_whole_objective_than_a_method_that_leaves_things_out():
    def gain(method):
        return sum(
            expected_gain(for_planning(p), METHODS[method](p, Budget(iterations=120), None).plan)
            - expected_gain(for_planning(p), p.idle_plan())
            for p in map(troubled_problem, range(10))
        )

    assert gain("search") > 1.5 * max(gain("greedy"), 0)

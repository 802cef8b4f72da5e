import datetime as dt
from dataclasses import replace

import pytest

from planning.engine.methods.greedy import greedy
from planning.engine.model.budget import Budget
from planning.engine.model.checker import violations
from planning.engine.model.plan import Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.objective.outlook import assess
from planning.engine.objective.terms import for_planning
from planning.engine.search import search
from planning.engine.search.driving import Driving
from planning.engine.search.rounds import REPRODUCIBLE_WORKERS
from planning.engine.search.stop_costs import StopCosts
from planning.engine.search.worker import JOINT_STRIDE, WINDOWS_A_CALL, Worker
from planning.engine.simulation.city import generate_city
from planning.engine.stock.chain.passes import pass_all_back

from ..problems import expected_gain, random_problem, street_problem

SHORT = Budget(iterations=150)


def rush_at_b(**fields):
    """A is full and B empty; from 07:00 six riders want to go from B to C, 1 km apart each."""
    return street_problem([10, 10, 30], [10, 0, 0], [(4, 1, 2, 6)], **fields)


def test_takes_the_bikes_to_where_they_will_be_needed():
    problem = rush_at_b()

    plan = search(problem, SHORT).plan

    fetch, deliver = plan.routes[0]
    assert (fetch.station, fetch.pickup) == (0, 10)
    assert (deliver.station, deliver.dropoff, deliver.target) == (1, 10, 10)
    assert deliver.arrival <= 2 * 3600 + 150
    # With N ~ Poisson(6) riders, E[N] = 6 are lost without bikes and E[max(N - 10, 0)] with ten.
    outlook = assess(problem, plan)
    assert outlook.failures_without == pytest.approx(6, abs=0.01)
    assert outlook.failures == pytest.approx(0.077, abs=0.01)
    assert expected_gain(problem, plan) == pytest.approx(
        2 * (5.923 - 20 * 0.002) - 0.25 - 2 * 0.1, abs=0.03
    )


@pytest.mark.parametrize("rules", [Rules(cost_per_km=20), Rules(cost_per_stop=7)])
def test_stays_put_when_no_move_pays(rules):
    assert search(rush_at_b(rules=rules), SHORT).plan.stop_count == 0


@pytest.mark.parametrize("seed", range(10))
def test_finds_a_drive_of_more_than_an_hour_before_it_settles(seed):
    plan = search(rush_at_b(km_apart=25), Budget(seed=seed)).plan

    assert [stop.station for stop in plan.stops()] == [0, 1]


def test_does_not_serve_a_closed_station():
    assert search(rush_at_b(closed=frozenset({1})), SHORT).plan.stop_count == 0


def test_uses_the_bikes_on_board():
    problem = rush_at_b(trucks=(Truck("Truck", 10, 1, 0, 4 * 3600, load=10),))

    assert [(s.station, s.dropoff) for s in search(problem, SHORT).plan.stops()] == [(1, 10)]


def test_works_around_a_break_that_covers_the_rush():
    problem = rush_at_b(trucks=(Truck("Truck", 10, 0, 0, 4 * 3600, breaks=((1500, 12_000),)),))

    route = search(problem, SHORT).plan.routes[0]

    assert route[-1].dropoff == 10
    assert problem.departure(route[-1]) <= 1500


def test_fetches_bikes_for_a_fixed_stop():
    pinned = Stop(1, 6000, dropoff=8, key="pinned")
    problem = rush_at_b(trucks=(Truck("Truck", 10, 0, 0, 4 * 3600, fixed=(pinned,)),))

    route = search(problem, SHORT).plan.routes[0]

    assert route[0].pickup >= 8
    assert pinned in route


@pytest.mark.parametrize("seed", range(120))
def test_every_plan_passes_the_checker_and_does_no_harm(seed):
    problem = random_problem(seed)

    plan = search(problem, replace(SHORT, seed=seed)).plan

    assert violations(problem, plan) == []
    assert all(stop.target is not None for stop in plan.stops() if not stop.key)
    busy = for_planning(problem)
    assert expected_gain(busy, plan) >= expected_gain(busy, problem.idle_plan()) - 1e-3


def test_beats_greedy():
    problems = [random_problem(seed) for seed in range(20)]

    searched = sum(expected_gain(p, search(p, SHORT).plan) for p in problems)

    assert searched > 1.2 * sum(expected_gain(p, greedy(p, SHORT).plan) for p in problems)


def test_a_seed_and_iterations_give_one_plan_on_any_number_of_cores():
    problem = next(p for seed in range(99) if len((p := random_problem(seed)).trucks) == 3)

    one, many = (search(problem, Budget(iterations=400, seed=5, threads=n)) for n in (1, 4))

    assert one.plan == many.plan
    assert one.plan.stop_count > 0


@pytest.mark.parametrize("questions", [0, 1, 2, 4, 9])
def test_can_be_stopped_at_any_time(questions):
    problem = random_problem(3)
    answers = iter([False] * questions)
    budget = Budget(iterations=20_000, threads=1, should_stop=lambda: next(answers, True))

    solution = search(problem, budget)

    assert violations(problem, solution.plan) == []
    # Each "no" lets a worker revise a few windows, and so does the start of a round.
    assert solution.history[-1].number <= questions * REPRODUCIBLE_WORKERS * WINDOWS_A_CALL


def test_is_stopped_in_the_middle_of_its_first_sweep():
    answers = iter([False])
    problem = generate_city(30, 4, 500).problem(dt.date(2025, 6, 11))

    solution = search(problem, Budget(iterations=20_000, should_stop=lambda: next(answers, True)))

    assert solution.history[-1].number == WINDOWS_A_CALL


def test_starts_from_the_plan_that_it_is_given():
    problem = rush_at_b()
    initial = search(problem, SHORT).plan

    assert search(problem, Budget(iterations=0), initial).plan == initial


def test_ends_by_itself_without_a_limit():
    shares = []

    solution = search(rush_at_b(), Budget(on_progress=lambda share, _: shares.append(share)))

    assert solution.plan.stop_count == 2
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] <= 1


def test_setting_all_targets_at_once_does_not_spoil_a_good_plan():
    problem = for_planning(generate_city(120, 6, 2500).problem(dt.date(2025, 6, 11)))
    plan = search(problem, Budget(iterations=4000)).plan
    worker = Worker(problem, Driving.of(problem), StopCosts.of(problem), plan.stop_count)
    first = draft = worker.scored(worker.chains.records(plan))

    for _ in range(8):
        chains = worker.chains
        pass_all_back(chains.stations, chains.stops, chains.laid_rows(), JOINT_STRIDE)
        draft = worker.scored(worker.routes())

    assert draft.cost < first.cost

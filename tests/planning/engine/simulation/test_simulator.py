import numpy as np
import pytest

from benchmarks.cases import CASES, load_case, referee_plans
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.model.trips import NOWHERE
from planning.engine.search import search
from planning.engine.simulation.simulator import Simulation, sampled_days, simulate

from ..problems import street_problem
from .streets import rides


def test_a_lost_rental_never_arrives():
    problem = street_problem([2, 2], [1, 0])
    simulation = Simulation(problem, rides(problem, (10, 99, 0, 1), (20, 99, 0, 1)))

    outcome = simulation.run()

    assert (outcome.requests, outcome.lost_rentals, simulation.stock) == (2, 1, [0, 1])


def test_a_failed_return_goes_to_the_nearest_free_dock():
    problem = street_problem([2, 1, 1, 1], [2, 0, 1, 1])
    simulation = Simulation(problem, rides(problem, (10, 99, 0, 3)))

    outcome = simulation.run()

    assert (outcome.failed_by_station.tolist(), simulation.stock) == ([0, 0, 0, 1], [1, 1, 1, 1])


def test_within_a_second_returns_come_first_then_stops_then_rentals():
    problem = street_problem([2, 2], [0, 1])
    trips = rides(problem, (10, 100, 1, 0), (100, 200, 0, 1))

    assert simulate(problem, trips).failures == 0
    with_truck = simulate(problem, trips, Plan(((Stop(0, 100, pickup=1),),)))
    assert (with_truck.bikes_picked_up, with_truck.lost_rentals) == (1, 1)


def test_only_what_falls_within_the_day_counts():
    problem = street_problem([2, 1], [2, 1])
    end = problem.day.seconds

    outcome = simulate(problem, rides(problem, (-1, 9, 0, 1), (9, end, 0, 1), (end, end, 0, 1)))

    assert (outcome.requests, outcome.failures) == (1, 0)


def test_a_ride_with_one_station_counts_at_that_end():
    problem = street_problem([2, 2], [1, 0])
    simulation = Simulation(problem, rides(problem, (5, 9, 0, NOWHERE), (7, 9, NOWHERE, 1)))

    assert (simulation.run().requests, simulation.stock) == (1, [0, 1])


@pytest.mark.parametrize(
    ("stop", "stock", "load", "moved"),
    [
        (Stop(0, 0, pickup=5), 3, 0, 3),
        (Stop(0, 0, pickup=5), 9, 6, 2),
        (Stop(0, 0, pickup=5, target=7), 9, 0, 2),
        (Stop(0, 0, pickup=5, target=7), 4, 0, 0),
        (Stop(0, 0, dropoff=5), 8, 8, -2),
        (Stop(0, 0, dropoff=5), 0, 1, -1),
        (Stop(0, 0, dropoff=5, target=4), 1, 8, -3),
    ],
)
def test_a_driver_moves_what_stock_docks_load_and_target_allow(stop, stock, load, moved):
    problem = street_problem([10], [stock], trucks=(Truck("Van", 8, 0, 0, 3600, load),))
    (visit,) = simulate(problem, rides(problem, (0, 0, 0, 0))[:0], Plan(((stop,),))).visits
    assert visit.load_change == moved


def test_sampled_days_have_the_expected_rides():
    problem = street_problem([5, 5], [2, 2], [(1, 0, 1, 3), (5, 1, 0, 7)])

    counts = [len(day) for day in sampled_days(problem, 2000, seed=1)]

    assert (np.mean(counts), np.var(counts)) == pytest.approx((10, 10), rel=0.1)


@pytest.mark.parametrize("name", CASES)
def test_gives_the_referees_counts(reference_dir, name):
    case = load_case(name)
    problems = [case.problem(date) for date in case.replay_days[::3]]
    plans = [(problem, search(problem, Budget(iterations=400)).plan) for problem in problems]

    days = referee_plans(case, plans)["days"]

    for problem, plan in plans:
        played, idle = simulate(problem, case.replay, plan), simulate(problem, case.replay)
        assert days[problem.day.date.isoformat()] == {
            "requests": played.requests,
            "lost_rentals": played.lost_rentals,
            "failed_returns": played.failed_returns,
            "stops": len(played.visits),
            "bikes_picked_up": played.bikes_picked_up,
            "km": round(problem.km(plan), 1),
            "lost_rentals_without": idle.lost_rentals,
            "failed_returns_without": idle.failed_returns,
        }

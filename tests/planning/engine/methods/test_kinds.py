"""What becomes of kinds and flat bikes in the plans of methods that do not weigh them."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.methods.mix import with_expected_kinds
from planning.engine.methods.upkeep import with_upkeep
from planning.engine.model.budget import Budget
from planning.engine.model.cargo import cargoes
from planning.engine.model.checker import violations
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.model.timetable import drivable_plan
from planning.engine.simulation.city import generate_city
from planning.engine.simulation.simulator import simulate

from ..problems import DATE, street_problem
from ..simulation.streets import troubled_mixed_problem, with_ebikes, with_flat


def expected(problem, *stops):
    (route,) = with_expected_kinds(problem, Plan((stops,))).routes
    return [stop.split.electric for stop in route]


def test_a_pickup_follows_its_stations_mix_and_a_dropoff_its_trucks():
    problem = with_ebikes(street_problem([20] * 3, [12, 12, 0]), [12, 0, 0])
    stops = Stop(0, 0, pickup=6), Stop(1, 900, pickup=3), Stop(2, 1800, dropoff=6)
    assert expected(problem, *stops) == [6, 0, 4]


def test_the_mix_is_what_riders_will_have_left():
    problem = street_problem([30, 30], [20, 0], [(0, 0, 1, 10)])
    problem = with_ebikes(problem, [10, 0], wanted=1, brought=1)
    assert expected(problem, Stop(0, 0, pickup=4)) == [2]
    assert expected(problem, Stop(0, 1800, pickup=4), Stop(1, 3600, pickup=4)) == [0, 4]


def test_the_bikes_that_a_later_stop_names_stay_on_board():
    truck = Truck("Van", 10, 0, 0, 9000, load=8, electric_load=4)
    problem = with_ebikes(street_problem([20, 20], [0, 0], trucks=(truck,)), [0, 0])
    stops = Stop(0, 0, dropoff=4, expected_electric=1), Stop(1, 900, dropoff=3, electric=3)
    assert expected(problem, *stops) == [1, 3]


@pytest.mark.parametrize("seed", range(40))
def test_any_valid_plan_stays_valid_and_moves_as_many_bikes(seed):
    problem, random = troubled_mixed_problem(seed), np.random.default_rng(seed)

    def wish(at):
        change, station = (int(random.integers(*r)) for r in ((-6, 7), (len(problem.network),)))
        kind = random.choice(["electric", "expected_electric"])
        return replace(Stop.moving(station, at, change), **{kind: random.integers(abs(change) + 1)})

    def loads(plan):
        pairs = zip(problem.trucks, plan.routes, strict=True)
        return [cargo.bikes for pair in pairs for cargo in cargoes(problem, *pair)]

    wanted = [[*map(wish, range(0, problem.day.seconds, 600))] for _ in problem.trucks]
    pins = [
        tuple(replace(s, key="pin") for s in r[2::4]) for r in drivable_plan(problem, wanted).routes
    ]
    trucks = (
        replace(truck, fixed=fixed) for truck, fixed in zip(problem.trucks, pins, strict=True)
    )
    problem = replace(problem, trucks=tuple(trucks))
    plan = drivable_plan(problem, wanted)

    filled = with_expected_kinds(problem, plan)

    assert violations(problem, filled) == violations(problem, plan)
    assert loads(filled) == loads(plan)


def test_crews_take_the_flat_bikes_that_they_cannot_swap_to_the_next_charger():
    truck = Truck("Van", 6, 0, 0, 9000, batteries=1, charged=1)
    problem = street_problem([9] * 3, [5, 5, 0], trucks=(truck,))
    problem = with_flat(problem, [5, 0, 2], chargers=frozenset({2}))
    plan = Plan(((Stop(0, 0, pickup=1), Stop(1, 900, pickup=2), Stop(2, 1800, dropoff=3)),))

    first, _, last = with_upkeep(problem, plan).routes[0]

    assert first.tasks == {"swap": 1, "pickup": 1, "pickup_flat": 3}
    assert last.tasks == {"dropoff_flat": 3, "dropoff": 3}


def test_greedy_leaves_the_kinds_to_the_crew_says_so_and_guesses_them_well():
    city = generate_city(40, 2, 2500, electric_share=0.4, electric_rides=0.6, chargers=4)
    problem = city.problem(DATE)

    solution = solve(problem, "greedy", Budget())

    assert "the kinds of bike or charging" in solution.notes[0]
    assert {stop.electric for stop in solution.plan.stops()} == {None}
    visits = simulate(problem, city.trips(DATE), solution.plan).visits
    guesses, moved = np.array([(v.stop.expected_electric, v.electric) for v in visits]).T
    assert np.corrcoef(guesses, moved)[0, 1] > 0.6
    assert guesses.sum() == pytest.approx(moved.sum(), rel=0.3)

"""Two empty stations, whose riders go to one that lacks bikes and to one that has too many."""

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.model.trips import NOWHERE
from planning.engine.objective.knock_on import KnockOn
from planning.engine.stock.chain.chains import Chains

from ..problems import street_problem

TO_FULL, START, TO_STARVED, STARVED, FULL = range(5)
RIDES = [(2, TO_FULL, FULL, 3), (2, TO_STARVED, STARVED, 3), (5, STARVED, NOWHERE, 9)]


@pytest.fixture
def problem():
    """The truck has the time to leave its two bikes at either of the empty stations."""
    truck = Truck("Truck", 2, START, 0, 500, load=2)
    return street_problem(
        [10] * 5, [0, 0, 0, 0, 10], RIDES, trucks=(truck,), rules=Rules(cost_per_change=0)
    )


def knock_on(problem):
    chains = Chains.of(problem, problem.idle_plan())
    return KnockOn(problem, *chains.outages()), chains.bike_values()


def test_a_bike_is_worth_a_rider_where_they_lack_and_costs_one_where_docks_do(problem):
    _, values = knock_on(problem)
    assert values[[STARVED, FULL, START], 3] == pytest.approx([1, -1, 0], abs=0.06)


@pytest.mark.parametrize(("bikes", "next_door"), [(0, 0), (10, 2)])
def test_lost_rentals_bring_no_returns_and_failed_returns_land_next_door(bikes, next_door):
    problem = street_problem([10] * 3, [bikes, 0, 10], [(2, 0, 2, 3), (7, NOWHERE, 1, 0.1)])
    served = knock_on(problem)[0].served_demand()
    assert problem.demand.returns[1:, 2] == pytest.approx([0, 2])
    assert served.returns[1, 2] == pytest.approx(next_door, abs=0.01)


def test_a_lost_rental_weighs_by_where_its_bike_would_have_gone(problem):
    effects, values = knock_on(problem)
    lost_rental, _ = effects.failure_weights(values)
    assert lost_rental[TO_STARVED, 2] > 5 * lost_rental[TO_FULL, 2]
    lost = problem.demand.rentals
    assert np.average(lost_rental, weights=lost) == pytest.approx(1, abs=0.1)


def test_a_replan_serves_the_riders_whose_bikes_will_be_ridden_again(problem):
    in_force = Plan(((Stop(TO_FULL, 180, dropoff=2),),))
    plan = solve(problem, "search", Budget(iterations=300), in_force).plan
    assert [stop.station for stop in plan.stops()] == [TO_STARVED]

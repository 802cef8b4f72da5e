"""The tuple of section 3, and section 7's evaluation, against sums by hand."""

from dataclasses import replace

import pytest

from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Prices, Rules
from planning.engine.model.trips import NOWHERE
from planning.engine.paper.evaluation import evaluate
from planning.engine.paper.horizon import Horizon
from planning.engine.paper.subsets import busiest, first_hours, with_carriers

from .instances import empty_station, street_of


def rows(rides):
    return [tuple(round(float(cell), 6) for cell in row) for row in zip(*rides, strict=True)]


def test_the_default_day_has_38_steps():
    problem = empty_station()
    day = replace(problem.day, closes=problem.day.closes.replace(hour=0))
    assert Horizon(replace(problem, day=day)).steps == 38


def test_rides_that_cross_a_step_are_split_by_their_chance_of_doing_so():
    problem = street_of([5, 5], [2, 2], [(1, 0, 1, 3)], ride_seconds=600)
    assert rows(Horizon(problem).instance.rides) == [(1, 0, 1, 1, 2, 2), (1, 0, 2, 1, 1, 2)]


def test_a_fare_follows_the_time_of_day_and_the_length():
    rules = Rules(prices=Prices(first_half_hour=1, further_half_hour=3, peak_surcharge=0.5))
    problem = street_of([5, 5], [2, 2], [(0, 0, 1, 1), (4, 0, 1, 1)], 3600, rules=rules)
    assert Horizon(problem).instance.rides.fare.tolist() == [4, 4.5]


def test_a_replan_expects_the_rides_under_way():
    instance = Horizon(street_of([5, 5], [2, 2], [(0, 0, 1, 3)], now=600)).instance
    assert instance.stations.rentals[0].tolist() == pytest.approx([2, 0])
    assert instance.stations.incoming[0].tolist() == pytest.approx([0, 1])


def test_rides_with_one_end_off_the_stations_count_at_the_other():
    problem = street_of([5, 5], [2, 2], [(0, NOWHERE, 1, 3), (0, 0, NOWHERE, 1)])
    instance = Horizon(problem).instance
    assert rows(instance.rides) == [(0, 0, 1, NOWHERE, 1, 2)]
    assert instance.stations.incoming[1].tolist() == [0, 3]


def test_scarce_bikes_leave_in_proportion_and_overflow_to_the_nearest_dock():
    # A's 4 bikes go 3 to C and 1 to B. C has one dock, so 2 more reach B, whose riders get all 3.
    rides = [(0, 0, 2, 6), (0, 0, 1, 2), (2, 1, 0, 5)]
    problem = street_of([4, 5, 1], [4, 0, 0], rides)
    outcome = evaluate(Horizon(problem), problem.idle_plan())
    assert (outcome.lost_rentals, outcome.failed_returns) == pytest.approx((4 + 2, 2))
    assert outcome.revenue == pytest.approx(2 * 7)


@pytest.mark.parametrize(("arrival", "lost"), [(5399, 0), (5400, 6)])
def test_a_drop_off_serves_riders_from_the_next_step(arrival, lost):
    plan = Plan(((Stop(0, 0, pickup=6), Stop(1, arrival, dropoff=6)),))
    assert evaluate(Horizon(empty_station()), plan).lost_demand == lost


def test_subsets_keep_the_real_demand_of_what_they_keep():
    problem = street_of([5] * 3, [1, 2, 3], [(0, 1, 2, 4), (5, 2, 1, 3), (0, 0, 1, 1)])
    subset = with_carriers(busiest(problem, 2), 2)
    assert (subset.network.ids, subset.stock.tolist()) == (("B", "C"), [2, 3])
    assert [(truck.name, truck.start) for truck in subset.trucks] == [("Truck", 0), ("Extra 2", 0)]
    assert subset.demand.rentals.sum() == 7
    assert Horizon(first_hours(subset, 2)).instance.stations.rentals.sum() == 4

import datetime as dt

import numpy as np
import pytest

from planning.engine.simulation.city import RecordedDay, generate_city
from planning.engine.simulation.simulator import simulate

from ..learning.demand.rides import WEDNESDAY


def test_the_seed_decides_the_city_and_its_days():
    one, same, other = (generate_city(20, 2, 500, seed=seed) for seed in (3, 3, 4))
    assert np.array_equal(one.trips(WEDNESDAY).start, same.trips(WEDNESDAY).start)
    assert np.array_equal(one.network.lat, same.network.lat)
    assert not np.array_equal(one.network.lat, other.network.lat)


@pytest.mark.parametrize(("stations", "trucks"), [(2, 1), (3, 5), (250, 6)])
def test_any_size_is_a_problem_with_the_rides_asked_for(stations, trucks):
    problem = generate_city(stations, trucks, 900).problem(WEDNESDAY)
    assert (len(set(problem.network.names)), len(problem.trucks)) == (stations, trucks)
    assert problem.demand.rentals.sum() == pytest.approx(900)


def test_commuters_fill_in_the_morning_what_they_empty_in_the_evening(city):
    demand, day = city.true_demand(WEDNESDAY), city.day(WEDNESDAY)
    morning = demand.net_inflow(0, day.at(dt.time(11)))
    evening = demand.net_inflow(day.at(dt.time(15)), day.seconds)
    assert np.corrcoef(morning, evening)[0, 1] < -0.6


def test_trips_follow_the_true_demand(city):
    dates = [WEDNESDAY + dt.timedelta(weeks=n) for n in range(60)]
    rentals = sum(np.bincount(city.trips(date).origin, minlength=60) for date in dates) / 60
    assert rentals == pytest.approx(city.true_demand(WEDNESDAY).rentals.sum(axis=1), rel=0.2)


def test_recorded_trips_are_those_that_happened(city):
    problem = city.problem(WEDNESDAY)
    day = RecordedDay(problem, city.trips(WEDNESDAY))
    outcome, recorded = day.run(), day.finished_trips()
    still_riding = problem.stock.sum() - sum(day.stock)
    assert outcome.lost_rentals > 50 < outcome.failed_returns
    assert len(recorded) == outcome.requests - outcome.lost_rentals - still_riding
    assert simulate(problem, recorded).failures <= still_riding + 2  # ties within a second


def test_a_mixed_city_has_unusable_bikes_and_a_depot_without_riders():
    city = generate_city(20, 1, 800, electric_share=0.5, depots=1)
    problem, (depot,) = city.problem(WEDNESDAY), city.depots
    upkeep = problem.upkeep

    assert problem.depots == {depot}
    assert problem.demand.rentals[depot].sum() == problem.demand.returns[depot].sum() == 0
    assert (problem.network.docks + upkeep.broken + upkeep.flat == city.network.docks).all()
    at_first = upkeep.broken.sum() + upkeep.flat.sum()
    day = RecordedDay(problem, city.trips(WEDNESDAY))
    day.run()
    assert sum(day.wear.broken) + sum(day.wear.flat) > at_first > 0
    assert generate_city(20, 1, 800).problem(WEDNESDAY).upkeep is None

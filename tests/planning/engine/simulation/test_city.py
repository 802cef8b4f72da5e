import datetime as dt

import numpy as np
import pytest

from planning.engine.simulation.city import RecordedDay, generate_city
from planning.engine.simulation.simulator import simulate
from planning.engine.support.errors import PlanningError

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


def test_riders_who_want_a_kind_make_the_same_rides_at_the_problems_shares():
    plain = generate_city(30, 1, 6000, electric_share=0.4)
    city = generate_city(30, 1, 6000, electric_share=0.4, electric_rides=0.65)
    problem, trips = city.problem(WEDNESDAY), city.trips(WEDNESDAY)
    wanted = (problem.demand.rentals * problem.kinds.rental_share).sum(axis=1)
    brought = (problem.demand.returns * problem.kinds.return_share).sum(axis=1)

    assert plain.problem(WEDNESDAY).kinds is None
    assert np.array_equal(trips.start, plain.trips(WEDNESDAY).start)
    assert trips.is_electric.mean() == pytest.approx(0.65, abs=0.02)
    assert wanted.sum() == pytest.approx(0.65 * 6000)
    assert np.corrcoef(np.bincount(trips.origin, trips.is_electric), wanted)[0, 1] > 0.9
    shift = brought / problem.demand.returns.sum(1) - wanted / problem.demand.rentals.sum(1)
    assert np.corrcoef(shift, city.network.lat)[0, 1] > 0.8
    assert (problem.upkeep.low <= problem.kinds.electric).all()


def test_the_busiest_stations_and_the_depot_charge():
    city = generate_city(20, 1, 900, electric_share=1, depots=1, chargers=3, swaps_batteries=False)
    problem = city.problem(WEDNESDAY)
    busiest = np.argsort(problem.demand.rentals.sum(axis=1))[-3:]

    assert problem.chargers == {*busiest, *city.depots}
    assert problem.upkeep.flat[busiest].sum() == 0 < problem.upkeep.flat.sum()
    assert (problem.kinds, problem.trucks[0].batteries) == (None, 0)


@pytest.mark.parametrize(
    "options",
    [{"electric_rides": 0.5}, {"electric_share": 0.5, "electric_rides": 1}, {"chargers": 2}],
)
def test_kinds_and_chargers_need_ebikes(options):
    with pytest.raises(PlanningError, match="electric_share"):
        generate_city(10, **options)

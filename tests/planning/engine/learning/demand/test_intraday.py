import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.learning.demand.intraday import DaySoFar, adjust_to_day
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.trips import Trips

from .rides import WEDNESDAY

NOON = 7 * 3600


def adjusted(city, trips, now=NOON):
    so_far = DaySoFar.from_trips(trips, city.day(WEDNESDAY), now, 60)
    return adjust_to_day(city.true_demand(WEDNESDAY), so_far)


def scaled_day(city, factor):
    flows = city.true_demand(WEDNESDAY).flows
    scaled = replace(flows, rate=flows.rate * factor)
    return scaled.sample(city.day(WEDNESDAY), np.random.default_rng(0))


@pytest.mark.parametrize("factor", [0.4, 1, 1.6])
def test_the_rates_follow_the_day_so_far_and_then_drift_back(city, factor):
    usual = city.true_demand(WEDNESDAY).rentals.sum(axis=0)
    ratio = adjusted(city, scaled_day(city, factor)).rentals.sum(axis=0) / usual
    assert ratio[:14] == pytest.approx(1)
    assert ratio[14] == pytest.approx(factor, abs=0.15)
    assert ratio[30] == pytest.approx((1 + factor) / 2, abs=0.15)


def test_nothing_after_now_is_looked_at(city):
    trips = city.trips(WEDNESDAY)
    now = city.day(WEDNESDAY).start_epoch + NOON
    later = trips.end >= now
    hidden = Trips(
        trips.start, trips.end + later * 9999, trips.origin, np.where(later, 0, trips.destination)
    )
    one, other = adjusted(city, trips), adjusted(city, hidden.starting_between(0, now))
    assert np.array_equal(one.returns, other.returns)


def test_before_and_after_service_nothing_changes(city):
    for now in (0, 19 * 3600, 20 * 3600):
        demand = adjusted(city, city.trips(WEDNESDAY), now)
        assert np.array_equal(demand.rentals, city.true_demand(WEDNESDAY).rentals)


def test_sampled_days_follow_the_adjusted_rates(city):
    demand = adjusted(city, scaled_day(city, 1.5), NOON + 600)
    implied = Demand.from_flows(demand.flows, 60, 38)
    assert implied.rentals == pytest.approx(demand.rentals)


def test_bikes_on_the_road_are_expected_where_such_rides_end():
    slot, origin = np.repeat(np.arange(38), 2), np.tile([0, 2], 38)
    demand = Demand.from_flows(
        Flows(slot, origin, origin + 1, np.full(76, 900), np.ones(76)), 4, 38
    )
    counts = np.stack([demand.rentals, demand.returns]) * (np.arange(38) < 14)
    riding = (np.zeros(10, dtype=int), np.full(10, NOON - 60))
    returns = adjust_to_day(demand, DaySoFar(NOON, counts, riding)).returns
    assert returns[1, 14] > 4
    assert returns[3, 14] < 1
    assert returns[:, 15:] == pytest.approx(demand.returns[:, 15:])


def test_a_crowd_that_came_is_expected_to_leave(city):
    day, trips = city.day(WEDNESDAY), city.trips(WEDNESDAY)
    morning = trips.start < day.start_epoch + day.at(dt.time(11))
    crowd = replace(
        trips, destination=np.where(morning & (trips.start % 20 == 0), 5, trips.destination)
    )
    assert (
        adjusted(city, crowd).rentals[5, 14:].sum()
        > adjusted(city, trips).rentals[5, 14:].sum() + 2
    )


def test_stock_changes_show_the_pace_too(city):
    day, demand, trips = city.day(WEDNESDAY), city.true_demand(WEDNESDAY), scaled_day(city, 0.5)
    changes = np.zeros((60, 300))
    np.add.at(changes, (trips.origin, (trips.start - day.start_epoch) // 300), -1)
    np.add.at(changes, (trips.destination, (trips.end - day.start_epoch) // 300), 1)
    so_far = DaySoFar.from_stock_changes(demand, NOON, 300, changes[:, : NOON // 300])
    ratio = adjust_to_day(demand, so_far).rentals[:, 14].sum() / demand.rentals[:, 14].sum()
    assert 0.45 < ratio < 0.75


def test_unwatched_time_goes_as_expected(city):
    demand = city.true_demand(WEDNESDAY)
    so_far = DaySoFar.from_stock_changes(demand, NOON, 300, np.full((60, 84), np.nan))
    assert adjust_to_day(demand, so_far).rentals == pytest.approx(demand.rentals)

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from planning.engine.learning.demand.calendar import days_off
from planning.engine.learning.demand.learning import learn_demand
from planning.engine.learning.demand.pooling import Pooling
from planning.engine.model.clock import ServiceDay
from planning.engine.model.trips import NOWHERE, Trips
from planning.engine.support.errors import PlanningError

from .rides import WEDNESDAY, ZONE, busiest_time, day_of, days_before, history, rides

MONTH = days_before(28)
WORKING = [date for date in MONTH if date.weekday() < 5]
WEEKEND = [date for date in MONTH if date.weekday() >= 5]


def daily_rentals(trips, date=WEDNESDAY, pooling=Pooling.LIKE_DAYS):
    return learn_demand(trips, day_of(date), 4, pooling).rentals.sum(axis=1)


def about(value):
    return pytest.approx(value, abs=0.01)


def test_a_steady_day_is_expected_again():
    demand = learn_demand(rides(MONTH), day_of(), 2)
    assert demand.rentals.sum(axis=1) == about([20, 0])
    assert demand.returns.sum(axis=1) == about([0, 20])
    assert busiest_time(demand, day_of()) == "08:00"


def test_the_day_itself_and_later_days_are_not_seen():
    future = rides([WEDNESDAY, WEDNESDAY + dt.timedelta(1)], 2, 3, hour=0, count=500)
    assert daily_rentals(history(rides(MONTH), future)) == about([20, 0, 0, 0])


def test_no_history_is_refused_with_the_remedy():
    for trips in (Trips.none(), rides([WEDNESDAY])):
        with pytest.raises(PlanningError, match=r"no trips before 2025-04-16.*Import earlier"):
            learn_demand(trips, day_of(), 2)


def test_history_serves_however_old_it_is():
    assert daily_rentals(rides(MONTH), dt.date(2031, 4, 16))[0] == about(20)


def test_one_ride_is_enough():
    assert daily_rentals(rides(WEEKEND[-1:], count=1))[0] == about(1)


def test_poolings_choose_their_days():
    wednesdays = [date for date in MONTH if date.weekday() == 2]
    trips = history(rides(WORKING), rides(wednesdays, count=12), rides(WEEKEND, count=6))
    assert daily_rentals(trips, pooling=Pooling.SAME_WEEKDAY)[0] == about(32)
    assert daily_rentals(trips)[0] == pytest.approx(20 + 12 * 2 / 6, abs=0.3)
    assert daily_rentals(trips, WEDNESDAY + dt.timedelta(3))[0] == about(6)
    assert daily_rentals(trips, pooling=Pooling.ALL_DAYS)[0] == pytest.approx(124 / 7, abs=0.3)


def test_recent_days_weigh_more():
    assert daily_rentals(history(rides(MONTH), rides(MONTH[14:])))[0] > 31


def test_days_missing_from_the_data_do_not_count_as_quiet():
    stray = rides(MONTH[12:13], count=1)
    assert daily_rentals(history(rides(MONTH[:9]), stray, rides(MONTH[19:])))[0] == about(20)


def test_a_day_whose_data_stops_early_is_left_out():
    trips = history(rides(MONTH), rides(MONTH[:-1], hour=17))
    assert daily_rentals(trips)[0] == about(40)


def test_a_station_counts_from_the_day_it_opened():
    assert daily_rentals(history(rides(MONTH), rides(MONTH[-2:], 2, 3)))[2] == about(20)


def test_a_station_opened_at_the_weekend_has_demand_on_monday():
    monday = WEDNESDAY - dt.timedelta(2)
    assert daily_rentals(history(rides(MONTH), rides(WEEKEND[-2:], 2, 3)), monday)[2] == about(20)


def test_a_spell_of_closure_does_not_lower_a_station():
    trips = history(rides(MONTH), rides(MONTH[:7] + MONTH[20:], 2, 3))
    assert daily_rentals(trips)[2] == about(20)


def test_a_station_that_has_closed_has_no_demand():
    demand = learn_demand(history(rides(MONTH), rides(MONTH[:-5], 2, 1)), day_of(), 3)
    assert not demand.rentals[2].any()
    assert 2 not in demand.flows.origin


def test_a_station_used_only_on_working_days_is_neither_closed_nor_busy_at_weekends():
    trips = history(rides(MONTH), rides(WORKING, 2, 3))
    assert daily_rentals(trips, WEDNESDAY - dt.timedelta(2))[2] == about(20)
    assert daily_rentals(trips, WEDNESDAY + dt.timedelta(3))[2] == about(0)


def test_a_quiet_station_is_not_taken_for_closed():
    trips = history(rides(MONTH), rides(WORKING[:15:5], 2, 3, count=1))
    assert 0.05 < daily_rentals(trips)[2] < 0.25


def commuting_town(days_off):
    working = [date for date in MONTH if date not in days_off]
    return history(
        rides(working, count=60),
        rides(days_off, count=3),
        rides(working, hour=14, count=3),
        rides(days_off, hour=14, count=40),
    )


def test_a_holiday_that_no_calendar_knows_is_told_by_its_rhythm():
    demand = learn_demand(commuting_town([*WEEKEND, WORKING[-2]]), day_of(), 2)
    assert demand.rentals[0, :12].sum() == about(60)


def test_a_public_holiday_is_planned_as_a_day_off():
    memorial_day = day_of(dt.date(2025, 5, 26))
    demand = learn_demand(commuting_town(WEEKEND), memorial_day, 2)
    assert busiest_time(demand, memorial_day) == "14:00"


def test_days_off_follow_the_region_or_else_the_time_zone():
    patriots_day, bastille_day = dt.date(2025, 4, 21), dt.date(2025, 7, 14)
    assert days_off(ZONE, "us-ma")(patriots_day)
    assert not days_off(ZONE)(patriots_day)
    assert days_off(ZoneInfo("Europe/Paris"))(bastille_day)
    assert not days_off(ZoneInfo("UTC"))(bastille_day)
    with pytest.raises(PlanningError, match="No public holidays are known for 'XX'"):
        days_off(ZONE, "XX")


@pytest.mark.parametrize("date", [dt.date(2025, 3, 9), dt.date(2025, 11, 2)])
def test_rates_keep_to_the_wall_clock_when_it_changes(date):
    day = day_of(date, opens=dt.time(0))
    demand = learn_demand(rides(days_before(14, date)), day, 2)
    assert demand.rentals.shape == (2, day.slots) != (2, 48)
    assert busiest_time(demand, day) == "08:00"


def test_the_small_hours_belong_to_the_evening_before():
    sundays = [date for date in MONTH if date.weekday() == 6]
    trips = history(rides(MONTH), rides(sundays, 2, 3, hour=1, count=10))
    saturday = ServiceDay(WEDNESDAY + dt.timedelta(3), ZONE, dt.time(6), dt.time(3))
    demand = learn_demand(trips, saturday, 4, Pooling.SAME_WEEKDAY)
    assert demand.rentals[2].sum() == about(10)


def test_a_ride_with_one_station_is_demand_there_only():
    trips = history(rides(MONTH, 0, NOWHERE), rides(MONTH, NOWHERE, 1, count=7))
    demand = learn_demand(trips, day_of(), 2)
    assert np.array([demand.rentals.sum(axis=1), demand.returns.sum(axis=1)]).ravel() == about(
        [20, 0, 0, 7]
    )
    assert demand.flows.rate[demand.flows.origin == NOWHERE].sum() == pytest.approx(7, rel=0.2)

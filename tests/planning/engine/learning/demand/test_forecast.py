import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.demand import net_flow_error, recorded_history
from planning.engine.learning.demand.learning import forecast_demand, learn_demand
from planning.engine.learning.demand.records import Outages
from planning.engine.model.demand import Demand
from planning.engine.support.columns import concatenated

from .rides import WEDNESDAY, day_of, days_before, history, rides


def forecast(city, trips, **options):
    day = city.day(WEDNESDAY)
    return forecast_demand(trips, day, city.network.lat, city.network.lon, **options)


def forecast_on_a_street(trips, **options):
    return forecast_demand(trips, day_of(), np.arange(4) / 300, np.zeros(4), **options)


@pytest.fixture(scope="module")
def wanted(city):
    return city.history(WEDNESDAY)


@pytest.fixture(scope="module")
def learned(city, wanted):
    return forecast(city, wanted)


def test_the_forecast_wins_its_trial_and_is_nearer_the_truth(city, wanted, learned):
    truth, pooled = city.true_demand(WEDNESDAY), learn_demand(wanted, city.day(WEDNESDAY), 60)
    trial = learned.trial
    assert (trial.first, trial.last) == (WEDNESDAY - dt.timedelta(14), WEDNESDAY - dt.timedelta(1))
    assert trial.forecast_wins
    assert net_flow_error(learned.demand, truth) < 0.95 * net_flow_error(pooled, truth)


def test_the_pooled_means_stand_where_the_forecast_does_no_better():
    # Every rider comes straight back, so the pooled net flow of zero cannot be bettered.
    dates = days_before(22)
    parts = [rides(dates, s, s, hour=hour, count=s + 1) for s in range(4) for hour in range(24)]
    learned = forecast_on_a_street(history(*parts))
    assert not learned.trial.forecast_wins
    pooled = learn_demand(history(*parts), day_of(), 4)
    assert np.array_equal(learned.demand.rentals, pooled.rentals)


def test_a_short_history_has_no_trial(city):
    trips = city.history(WEDNESDAY, 8)
    learned = forecast(city, trips)
    assert learned.trial is None
    assert np.array_equal(
        learned.demand.returns, learn_demand(trips, city.day(WEDNESDAY), 60).returns
    )


def test_the_same_trips_give_the_same_demand(city, wanted, learned):
    again = forecast(city, wanted).demand
    assert np.array_equal(again.rentals, learned.demand.rentals)
    assert np.array_equal(again.flows.rate, learned.demand.flows.rate)


def test_flows_add_up_to_the_rates(learned):
    demand = learned.demand
    implied = Demand.from_flows(demand.flows, *demand.rentals.shape)
    assert implied.rentals == pytest.approx(demand.rentals, abs=1e-4)
    assert implied.returns.sum(axis=1) == pytest.approx(demand.returns.sum(axis=1), rel=0.05)
    assert net_flow_error(implied, demand) < 0.2


def test_a_new_station_is_expected_to_be_like_its_neighbours(city, wanted):
    truth = city.true_demand(WEDNESDAY)
    new = int(truth.net_inflow(0, 6 * 3600).argmax())
    demand = forecast(city, wanted[(wanted.origin != new) & (wanted.destination != new)]).demand
    assert demand.net_inflow(0, 6 * 3600)[new] > 0
    assert np.corrcoef(demand.rentals[new], truth.rentals[new])[0, 1] > 0.7


def test_a_station_that_closed_long_ago_is_not_taken_for_new():
    long_ago = days_before(5, WEDNESDAY - dt.timedelta(100))
    demand = forecast_on_a_street(history(rides(days_before(60)), rides(long_ago, 2, 1))).demand
    assert not demand.rentals[2].any()
    assert demand.rentals[3].any()


def test_a_new_station_far_from_any_other_has_no_demand():
    lat = np.array([0, 0.003, 0.5])
    demand = forecast_demand(rides(days_before(5)), day_of(), lat, np.zeros(3)).demand
    assert not demand.returns[2].any()


def test_a_closed_station_has_no_rides(city, wanted):
    demand = forecast(city, wanted, closed=[7]).demand
    assert demand.rentals[7].sum() == demand.returns[7].sum() == 0
    assert 7 not in np.concatenate([demand.flows.origin, demand.flows.destination])


def test_the_night_before_has_its_own_rates():
    learned = forecast_on_a_street(rides(days_before(14), hour=2))
    night, demand = learned.night_before(day_of(), day_of().start - dt.timedelta(hours=6))
    assert (night.seconds, night.end) == (6 * 3600, day_of().start)
    assert demand.net_inflow(0, night.seconds)[:2] == pytest.approx([-20, 20], abs=0.01)


def test_riders_turned_away_are_put_back(city):
    trips, outages = recorded_history(city, WEDNESDAY)
    truth = city.true_demand(WEDNESDAY)
    plain, corrected = forecast(city, trips).demand, forecast(city, trips, outages=outages).demand
    assert plain.rentals.sum() < 0.9 * truth.rentals.sum()
    assert corrected.rentals.sum() == pytest.approx(truth.rentals.sum(), rel=0.06)
    assert net_flow_error(corrected, truth) < 0.7 * net_flow_error(plain, truth)


def empty_from(hour, hours, dates):
    start = rides(dates, hour=hour, count=1).start
    always = np.ones(len(start), dtype=bool)
    return Outages(np.zeros_like(start), start, start + hours * 3600, always, ~always)


def test_a_station_empty_every_other_morning_is_wanted_twice_as_much():
    dates = days_before(8)
    trips = history(rides(dates[::2]), rides(dates, 0, 1, hour=15), rides(dates, 2, 3, count=200))
    demand = forecast_on_a_street(trips, outages=empty_from(6, 5, dates[1::2])).demand
    assert demand.rentals[0, :12].sum() == pytest.approx(20, rel=0.02)


@pytest.mark.parametrize(
    ("riders", "has_readings", "least", "most"),
    [(40, True, 38, 42), (20, True, 19, 24), (20, False, 32, 38)],
    ids=["they turn up", "they stay away", "no readings tell"],
)
def test_riders_put_back_count_as_far_as_they_turn_up_once_there_are_bikes(
    riders, has_readings, least, most
):
    """A station is empty every other morning, until crews keep it stocked for the last two."""
    dates = [date for date in days_before(28) if date.weekday() < 5]
    before, lately = dates[:-2], dates[-2:]
    trips = history(
        rides(before[::2], count=40),
        rides(lately, count=riders),
        rides(dates, 0, 1, hour=15, count=1),
        rides(dates, 2, 3, count=200),
        rides(dates, 3, 2, hour=16, count=200),
    )
    outages = empty_from(6, 5, before[1::2])
    if has_readings:
        brief = empty_from(16, 1, dates)
        outages = concatenated([outages, replace(brief, station=brief.station + 2)])
    demand = forecast_on_a_street(trips, outages=outages).demand
    assert least < demand.rentals[0, :12].sum() < most


def test_a_ride_ends_an_outage_that_no_reading_did():
    dates = days_before(8)
    trips = history(rides(dates, hour=6, count=1), rides(dates, hour=11))
    demand = forecast_on_a_street(trips, outages=empty_from(5, 12, dates)).demand
    assert demand.rentals[0, 8:].sum() == pytest.approx(20, rel=0.02)


def test_riders_served_between_two_empty_readings_count_once():
    dates = days_before(8)
    trips = history(*(rides(dates, hour=hour) for hour in range(6, 14)))
    hourly = [empty_from(hour, 1, dates[1::2]) for hour in range(8, 12)]
    demand = forecast_on_a_street(trips, outages=concatenated(hourly)).demand
    assert demand.rentals[0].sum() == pytest.approx(160, rel=0.03)


def test_the_last_night_is_not_taken_for_quiet_although_the_trips_end_at_midnight():
    dates = days_before(3)
    trips = history(rides(dates), rides(dates[1:], 2, 3, hour=2, count=10))
    round_the_clock = day_of(opens=dt.time(6), closes=dt.time(6))
    learned = forecast_demand(trips, round_the_clock, np.arange(4) / 300, np.zeros(4))
    assert learned.demand.rentals[2, 36:].sum() == pytest.approx(10, abs=0.01)


def test_riders_whom_a_full_station_turned_away_bring_no_new_bikes():
    """Its nearest neighbour recorded none of them, so they had gone further."""
    dates = days_before(8)
    trips = history(rides(dates[::2], 2, 0), rides(dates, 2, 3), rides(dates, 1, 2, hour=15))
    empty = empty_from(6, 5, dates[1::2])
    full = replace(empty, no_bikes=empty.no_docks, no_docks=empty.no_bikes)
    plain, corrected = (forecast_on_a_street(trips, outages=o).demand for o in (None, full))
    assert corrected.returns[0].sum() > 1.2 * plain.returns[0].sum()
    assert corrected.returns.sum() == pytest.approx(plain.returns.sum(), rel=0.01)

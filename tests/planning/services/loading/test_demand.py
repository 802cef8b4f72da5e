import datetime as dt
import shutil

import numpy as np
import pytest
from django.db.models import F

from planning.engine.learning.demand.intraday import adjust_to_day
from planning.engine.model.budget import Budget
from planning.services.loading.day import service_day
from planning.services.loading.demand.following import day_so_far
from planning.services.loading.demand.learning import load_learned
from planning.services.loading.demand.rows import load_trips
from planning.services.nightly import plan_day
from stations.models import HiddenBatch, Station, StatusReading
from tests.factories import DATE, lengthen_history, make_station, make_trips


@pytest.fixture(autouse=True)
def cache_folder(settings, tmp_path):
    settings.DRRP_HOME = tmp_path
    return tmp_path / "cache" / "demand"


def demand_of(system, date=DATE):
    return load_learned(system, list(system.stations.all()), service_day(system, date)).demand


def at(system, hour, minute=0, days_back=0):
    return dt.datetime.combine(DATE - dt.timedelta(days_back), dt.time(hour, minute), system.zone)


def test_trips_load_to_the_second_in_order_of_start(town):
    stations = list(town.stations.all())
    make_trips(stations[0], stations[2], at(town, 9) + dt.timedelta(microseconds=999_900), 2)
    trips = load_trips(town, stations[:1], at(town, 0), at(town, 23))
    assert (trips.start - at(town, 9).timestamp()).tolist() == [0, 600]
    assert (trips.origin.tolist(), trips.destination.tolist()) == ([0, 0], [-1, -1])


def test_history_is_found_across_a_long_gap(town):
    assert demand_of(town, DATE + dt.timedelta(weeks=150)).rentals.sum() == pytest.approx(
        48, abs=0.1
    )


def test_depots_and_closed_stations_have_no_demand_and_new_ones_have_some(town):
    town.stations.filter(code="H2").update(closed=True)
    make_station(town, "D", "Depot", 0.5, 0, kind=Station.Kind.DEPOT)
    make_station(town, "N", "New", -0.5, 0)
    assert (demand_of(town).rentals.sum(axis=1) > 0).tolist() == [1, 0, 1, 1, 0, 1]


def test_a_new_station_counts_for_more_once_the_feed_shows_it_open(town):
    new = make_station(town, "N", "New", -0.5, 0)
    listed = demand_of(town).rentals[-1].sum()
    StatusReading.objects.create(station=new, at=at(town, 20, days_back=1), bikes=5)
    assert listed < 2 < 6 < demand_of(town).rentals[-1].sum()


def test_a_station_last_used_before_the_recent_weeks_is_not_new(town):
    lengthen_history(town, 56)
    old = make_station(town, "O", "Old", -0.5, 0)
    for days_back in range(80, 90):
        make_trips(old, old, at(town, 7, days_back=days_back), 3)
    assert not demand_of(town).rentals[-1].any()


def test_the_trial_is_kept_for_staff(town):
    lengthen_history(town, 21)
    trial = load_learned(town, list(town.stations.all()), service_day(town, DATE)).trial
    stored = town.forecast_trials.get()
    assert (stored.date, stored.days, stored.last) == (DATE, 14, DATE - dt.timedelta(1))
    assert (stored.pooled_error, stored.forecast_wins) == (trial.pooled_error, trial.forecast_wins)
    assert load_learned(town, list(town.stations.all()), service_day(town, DATE)).trial == trial


def test_readings_correct_the_rates(town):
    home = town.stations.get(code="H1")
    before = demand_of(town).rentals[0].sum()
    for days_back in (1, 5, 6):
        for minute, bikes in ((1, 0), (9, 3)):
            moment = at(town, 8, minute, days_back)
            StatusReading.objects.create(station=home, at=moment, bikes=bikes)
    assert before + 0.3 < demand_of(town).rentals[0].sum() < before + 0.8


def test_demand_is_learned_once(town, cache_folder):
    first = demand_of(town)
    (file,) = cache_folder.rglob("*.npz")
    written = file.stat().st_ino
    again = demand_of(town)
    assert file.stat().st_ino == written
    assert np.array_equal(first.returns, again.returns)
    assert np.array_equal(first.flows.rate, again.flows.rate)


def hide_the_evenings(town):
    town.trips.filter(start_station__code="W1").update(batch=1)
    HiddenBatch.objects.create(batch=1)


@pytest.mark.parametrize(
    "change",
    [
        lambda town: town.trips.filter(pk=town.trips.first().pk).delete(),
        lambda town: town.trips.update(ended_at=F("ended_at") + dt.timedelta(hours=1)),
        lambda town: town.trips.update(end_station=town.stations.first()),
        lambda town: town.stations.filter(code="W1").update(closed=True),
        hide_the_evenings,
    ],
)
def test_a_change_of_history_is_never_missed(town, change):
    before = demand_of(town)
    change(town)
    assert not np.array_equal(demand_of(town).returns, before.returns)


def test_a_damaged_or_unwritable_cache_only_costs_time(town, cache_folder):
    expected = demand_of(town).rentals
    (file,) = cache_folder.rglob("*.npz")
    file.write_bytes(file.read_bytes()[:200])
    assert np.array_equal(demand_of(town).rentals, expected)
    shutil.rmtree(cache_folder)
    cache_folder.write_text("not a folder")
    assert np.array_equal(demand_of(town).rentals, expected)


def followed(town, bikes_at):
    """The next hour's rentals at 08:00 over the usual, given readings every five minutes."""
    stations, day, demand = list(town.stations.all()), service_day(town, DATE), demand_of(town)
    StatusReading.objects.all().delete()
    StatusReading.objects.bulk_create(
        StatusReading(station=station, at=day.moment(second), bikes=bikes_at(station, second))
        for station in stations
        for second in range(0, 3 * 3600 + 1, 300)
    )
    today = adjust_to_day(demand, day_so_far(town, stations, day, demand, 3 * 3600))
    return today.rentals[:, 6:8].sum() / demand.rentals[:, 6:8].sum()


def test_without_readings_the_day_is_not_followed(town):
    stations, day, demand = list(town.stations.all()), service_day(town, DATE), demand_of(town)
    assert day_so_far(town, stations, day, demand, 3 * 3600) is None


def test_a_still_morning_lowers_the_rates_unless_stations_were_empty(town):
    assert followed(town, lambda station, second: 5) < 0.75
    assert followed(town, lambda station, second: 0) == pytest.approx(1)


def test_a_trucks_work_is_not_taken_for_riders(town):
    plan, _ = plan_day(town, DATE, "greedy", Budget())
    stop = plan.routes.first().stops.first()
    arrival = service_day(town, DATE).elapsed(stop.arrival)
    assert 0 < arrival < 3 * 3600

    def with_the_visit(station, second):
        return 9 if station == stop.station and second > arrival else 2

    assert followed(town, with_the_visit) == followed(town, lambda station, second: 2)

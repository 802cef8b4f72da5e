import datetime as dt

import pytest

from planning.services.loading.problems import has_shift, load_day
from stations.models import Break, DockCount, Road, Shift
from stations.readings import latest_readings
from tests.factories import DATE, make_trips
from tests.planning.days import at, read, truck

EVE = DATE - dt.timedelta(1)


def stock(system):
    problem = load_day(system, DATE).problem
    return dict(zip(problem.network.ids, problem.stock.tolist(), strict=True))


def test_morning_stock_is_the_last_reading_else_the_stations_bikes_else_half_its_docks(town):
    town.stations.filter(code="H2").update(bikes=2)
    town.stations.filter(code="W1").update(bikes=None, docks=15)
    read(town, "03:00", H1=1)
    read(town, "04:00", H1=9)
    read(town, "05:01", H1=0, W2=0)
    read(town, at("16:59", EVE), H2=10)
    assert stock(town) == {"H1": 9, "H2": 2, "W1": 7, "W2": 5}


def test_a_reading_is_carried_to_the_start_of_service_at_the_expected_rates(town):
    home, office = town.stations.get(code="H1"), town.stations.get(code="W1")
    for days_back in range(1, 8):
        make_trips(home, office, at("02:30", DATE - dt.timedelta(days_back)), 4)
    read(town, at("22:00", EVE), H1=9, H2=9)
    read(town, "01:00", W1=8)
    assert stock(town) == {"H1": pytest.approx(5, abs=1), "H2": 9, "W1": 10, "W2": 5}


def test_a_reading_serves_when_the_history_is_one_day_long(town):
    town.trips.filter(started_at__lt=at("00:00", EVE)).delete()
    read(town, at("23:00", EVE), H1=9)
    assert stock(town)["H1"] == 9


def test_stock_above_the_days_docks_is_taken_as_full_and_named(town):
    DockCount.objects.create(station=town.stations.get(code="H1"), since=DATE, docks=3)
    day = load_day(town, DATE)
    assert day.problem.stock[0] == 3
    assert "Home 1 has 5 bikes but 3 docks" in day.notes[0]


def test_a_station_that_reads_closed_is_avoided_unless_the_whole_system_sleeps(town):
    read(town, "04:00", H2=5, W1=5, W2=5)
    read(town, "04:00", H1=5, is_open=False)
    assert load_day(town, DATE).problem.closed == {0}
    read(town, "04:30", H2=5, W1=5, W2=5, is_open=False)
    assert load_day(town, DATE).problem.closed == set()


def test_the_latest_readings_take_one_query(town, django_assert_num_queries):
    for time, bikes in (("06:00", 1), ("07:00", 2), ("08:00", 3)):
        read(town, time, H1=bikes, H2=bikes + 5)
    with django_assert_num_queries(1):
        readings = latest_readings(town, at("07:30"))
    assert sorted(reading.bikes for reading in readings.values()) == [2, 7]


def test_a_road_holds_one_way_and_a_length_without_a_time_is_driven_at_the_usual_speed(town):
    first, second = town.stations.all()[:2]
    Road.objects.create(origin=first, destination=second, km=5)
    network = load_day(town, DATE).problem.network
    assert (network.km[0, 1], network.drive_seconds[0, 1]) == (5, 900)
    assert network.km[1, 0] == pytest.approx(0.556 * 1.3, abs=0.01)


def test_split_shifts_are_one_day_with_a_pause_between(town):
    early = Shift.objects.create(carrier=truck(town), starts=dt.time(4), ends=dt.time(10))
    Break.objects.create(shift=early, starts=dt.time(7), ends=dt.time(7, 30))
    Shift.objects.create(carrier=truck(town), starts=dt.time(15), ends=dt.time(19))
    problem = load_day(town, DATE).problem
    first, moment = problem.trucks[0], problem.day.moment
    assert (moment(first.ready), moment(first.until)) == (at("04:00"), at("19:00"))
    pauses = [tuple(map(moment, pause)) for pause in first.breaks]
    assert pauses == [(at("07:00"), at("07:30")), (at("10:00"), at("15:00"))]


def test_a_dated_shift_replaces_the_weekly_ones(town):
    town.carriers.filter(name="Truck 2").delete()
    hours = {"carrier": truck(town), "ends": dt.time(12)}
    Shift.objects.create(starts=dt.time(6), weekdays="3", **hours)
    Shift.objects.create(starts=dt.time(9), date=DATE, **hours)
    assert load_day(town, DATE).problem.trucks[0].ready == 4 * 3600
    assert (has_shift(town, DATE), has_shift(town, EVE)) == (True, False)

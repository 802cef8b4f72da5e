import datetime as dt

import pytest
from django.core.management import CommandError
from django.db.models import Q

from stations.data_check import check_data
from stations.models import Station
from tests.factories import DATE, make_station, make_system, make_town, make_trips
from tests.ingest.helpers import run, station


def findings(system):
    return {finding.code: finding for finding in check_data(system)}


def test_sound_data_raises_no_finding(db):
    system = make_town(date=dt.date.today())
    for days_back in range(8, 15):
        day = dt.date.today() - dt.timedelta(days_back)
        make_trips(
            station("H1"), station("W1"), dt.datetime.combine(day, dt.time(8), system.zone), 40
        )

    assert check_data(system) == []
    assert "Nothing in the data" in run("check_data", "--system", "town")


def test_an_empty_system_lacks_everything(db):
    assert set(findings(make_system())) == {"no_stations", "no_carriers", "no_trips"}
    with pytest.raises(CommandError, match="not fit for planning"):
        run("check_data", "--system", "town")


def test_missing_and_thin_days_are_named(town):
    start = dt.datetime.combine(DATE - dt.timedelta(10), dt.time(8), town.zone)
    make_trips(station("H1"), station("W1"), start, 1)

    found = findings(town)

    assert "2025-06-02 – 2025-06-03" in found["missing_days"].message
    assert "2025-06-01" in found["thin_days"].message
    assert {"short_history", "old_trips"} <= found.keys()


def test_faulty_stations_are_named(town):
    Station.objects.filter(code="W1").update(lat=None, lon=None)
    Station.objects.filter(code="H1").update(docks=None)
    make_station(town, "far", "Swapped", 2000, 0)
    make_station(town, "twin", "Home 2", 1, 0)
    make_station(town, "yard", "Yard", 3, 3, docks=None, kind="depot")

    named = {code: [s.code for s in f.stations] for code, f in findings(town).items() if f.stations}

    assert named == {
        "carrier_without_position": ["W1"],
        "no_position": ["W1"],
        "no_docks": ["H1"],
        "far_away": ["far"],
        "twins": ["H2", "twin"],
        "no_demand": ["far", "twin"],
    }
    assert "50%" in findings(town)["trips_off_the_list"].message


def test_a_zone_that_puts_the_rush_hour_at_night(town):
    assert "rush_at_night" not in findings(town)

    town.timezone = "Pacific/Honolulu"

    assert findings(town)["rush_at_night"].level == "error"


def test_missing_docks_are_named_as_the_cause_and_set_at_once(town, manager):
    town.stations.update(docks=None, bikes=None)
    for hour, bikes in ((7, 9), (8, 14)):
        station("H1").readings.create(at=f"2025-06-10T0{hour}:00Z", bikes=bikes)
    errors = [finding for finding in check_data(town) if finding.level == "error"]
    assert len(errors) == 2
    assert all("docks" in error.message and "ids" not in error.remedy for error in errors)

    assert "Gave docks to 1 station." in manager.send("data_check", from_stock="yes").text
    assert "Give the number" in manager.send("data_check", docks="").text
    assert "Still without: 0" in run("set_docks", "--system", "town", "--docks", 12)
    manager.send("station_list", change="docks", docks=20, stations=[station("W2").pk])

    assert list(town.stations.values_list("docks", flat=True)) == [14, 12, 12, 20]


def test_a_renamed_station_is_paired_with_its_old_self(town, manager):
    old = make_station(town, "old", "Former name", 0, 0)
    town.stations.filter(code="W2").update(lat=station("W1").lat)  # side by side, and both in use

    assert findings(town)["twins"].pairs == ((station("H1"), old),)
    assert f"?keep={station('H1').pk}" in manager.open("data_check").text
    assert "merge_stations --system town H1 old" in run("check_data", "--system", "town")


def test_trips_or_readings_that_hide_the_kinds_are_named(town):
    def found():
        return {code for code in findings(town) if code.endswith("_kind")}

    reading = station("H1").readings.create(at=town.trips.first().started_at, bikes=5)
    assert found() == set()

    town.trips.update(is_electric=Q(start_station=station("H1")))
    assert found() == {"readings_without_kind"}

    town.trips.update(is_electric=None)
    reading.ebikes = 2
    reading.save()
    assert found() == {"trips_without_kind"}

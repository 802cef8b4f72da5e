import datetime as dt

import pytest
from django.core.management import CommandError

from stations.data_check import check_data
from stations.models import Station
from tests.factories import DATE, make_station, make_system, make_town, make_trips

from .helpers import run, station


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

import numpy as np
import pytest

from ingest.errors import ImportRefused
from stations.models import DockCount, StatusReading
from stations.roads import road_matrix
from tests.ingest.helpers import STATIONS, skipped, station, stations, warned

HISTORY = """\
station_id,timestamp,bikes_available,docks_available,is_renting
11,2024-05-13 08:00,3,17,true
11,2024-05-13 08:05,0,,false
11,2024-05-13 08:05,0,,false
12,2024-05-13 08:05,-1,4,true
"""


def test_status_history(load):
    report = load(STATIONS, HISTORY)

    readings = StatusReading.objects.order_by("at")
    assert [(f"{r.at:%H:%M}", r.bikes, r.free_docks, r.is_open) for r in readings] == [
        ("06:00", 3, 17, True),
        ("06:05", 0, None, False),
    ]
    assert skipped(report) == {"The number of bikes cannot be read": [5]}
    assert load(HISTORY).counts["readings_added"] == 0
    assert station("11").bikes == 8


def test_a_history_with_positions_lists_its_stations_but_sets_no_morning_stock(load):
    row = "7,Quay,48.1,-1.6,2024-05-13 0{}:00,{},{}\n"

    load("id,name,lat,lon,time,bikes,free docks\n" + row.format(7, 2, 8) + row.format(8, 4, 7))

    assert stations() == [("7", "Quay", 48.1, -1.6, 11, None)]
    assert StatusReading.objects.count() == 2


def test_an_old_reading_does_not_change_todays_docks(load):
    load(STATIONS, HISTORY)

    load("station_id,time,bikes,free_docks\n11,2020-05-13 08:00,30,5\n")

    assert station("11").docks == 20


def test_of_daily_dock_counts_the_changes_are_kept(load):
    days = "".join(f"11,2024-05-{day},{docks}\n" for day, docks in [(15, 20), (13, 18), (14, 18)])

    load(STATIONS, f"station_id,day,capacity\n{days}")

    counts = [(str(count.since), count.docks) for count in DockCount.objects.order_by("since")]
    assert counts == [("2024-05-13", 18), ("2024-05-15", 20)]
    assert load(f"station_id,day,capacity\n{days}").counts["dock_counts_added"] == 0


def test_a_newer_list_continues_the_dock_counts(load):
    load(STATIONS, "station_id,date,docks\n11,2024-05-13,18\n")

    load(STATIONS.replace(",20,8", ",25,8"))

    assert DockCount.objects.latest("since").docks == 25


def matrix():
    return road_matrix(station("11").system, [station("12"), station("11")])


def test_a_road_matrix(load):
    load(STATIONS)
    assert matrix() is None
    text = (
        "origin,destination,travel time (min),distance (m)\n11,12,4,1500\n12,11,5.5,\n11,77,1,1\n"
    )

    report = load(text)

    km, seconds = matrix()
    np.testing.assert_equal(km, [[np.nan, np.nan], [1.5, np.nan]])
    np.testing.assert_equal(seconds, [[np.nan, 330], [240, np.nan]])
    assert warned(report, "Unknown stations", "77")
    assert load(text).counts["roads_added"] == 0


def test_a_later_matrix_changes_only_what_it_gives(load):
    load(STATIONS, "from,to,km,seconds\n11,12,1.5,240\n")

    load("from,to,seconds\n11,12,300\n")

    assert [values[1, 0] for values in matrix()] == [1.5, 300]


def test_a_matrix_without_units_is_refused_until_they_are_named(load):
    text = "from_station_id,to_station_id,distance\n11,12,1500\n"
    with pytest.raises(ImportRefused, match=r"could be in km or in m.*distance_km=distance"):
        load(STATIONS, text)

    load(STATIONS, text, mapping={"distance_m": "distance"})

    assert matrix()[0][1, 0] == 1.5

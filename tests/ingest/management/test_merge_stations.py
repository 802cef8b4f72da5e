import pytest
from django.core.management import CommandError

from stations.merging import MergeRefused, merge_stations
from stations.models import Carrier, Station, StatusReading
from tests.factories import make_station, make_system
from tests.ingest.helpers import CARRIERS, HEADER, STATIONS, TRIPS, WHEN, ends, run, station

STATUS = (
    "station_id,time,bikes\n11,2024-05-13 08:00,1\n12,2024-05-13 08:00,2\n11,2024-05-13 09:00,3"
)


def test_everything_passes_to_the_kept_station(load):
    load(STATIONS, TRIPS, CARRIERS, STATUS)

    run("merge_stations", "--system", "town", "12", "11")

    assert ends() == [("12", "12"), ("12", "13"), ("13", "12")]
    assert Carrier.objects.get().start_station == station("12")
    assert [r.bikes for r in StatusReading.objects.order_by("at")] == [2, 3]


def test_a_merge_outlasts_later_files_that_name_both(load):
    load(STATIONS, TRIPS)
    merge_stations(station("12"), station("11"))

    report = load(STATIONS, TRIPS, f"{HEADER}{WHEN},11,13")

    assert (report.counts["trips_added"], Station.objects.count()) == (1, 2)
    assert station("12").name == "Mill Lane, North"


def test_the_kept_station_inherits_what_it_lacks(load):
    load(STATIONS, f"{HEADER}{WHEN},99,13")

    merge_stations(station("99"), station("11"))

    assert (station("99").name, station("99").incomplete) == ("Café Square", False)


def test_merges_that_make_no_sense_are_refused(load):
    load(STATIONS)
    foreign = make_station(make_system("other"), "X", "Elsewhere", 0, 0)

    with pytest.raises(MergeRefused, match="different systems"):
        merge_stations(station("11"), foreign)
    with pytest.raises(CommandError, match="with itself"):
        run("merge_stations", "--system", "town", "11", "11")
    with pytest.raises(CommandError, match="no station '77'"):
        run("merge_stations", "--system", "town", "11", "77")

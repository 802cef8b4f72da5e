import json

import pytest

from ingest.errors import ImportRefused
from stations.models import StatusReading, System
from tests.ingest.helpers import gbfs, place, station, stations, stock, warned


def readings():
    return list(
        StatusReading.objects.order_by("pk").values_list("station__code", "bikes", "is_open")
    )


def test_status_is_joined_by_id_and_the_leftovers_reported(load):
    information = gbfs([place(1), place(2), place(3), place(3)])
    status = gbfs(
        [stock("9", 1, 1), stock("2", 4, 6, is_renting=0), stock(1, 0, 5), stock(1, 2, 3)]
    )

    report = load(status, information)

    assert readings() == [("2", 4, False), ("1", 2, True)]
    assert warned(report, "no list has", ": 9.")
    assert warned(report, "without status", "3")
    assert sum("listed twice" in warning for warning in report.warnings) == 2


def test_version_3_is_read_whatever_version_it_declares(load):
    names = [{"text": "", "language": "de"}, {"text": "Gare", "language": "fr"}]
    docks = [{"vehicle_type_ids": ["a"], "count": 7}, {"vehicle_type_ids": ["b"], "count": 5}]
    top = {"version": "1.1", "last_updated": "2024-05-13T08:00:00+02:00"}
    entry = {
        "station_id": "1",
        "num_vehicles_available": 4,
        "last_reported": "0001-01-01T00:00:00Z",
    }

    load(gbfs([place("1", name=names, vehicle_docks_capacity=docks)], **top), gbfs([entry], **top))

    assert stations() == [("1", "Gare", 48.1, -1.6, 12, None)]
    assert StatusReading.objects.get().at.isoformat() == "2024-05-13T06:00:00+00:00"


def test_without_a_date_of_its_own_a_file_takes_its_newest_report(load):
    entries = [stock(1, 1, 1, last_reported=1715580000000), stock(2, 1, 1, last_reported=0)]

    load(gbfs(entries, last_updated=None))

    assert {f"{r.at:%F %H:%M}" for r in StatusReading.objects.all()} == {"2024-05-13 06:00"}


def test_null_and_zero_positions_are_none(load):
    load(gbfs([place(1, lat=None), place(2, lat=0, lon=0), place(3, lat="48.2")]))

    assert [row[2] for row in stations()] == [None, None, 48.2]


@pytest.mark.parametrize("capacity", [0, None, 999999, 2])
def test_a_bad_capacity_falls_back_on_bikes_and_free_docks(load, capacity):
    load(gbfs([place(1, capacity=capacity)]), gbfs([stock(1, 4, 6)]))

    assert station("1").docks == 10


def test_status_may_come_before_the_list(load):
    load(gbfs([stock("a", 4, 6)]))

    load(gbfs([place("a")]))

    assert stations() == [("a", "Stop a", 48.1, -1.6, 10, None)]
    assert readings() == [("a", 4, True)]


def test_a_log_of_snapshots_is_a_history(load):
    log = [gbfs([stock(1, n, 5)], last_updated=1715580000 + 60 * n) for n in range(3)]

    load(gbfs([place(1)]), "\n".join(log))

    assert readings() == [("1", n, True) for n in range(3)]


def test_a_feeds_folder_gives_a_new_system_its_zone(load, write):
    write(json.dumps({"data": {"timezone": "Europe/Oslo"}}), "feed/system_information.json")

    load(write(gbfs([place(1)]), "feed/station_information.json").parent, timezone=None)

    assert System.objects.get().timezone == "Europe/Oslo"


def test_gbfs_json_alone_is_refused_with_what_to_do(load):
    index = {"data": {"feeds": [{"name": "station_status", "url": "status.json"}]}}

    with pytest.raises(ImportRefused, match="set_feed"):
        load(json.dumps(index))

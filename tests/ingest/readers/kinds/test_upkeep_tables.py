import pytest

from ingest.errors import ImportRefused
from ingest.models import Import
from ingest.undoing import undo_import
from stations.models import UpkeepCount
from tests.ingest.helpers import STATIONS, skipped, warned


def counts():
    rows = UpkeepCount.objects.order_by("at", "station")
    return list(rows.values_list("station__code", "broken", "flat", "low"))


@pytest.mark.parametrize(
    "table",
    [
        "station_id,broken,flat,low\n11,1,2,1\n12,0,0,0\n",
        "Station;Broken bikes;Dead batteries;Low batteries\nCafé Square;1;2;1\n12;0;;\n",
        "bike_id,station_id,battery_level,broken\na,11,4%,no\nb,11,14,no\nc,11,30,no\n"
        "d,11,5,yes\ne,12,90,no\nf,12,,no\n",
        "station_id,charge,broken\n11,0.04,0\n11,0.14,0\n11,0.3,0\n11,0.9,1\n12,1,0\n",
    ],
    ids=["counts", "words", "bikes", "shares"],
)
def test_counts_come_by_station_or_by_bike(load, table):
    report = load(STATIONS, table)

    assert report.files[1].kind == "upkeep counts"
    assert counts() == [("11", 1, 2, 1), ("12", 0, 0, 0)]


def test_a_history_tells_how_many_more_there_came_to_be_and_can_be_undone(load):
    load(STATIONS)

    report = load(
        "station_id,time,broken\n11,2024-05-13 12:00,3\n11,2024-05-13 08:00,1\n"
        "11,2024-05-13 15:00,-1\n99,2024-05-13 08:00,1\n"
    )

    assert list(UpkeepCount.objects.order_by("at").values_list("new_broken", flat=True)) == [0, 2]
    assert skipped(report) == {"The number of broken bikes cannot be read": [4]}
    assert warned(report, "Unknown stations", "99")
    undo_import(Import.objects.get(pk=report.import_id))
    assert counts() == []


def test_counts_for_no_known_station_are_refused(load):
    with pytest.raises(ImportRefused, match="Import the station list first"):
        load("station_id,flat\n11,1\n")

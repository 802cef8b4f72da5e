"""The files that come with a feed's stations, when the user names them all."""

import pytest

from ingest.errors import ImportRefused
from stations.models import System
from tests.ingest.feed_server import index
from tests.ingest.helpers import STATIONS, gbfs, place, warned

from .fleet import document

OSLO = document(system_id="town", name=[{"text": "By", "language": "nb"}], timezone="Europe/Oslo")


@pytest.mark.parametrize(
    ("name", "stations"),
    [("system_information.json", gbfs([place(1)])), ("System (1).json", STATIONS)],
    ids=["feed", "table"],
)
def test_system_information_gives_the_zone_beside_a_list(load, write, name, stations):
    report = load(write(OSLO, name), stations, timezone=None)

    assert System.objects.get().timezone == "Europe/Oslo"
    assert not warned(report, name)


def test_another_zone_and_the_feeds_other_files_are_named(load):
    report = load(OSLO, index(), document(regions=[{"region_id": "1"}]), STATIONS)

    assert System.objects.get().timezone == "Europe/Paris"
    assert warned(report, "Europe/Oslo", "Europe/Paris")
    assert sum("passed over" in warning for warning in report.warnings) == 2


@pytest.mark.parametrize("files", [[OSLO], [STATIONS, gbfs([])]], ids=["alone", "empty status"])
def test_files_without_stations_are_still_refused(load, files):
    with pytest.raises(ImportRefused, match="lists no stations"):
        load(*files)

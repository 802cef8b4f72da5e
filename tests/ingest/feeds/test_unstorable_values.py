"""Whatever a feed says is stored only in a form that PostgreSQL can hold too."""

import pytest

from ingest.errors import FeedError, ImportRefused
from ingest.models import Feed, Import
from stations.models import UpkeepCount
from stations.upkeep import record_counts
from tests.ingest.feed_server import index
from tests.ingest.helpers import STATIONS
from tests.planning.days import at

from .fleet import document, pages, vehicle


def stored_text():
    feed = Feed.objects.get()
    return ascii([feed.error, feed.warnings, feed.cache])


def test_odd_characters_in_addresses_are_not_stored(feed):
    addresses = index("/status\0", vehicle_types="/ty\ud800pes\0", free_bike_status="x\0://y")

    assert feed.poll("04:00", pages={"/gbfs.json": addresses}) == 4

    assert len(Feed.objects.get().warnings) == 2
    assert "\\x00" not in stored_text()
    assert "\\ud800" not in stored_text()


def test_a_nul_in_a_redirect_is_an_error_in_words(feed):
    def redirect(handler):
        handler.send_response(302)
        handler.send_header("Location", "/mo\0ved")
        handler.end_headers()

    with pytest.raises(FeedError, match="/moved answered HTTP 404"):
        feed.poll("04:00", pages={"/gbfs.json": redirect})

    assert "\\x00" not in stored_text()


def test_a_nul_in_a_zone_is_not_stored(load, write):
    zone = write(document(timezone="Nowhere/\0At all"), "system_information.json")

    with pytest.raises(ImportRefused):
        load(zone, STATIONS, timezone=None)

    assert "\0" not in Import.objects.get().error


def test_more_vehicles_than_a_station_holds_are_left_out(feed):
    vehicles = [vehicle("H1", True, "plain")] * 40_000 + [vehicle("H2", True, "plain")]

    feed.poll("04:00", pages=pages(vehicles))

    assert list(UpkeepCount.objects.values_list("station__code", "broken")) == [("H2", 1)]
    assert "over 999 vehicles, which were left out (1): H1" in stored_text()


def test_rises_at_one_moment_add_up_only_as_far_as_their_column_allows(feed):
    pk = feed.town.stations.get(code="H1").pk
    for broken in (0, 900, 0, 900, 40_000):
        record_counts(feed.town, {pk: {"broken": broken}}, at("04:00"), {})

    assert UpkeepCount.objects.values_list("broken", "new_broken").get() == (999, 999)

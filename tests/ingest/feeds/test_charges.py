"""Charges that cannot be believed or worked out are left unknown, with a warning."""

import pytest

from ingest.models import Feed
from stations.models import UpkeepCount
from stations.upkeep import UpkeepBacklog, record_counts
from tests.ingest.helpers import gbfs, place, stock, warned
from tests.planning.days import at

from .fleet import CLASSIC, EBIKE, SCOOTER, document, pages, vehicle

SHARES = [0.02, 0.05, 0.1, 0.3, 0.4, 0.9]  # three flat and two low
METRES = [50_000 * share for share in SHARES]
RIGHT, UNKNOWN = [(3, 2)], []


def bikes(fuel=(), metres=()):
    given = [{"current_fuel_percent": value} for value in fuel] or [{}] * len(metres)
    ranges = [{"current_range_meters": value} for value in metres] or [{}] * len(fuel)
    return [vehicle("a", **one, **other) for one, other in zip(given, ranges, strict=True)]


CASES = {
    "every range 0": ({}, bikes(metres=[0] * 6), UNKNOWN, "every current_range_meters is 0"),
    "every fuel 0": ({}, bikes([0] * 6), UNKNOWN, "every current_fuel_percent is 0"),
    "fuel 0 beside ranges": ({}, bikes([0] * 6, METRES), RIGHT, None),
    "ranges 0 beside fuel": ({}, bikes(SHARES, [0] * 6), RIGHT, None),
    "most ranges 0": ({}, bikes(metres=[0] * 9 + METRES), RIGHT, "is 0 for most"),
    "one range for all": ({}, bikes(metres=[5000] * 12), UNKNOWN, "is the same"),
    "ranges in km": ({}, bikes(metres=[1, 2.5, 5, 15, 20, 45]), UNKNOWN, "too small"),
    "fuel in bars": ({}, bikes([1, 2, 2, 3, 4, 4]), UNKNOWN, "too small"),
    "fuel with its sign": ({}, bikes([f"{100 * s:.0f}%" for s in SHARES]), RIGHT, None),
    "no charge": ({}, bikes([None, -1, "full"]), UNKNOWN, "no bike gives"),
    "one truly empty": ({}, bikes(metres=[0, *METRES[1:]]), RIGHT, None),
    "no full range": ({"max_range_meters": 0}, bikes(metres=METRES), UNKNOWN, "max_range_meters"),
    "full range in km": ({"max_range_meters": 50}, bikes(metres=METRES), UNKNOWN, "far above"),
    "endless range": ({"max_range_meters": "1e999"}, bikes(metres=METRES), UNKNOWN, "no usable"),
    "unlisted type": ({"vehicle_type_id": "x"}, bikes(metres=METRES), UNKNOWN, "max_range_meters"),
    "numbered propulsion": ({"propulsion_type": 2}, bikes(SHARES), RIGHT, "propulsion_type"),
    "no propulsion": ({"propulsion_type": None}, bikes(metres=METRES), RIGHT, "propulsion_type"),
    "said to be human": ({"propulsion_type": "human"}, bikes(SHARES), UNKNOWN, "propulsion_type"),
    "misnamed form": ({"form_factor": "E-Bike"}, bikes(SHARES), RIGHT, "form_factor"),
}


@pytest.mark.parametrize(("kind", "vehicles", "counts", "warning"), CASES.values(), ids=CASES)
def test_charges_are_read_rightly_or_left_unknown(load, kind, vehicles, counts, warning):
    report = load(
        gbfs([place("a", capacity=20)]),
        gbfs([stock("a", 15, 5)]),
        document(vehicle_types=[CLASSIC, EBIKE | kind]),
        document(bikes=vehicles),
    )

    assert list(UpkeepCount.objects.values_list("flat", "low")) == counts
    assert report.counts["upkeep_counts_added"] == len(counts)
    assert warned(report, warning) if warning else not report.warnings


def test_a_poll_keeps_known_counts_and_its_warning_until_the_charges_are_back(feed):
    station = feed.town.stations.get(code="H1")
    record_counts(feed.town, {station.pk: {"low": 2}}, at("03:00"), {})
    feed.set("H1", num_bikes_disabled=1)
    zeros = [vehicle("H1", n == 0, current_range_meters=0) for n in range(6)]

    feed.poll("04:00", pages=pages(zeros))
    feed.poll("04:01")

    assert feed.asked == ["/status"]
    assert "every current_range_meters is 0" in str(Feed.objects.get().warnings)
    assert UpkeepBacklog.of(station.upkeep_counts.latest("at")) == UpkeepBacklog(
        low=2, unexplained=1
    )
    feed.poll("04:06", pages=pages([vehicle("H1", True, current_range_meters=900)]))
    assert Feed.objects.get().warnings == []
    assert UpkeepBacklog.of(station.upkeep_counts.latest("at")) == UpkeepBacklog(flat=1)


def test_an_import_counts_the_loose_bikes_that_it_leaves_out(load):
    loose = [vehicle(None), vehicle(""), vehicle(None, kind="plain"), vehicle(None, kind="kick")]

    report = load(
        gbfs([place("a")]),
        document(vehicle_types=[CLASSIC, EBIKE, SCOOTER]),
        document(bikes=[*bikes(SHARES), *loose]),
    )

    assert warned(report, "at no station", "left out: 3.")

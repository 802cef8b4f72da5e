import datetime as dt
import json
import random
from contextlib import suppress

import pytest
from django.db.models import Sum

from ingest.errors import ImportRefused
from ingest.feeds.storing import store_documents
from ingest.models import Import
from ingest.undoing import undo_import
from stations import clock
from stations.models import StatusReading, UpkeepCount, VehicleType
from tests.factories import make_system
from tests.ingest.feed_server import index
from tests.ingest.helpers import gbfs, place, stock, warned

from .fleet import TYPES, by_type, document, vehicle

CHARGES = {
    "share": lambda share: {"current_fuel_percent": share},
    "percent": lambda share: {"current_fuel_percent": 100 * share},
    "range": lambda share: {"current_range_meters": 50_000 * share},
}


def docked(station, charge):
    """One flat, one flat but offered, one broken, two low, and others that need nothing."""
    shares = [(True, 0.05), (False, 0.1), (True, 0.9), (False, 0.2), (False, 0.49), (False, 0.5)]
    return [
        *(vehicle(station, disabled, **charge(share)) for disabled, share in shares),
        vehicle(station, True, "kick", **charge(0.02)),
        vehicle(None, **charge(0.02)),
    ]


@pytest.mark.parametrize(
    ("name", "key", "unit"),
    [
        ("free_bike_status", "bikes", "share"),
        ("free_bike_status", "bikes", "percent"),
        ("vehicle_status", "vehicles", "range"),
    ],
)
def test_docked_vehicles_become_counts_for_the_plan(feed, name, key, unit):
    feed.town.carriers.update(batteries=10)
    feed.town.stations.create(code="D", kind="depot", lat=42, lon=-71.01)
    feed.set("H1", num_bikes_available=7, num_bikes_disabled=3, num_docks_available=0)
    feed.set("H1", vehicle_types_available=by_type(plain=1, volt=4, kick=2))
    pages = {
        "/gbfs.json": index(vehicle_types="/types", **{name: "/vehicles"}),
        "/types": document(vehicle_types=TYPES),
        "/vehicles": document(**{key: docked("H1", CHARGES[unit])}),
    }
    feed.poll("04:00", pages=pages)

    problem = feed.morning()

    reading = StatusReading.objects.get(station__code="H1")
    assert (reading.bikes, reading.ebikes) == (5, 4)
    upkeep = problem.upkeep
    assert (upkeep.broken[0], upkeep.flat[0], upkeep.low[0]) == (1, 2, 2)
    assert (problem.stock[0], problem.network.docks[0]) == (4, 4)


def test_a_system_without_batteries_or_a_depot_has_no_upkeep(feed):
    feed.set("H1", num_bikes_disabled=3, num_docks_available=2)
    feed.poll("04:00")
    assert feed.morning().upkeep is None


def test_how_fast_a_station_gathers_unusable_bikes_is_learned(feed):
    feed.town.stations.create(code="D", kind="depot", lat=42, lon=-71.01)
    feed.set(num_bikes_disabled=0)
    for hour, disabled in (("05", 0), ("09", 4), ("12", 0), ("20", 5)):
        feed.set("W1", num_bikes_disabled=disabled)
        feed.poll(f"{hour}:00", days_back=1)

    upkeep = feed.morning().upkeep

    assert upkeep.breaking.sum() * 24 == pytest.approx(9, rel=0.05)
    assert upkeep.breaking[2] > 2 * upkeep.breaking[0] > 0
    assert (upkeep.broken[2], upkeep.draining.sum()) == (5, 0)


def test_a_feeds_files_are_imported_and_undone(load):
    load(gbfs([place("a", capacity=12)]))
    status = stock("a", 7, 0, num_bikes_disabled=3, vehicle_types_available=by_type(volt=5, kick=2))
    status["vehicle_docks_available"] = [
        {"vehicle_type_ids": ["kick"], "count": 6},
        {"vehicle_type_ids": ["plain", "volt"], "count": 2},
    ]

    report = load(
        document(bikes=docked("a", CHARGES["range"])), gbfs([status]), document(vehicle_types=TYPES)
    )

    assert StatusReading.objects.values_list("bikes", "free_docks").get() == (5, 2)
    assert UpkeepCount.objects.values_list("broken", "flat", "low").get() == (1, 2, 2)
    undo_import(Import.objects.get(pk=report.import_id))
    assert not UpkeepCount.objects.exists()
    assert not VehicleType.objects.exists()


def test_divvys_feed_gives_its_bikes_without_its_scooters(load, reference_dir):
    files = sorted((reference_dir / "formats/gbfs").glob("divvy_v2.3_*"))

    report = load(*files, reference_dir / "outside/divvy-2025", timezone="America/Chicago")

    entries = json.loads(files[1].read_text())["data"]["stations"]
    counts = [part for entry in entries for part in entry["vehicle_types_available"]]
    plain, electric, scooters = (
        sum(part["count"] for part in counts if part["vehicle_type_id"] == code) for code in "123"
    )
    assert scooters > 0
    assert StatusReading.objects.aggregate(Sum("bikes"), Sum("ebikes"), Sum("disabled_bikes")) == {
        "bikes__sum": plain + electric,
        "ebikes__sum": electric,
        "disabled_bikes__sum": sum(entry["num_bikes_disabled"] for entry in entries),
    }
    assert warned(report, "No vehicle in it is at a station")


ODD_VALUES = [
    None,
    True,
    -1,
    10**30,
    0.5,
    1e308,
    "",
    "x\0",
    "\ud800",
    [],
    [[]],
    {},
    [{"count": {}}],
]


def test_odd_values_in_a_feed_are_passed_over_or_refused_in_words(db):
    town, dice = make_system(), random.Random(0)
    docks = [{"vehicle_type_ids": ["volt"], "count": 2}]
    status = stock("a", 4, 2, num_bikes_disabled=1, is_renting=1, last_reported=1715570000)
    status |= {"vehicle_types_available": by_type(volt=2), "vehicle_docks_available": docks}
    entries = {
        "station_information": ("stations", place("a", capacity=9, is_valet_station=False)),
        "station_status": ("stations", status),
        "vehicle_types": ("vehicle_types", TYPES[1]),
        "vehicle_status": ("vehicles", vehicle("a", True, current_range_meters=90)),
    }

    def spoiled(entry):
        return entry | {dice.choice(list(entry)): dice.choice(ODD_VALUES)}

    began = clock.now()
    for poll in range(40):
        # Far enough apart that even an unchanged reading is stored again.
        now = began + dt.timedelta(hours=2 * poll)
        status["last_reported"] = int(now.timestamp())
        feeds = {name: {"data": {key: [spoiled(entry)]}} for name, (key, entry) in entries.items()}
        with suppress(ImportRefused), clock.set_to(now):
            store_documents(town, feeds)

    assert StatusReading.objects.filter(bikes=4).count() > 10
    assert not StatusReading.objects.filter(bikes__gt=4).exists()

"""What the planner makes of a feed's disabled vehicles."""

import pytest

from planning.engine.model.budget import Budget
from planning.models import Stop
from planning.pages.wording import why
from planning.services.nightly import plan_day
from stations import clock
from stations.models import StatusReading
from stations.upkeep import record_counts
from tests.factories import DATE
from tests.ingest.helpers import STATIONS
from tests.planning.days import at

from .fleet import CLASSIC, SCOOTER, TYPES, by_type, pages, vehicle


@pytest.fixture
def feed(feed):
    feed.town.carriers.update(batteries=10)
    feed.town.stations.create(code="D", kind="depot", lat=42, lon=-71.01)
    feed.set(num_bikes_disabled=0)
    feed.set("H1", num_bikes_available=1, num_bikes_disabled=4)
    return feed


@pytest.mark.parametrize("told_by", ["counts", "types"])
def test_without_ebikes_no_disabled_bike_is_flat(feed, told_by):
    if told_by == "counts":
        feed.set(num_ebikes_available=0)
    feed.poll("03:00", pages=pages([], [CLASSIC, SCOOTER]) if told_by == "types" else {})
    feed.set("H1", num_bikes_disabled=5)
    feed.poll("04:00")

    upkeep = feed.morning().upkeep

    assert (upkeep.broken[0], upkeep.flat.sum(), upkeep.draining.sum()) == (5, 0, 0)


@pytest.mark.parametrize("told_by", ["yesterday", "types", "operator"])
def test_ebikes_may_all_be_flat_or_out(feed, told_by):
    feed.set(num_ebikes_available=int(told_by == "yesterday"))
    feed.poll("12:00", days_back=1)
    feed.set(num_ebikes_available=0)
    feed.poll("04:00", pages=pages([]) if told_by == "types" else {})
    if told_by == "operator":
        record_counts(
            feed.town, {feed.town.stations.get(code="W1").pk: {"low": 1}}, at("04:01"), {}
        )

    assert feed.morning().upkeep.flat[0] == 2


def test_disabled_scooters_block_docks_but_are_no_crews_work(feed):
    scooters = [vehicle("H1", True, "kick")] * 3
    feed.set("H1", num_bikes_disabled=0, num_docks_available=None)
    feed.poll("03:00", pages=pages([]))
    feed.set("H1", num_bikes_disabled=3)
    feed.poll("04:00", pages=pages(scooters))
    feed.set("H1", num_bikes_available=2)
    feed.poll("04:01")

    problem = feed.morning()

    assert (problem.upkeep.broken.sum(), problem.upkeep.flat.sum()) == (0, 0)
    assert (problem.upkeep.breaking.sum(), problem.network.docks[0]) == (0, 7)
    feed.set("H1", num_bikes_disabled=4)
    feed.poll("04:10", pages=pages([*scooters, vehicle("H1", True, "plain")]))
    assert feed.morning().upkeep.broken[0] == 1


def test_a_station_for_scooters_has_no_disabled_bikes(feed):
    docks = [{"vehicle_type_ids": ["kick"], "count": 5}]
    feed.set("H1", vehicle_types_available=by_type(kick=1), vehicle_docks_available=docks)
    feed.poll("04:00", pages=pages([], TYPES))

    assert feed.morning().upkeep.broken[0] == feed.morning().upkeep.flat[0] == 0


def test_a_status_table_by_type_leaves_out_disabled_scooters(load):
    rows = "".join(
        f"11,2024-05-13 08:00,{cells}\n" for cells in ("scooter,2,4", "classic,3,1", "ebike,1,1")
    )

    load(STATIONS, f"station_id,time,bike_type,bikes_available,bikes_disabled\n{rows}")

    assert StatusReading.objects.values_list("bikes", "disabled_bikes").get() == (4, 2)


@pytest.mark.parametrize(
    ("vehicles", "reason"),
    [
        ([], "4 disabled bikes block docks"),
        ([vehicle("H1", True, current_fuel_percent=0.1)] * 4, "4 bikes with flat batteries"),
    ],
    ids=["cause unknown", "cause known"],
)
def test_a_stop_names_the_cause_only_where_it_is_known(feed, vehicles, reason):
    feed.poll("04:00", pages=pages(vehicles))
    with clock.set_to(at("04:45")):
        plan_day(feed.town, DATE, "search", Budget(iterations=50))

    first = Stop.objects.filter(swap__gt=0).earliest("arrival")

    assert why(first).startswith(reason)
    assert ("flat" in why(first)) == bool(vehicles)

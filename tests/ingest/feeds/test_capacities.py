import pytest

from stations.models import StatusReading
from tests.ingest.helpers import gbfs, place, station, stock

from .fleet import TYPES, document


@pytest.mark.parametrize("mark", [{"is_virtual_station": True}, {"station_area": {"type": "x"}}])
def test_a_virtual_station_with_a_capacity_and_no_free_docks_is_not_full(feed, load, mark):
    feed.places["V"] = place("V", lat=42.01, lon=-71.01, capacity=12, **mark)
    feed.stocks["V"] = stock("V", 3, 0)

    feed.poll("04:00")
    load(gbfs([feed.stocks["V"]]), timezone=None)

    readings = StatusReading.objects.filter(station__code="V")
    assert [reading.free_docks for reading in readings] == [None, None]
    problem = feed.morning()
    assert (problem.stock[-1], problem.network.docks[-1]) == (3, 12)


def group(count, *types):
    return {"vehicle_type_ids": types, "count": count}


@pytest.mark.parametrize(
    ("capacity", "docks"),
    [
        ({"vehicle_type_capacity": {"plain": 20, "volt": 20}}, 20),
        ({"vehicle_type_capacity": {"plain": 8, "volt": None, "kick": 30}}, 8),
        ({"vehicle_capacity": {"plain": 12, "volt": 12}, "is_virtual_station": True}, 12),
        ({"vehicle_docks_capacity": [group(7, "plain", "volt"), group(5, "volt")]}, 12),
        ({"vehicle_docks_capacity": [group(7, "plain", "kick"), group(9, "kick")]}, 7),
    ],
)
def test_a_dock_counts_once_and_only_if_it_takes_bikes(load, capacity, docks):
    load(gbfs([place("a", **capacity)]), gbfs([stock("a", 3, 0)]), document(vehicle_types=TYPES))

    assert station("a").docks == docks


def test_the_status_shows_that_types_have_docks_of_their_own(feed):
    feed.places["H1"] |= {"capacity": None, "vehicle_type_capacity": {"plain": 7, "volt": 9}}
    feed.set("H1", num_bikes_available=6, num_docks_available=10)
    feed.poll("04:00")
    feed.set("H1", num_docks_available=4)

    feed.poll("04:20")

    assert "/list" in feed.asked
    assert station("H1").docks == 16

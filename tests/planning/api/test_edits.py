import pytest

from tests.factories import DATE, make_member, make_town
from tests.planned import plan_town
from tests.planning.api.client import CheckedClient

PLAN = f"/api/v1/systems/town/plans/{DATE}"


def stops_of(document, carrier_id):
    (route,) = (route for route in document["routes"] if route["carrier_id"] == carrier_id)
    return {stop["id"]: stop for stop in route["stops"]}


def test_a_pin_makes_the_next_version_and_records_the_token(dispatcher, route):
    key = route.stops.first().key

    pinned = dispatcher.post(f"{PLAN}/versions/1/stops/{key}/pin/")

    assert pinned.status_code == 201
    assert stops_of(pinned.json(), route.carrier_id)[key]["pinned"]
    assert dispatcher.get(f"{PLAN}/").json() == pinned.json()
    latest = dispatcher.get(f"{PLAN}/versions/").json()["results"][0]
    assert "dispatcher's app" in latest["reason"]

    unpinned = dispatcher.post(f"{pinned['Location']}stops/{key}/unpin/").json()
    assert not stops_of(unpinned, route.carrier_id)[key]["pinned"]


def test_a_removal_records_the_user(town, route):
    person = CheckedClient()
    person.force_login(make_member(town, "dispatcher"))
    key = route.stops.last().key

    edited = person.post(f"{PLAN}/versions/1/stops/{key}/remove/").json()

    assert key not in stops_of(edited, route.carrier_id)
    latest = person.get(f"{PLAN}/versions/").json()["results"][0]
    assert latest["created_by"] == "town-dispatcher"


@pytest.fixture
def spare(town, plan):
    """A truck of the plan that has been left with nothing to do."""
    route = plan.routes.last()
    route.stops.all().delete()
    return route.carrier


def test_a_stop_is_added_and_moved(plan, spare, dispatcher):
    stop = {"carrier_id": spare.pk, "station": "W2", "pickup": 1}
    added = dispatcher.post(f"{PLAN}/versions/1/stops/", stop)
    ((key, shown),) = stops_of(added.json(), spare.pk).items()
    assert (shown["station"], shown["pickup"]) == ("W2", 1)

    other = plan.routes.first()
    place = {"carrier_id": other.carrier_id, "after": other.stops.last().key}
    moved = dispatcher.post(f"{added['Location']}stops/{key}/move/", place).json()

    assert not stops_of(moved, spare.pk)
    assert list(stops_of(moved, other.carrier_id).values())[-1]["station"] == "W2"


def test_a_truck_is_taken_out_and_put_back(dispatcher, driver, route):
    truck = f"carriers/{route.carrier_id}"

    out = dispatcher.post(f"{PLAN}/versions/1/{truck}/take-out/")
    seen = driver.get(f"/api/v1/systems/town/{truck}/route/").json()
    assert (seen["out_of_service"], seen["next_stop"]) == (True, None)

    dispatcher.post(f"{out['Location']}{truck}/put-back/")
    assert not driver.get(f"/api/v1/systems/town/{truck}/route/").json()["out_of_service"]


def test_an_edit_of_an_outdated_version_is_refused(town, dispatcher, route):
    first, second = route.stops.all()[:2]
    dispatcher.post(f"{PLAN}/versions/1/stops/{first.key}/pin/")

    late = dispatcher.post(f"{PLAN}/versions/1/stops/{second.key}/pin/")

    assert (late.status_code, late.json()["error"]["code"]) == (409, "refused")
    assert town.plans.count() == 2


def test_an_edit_that_cannot_be_driven_is_refused(town, spare, dispatcher):
    stop = {"carrier_id": spare.pk, "station": "W2", "pickup": spare.capacity + 1}

    assert dispatcher.post(f"{PLAN}/versions/1/stops/", stop).status_code == 409
    assert town.plans.count() == 1


def test_another_systems_truck_or_station_cannot_be_named(plan, dispatcher):
    elsewhere = make_town("elsewhere", pairs=3)
    stop = {"carrier_id": elsewhere.carriers.first().pk, "station": "W3", "pickup": 1}

    refused = dispatcher.post(f"{PLAN}/versions/1/stops/", stop).json()

    assert set(refused["error"]["fields"]) == {"carrier_id", "station"}


def test_approval_publishes_a_version_that_waits(town, dispatcher):
    plan_town(town, publish_now=False)
    assert dispatcher.get(f"{PLAN}/").status_code == 404

    approved = dispatcher.post(f"{PLAN}/versions/1/approve/")

    assert dispatcher.get(f"{PLAN}/").json() == approved.json()

"""Kinds of bike and flat bikes in the API, where every answer is held against the schema."""

import pytest

from stations import clock
from tests.factories import DATE
from tests.planning.days import at, truck
from tests.planning.mixed import WITH_KINDS, feed_says, make_charging, store_tasks

TOWN = "/api/v1/systems/town"
PLAN = f"{TOWN}/plans/{DATE}"


@pytest.fixture(autouse=True)
def _with_kinds(town):
    with clock.set_to(at("04:50")):
        store_tasks(make_charging(town), WITH_KINDS)
        yield


def test_a_report_of_kinds_reaches_the_trucks_status(town, dispatcher):
    def send(**said):
        address = f"{TOWN}/carriers/{truck(town).pk}/reports/"
        return dispatcher.post(address, {"kind": "done", "stop": "a"} | said, format="json")

    refused = send(id="1", bikes=2, electric=3)
    assert (refused.status_code, "a part of “bikes”" in refused.text) == (400, True)
    said = {"id": "1", "bikes": 4, "electric": 2, "flat_moved": 1}
    assert [send(**said).status_code, send(**said).status_code] == [201, 200]

    status = dispatcher.get(f"{PLAN}/trucks/").json()[0]
    assert (status["load"], status["electric_load"], status["flat_load"]) == (4, 2, 1)
    assert (status["next_stop"]["electric"], status["next_stop"]["dropoff_flat"]) == (2, 0)


def test_a_stop_is_added_and_changed_with_kinds(town, dispatcher):
    def post(version, address, **body):
        return dispatcher.post(f"{PLAN}/versions/{version}/stops/{address}", body, format="json")

    place = {"carrier_id": truck(town, 2).pk, "station": "W1"}
    assert "electric" in post(1, "", pickup=2, electric=3, **place).json()["error"]["fields"]
    assert post(1, "", dropoff_flat=1, **place).status_code == 409
    (added,) = post(1, "", pickup=2, electric=2, pickup_flat=1, **place).json()["routes"][1][
        "stops"
    ]
    assert (added["electric_after"], added["flat_after"]) == (2, 1)

    change = f"{added['id']}/change/"
    (changed,) = post(2, change, pickup=3, electric=0).json()["routes"][1]["stops"]

    assert (changed["id"], changed["electric"], changed["pickup_flat"]) == (added["id"], 0, 0)
    assert [post(2, change, pickup=1).status_code, post(3, change).status_code] == [409, 409]


def test_upkeep_tells_charging_bikes_apart_and_takes_a_depots_e_bikes(town, dispatcher):
    def send(**count):
        body = {"stations": [{"station": "D"} | count]}
        return dispatcher.post(f"{TOWN}/upkeep/", body, format="json")

    feed_says(town, "04:45", H2=(5, 2, 2))
    assert [send(spare=2, spare_electric=3).status_code, send(spare_electric=0).status_code] == [
        400
    ] * 2

    answer = send(spare=9, spare_electric=7).json()

    assert answer["depots"] == [{"station": "D", "spare": 9, "spare_electric": 7}]
    counts = {row["station"]: (row["flat"], row.get("charging")) for row in answer["stations"]}
    assert counts == {"H2": (0, 2), "W1": (2, None)}

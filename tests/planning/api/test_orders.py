import pytest

from stations.revisions import Part, revise
from tests.factories import DATE
from tests.planning.days import at, stops, store_routes, truck

TOWN = "/api/v1/systems/town"
LATER = {"starts_at": "2025-06-11T08:00", "ends_at": "2025-06-11T09:00"}


def post(client, address, **body):
    return client.post(f"{TOWN}/{address}/", body, format="json")


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("closures", {"station": "H1", "to": "riders", "weekdays": "135"}),
        ("events", {"lat": 42.0, "lon": -71.0, "leaving": 20, "note": "Concert"}),
        ("goals", {"station": "H1", "least": 4}),
    ],
)
def test_an_order_is_given_listed_and_lifted(town, dispatcher, kind, body):
    given = post(dispatcher, kind, **body, **LATER)
    assert given.status_code == 201
    assert given.json().items() >= (body | {"starts_at": at("08:00").isoformat()}).items()
    assert dispatcher.get(f"{TOWN}/{kind}/").json()["results"] == [given.json()]

    assert post(dispatcher, f"{kind}/{given.json()['id']}/lift").json()["lifted_at"]
    assert dispatcher.get(f"{TOWN}/{kind}/").json()["count"] == 0
    assert dispatcher.get(f"{TOWN}/{kind}/", {"since": "2025-06-01T00:00"}).json()["count"] == 1


def test_each_change_reaches_the_plan(town, dispatcher):
    store_routes(town)
    carrier = f"carriers/{truck(town, 2).pk}"
    area = [[41.9, -70.99], [42.1, -70.99], [42.0, -70.9]]
    stop = {"carrier_id": truck(town).pk, "station": "W2", "pickup": 2, "target": 3}

    post(dispatcher, f"plans/{DATE}/versions/1/stops", **stop, at=at("10:00"), note="Ring first")
    post(dispatcher, "station-notes", station="W2", note="Park in the yard")
    post(dispatcher, "closures", station="H1", ends_at=at("06:00"))
    assert post(dispatcher, f"{carrier}/district", area=area).json() == {"group": "", "area": area}
    post(dispatcher, f"{carrier}/shift", starts="05:30", ends="13:00")

    first, second = dispatcher.get(f"{TOWN}/plans/{DATE}/").json()["routes"]
    assert (
        first["stops"][-1].items()
        >= {
            "arrival": at("10:00").isoformat(),
            "target": 3,
            "note": "Ring first",
            "station_note": "Park in the yard",
        }.items()
    )
    assert "b" not in stops(town)
    assert [stop["id"] for stop in second["stops"]] == ["e"]
    assert second["start"]["time"] == at("05:30").isoformat()


@pytest.mark.parametrize(
    ("address", "body", "field"),
    [
        ("closures", {"station": "nowhere"}, "station"),
        ("closures", {"area": [[91, 0], [0, 0], [1, 1]]}, "area"),
        ("closures", {"station": "H1", "weekdays": "Mon"}, "weekdays"),
        ("closures", {"station": "H1", "until": "noon"}, "until"),
        ("closures", {"station": "H1", "ends_at": "9999-12-31T23:59"}, "ends_at"),
        ("closures", {"station": "H1", "ends_at": "2025-06-11T07:00"}, "non_field_errors"),
        ("closures", {}, "non_field_errors"),
        ("events", {"leaving": 5}, "non_field_errors"),
        ("events", {"station": "H1", "leaving": -5}, "leaving"),
        ("goals", {"station": "H1", "least": 11}, "least"),
    ],
)
def test_a_faulty_order_names_its_field(town, dispatcher, address, body, field):
    refusal = post(dispatcher, address, **LATER | body)
    assert (refusal.status_code, list(refusal.json()["error"]["fields"])) == (400, [field])


def test_a_goal_names_a_kind_only_where_kinds_are_known(town, dispatcher):
    goal = {"station": "H1", "least": 4, **LATER}
    assert "Neither the trips nor" in post(dispatcher, "goals", **goal, bike_kind="electric").text
    assert post(dispatcher, "goals", **goal, bike_kind=None).json()["bike_kind"] == ""

    town.stations.get(code="H1").readings.create(at=at("00:00"), bikes=5, ebikes=2)
    revise(town.pk, Part.SET_UP)
    assert post(dispatcher, "goals", **goal, bike_kind="classic").json()["bike_kind"] == "classic"
    assert post(dispatcher, "goals", **goal, bike_kind="tandem").status_code == 400

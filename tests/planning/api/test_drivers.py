import datetime as dt

import pytest

from planning.models import Report
from stations import clock
from tests.factories import DATE, make_member
from tests.planned import DAWN, plan_town
from tests.planning.api.client import CheckedClient


@pytest.fixture
def truck(route):
    return f"/api/v1/systems/town/carriers/{route.carrier_id}"


def test_an_app_finds_its_route_from_the_token_alone(driver, route):
    (access,) = driver.get("/api/v1/").json()["access"]

    found = driver.get(access["url"]).json()

    assert (access["role"], access["carrier"]) == ("driver", route.carrier.name)
    assert [stop["id"] for stop in found["stops"]] == [stop.key for stop in route.stops.all()]
    assert found["next_stop"] == found["stops"][0]


def test_a_day_without_a_route_says_so(driver, truck):
    response = driver.get(f"{truck}/route/?date={DATE + dt.timedelta(days=1)}")
    assert (response.status_code, response.json()["error"]["code"]) == (404, "no_route")


def test_a_poll_is_304_until_the_route_changes(town, driver, truck, route):
    etag = driver.get(f"{truck}/route/")["ETag"]

    def changed():
        nonlocal etag
        response = driver.get(f"{truck}/route/", HTTP_IF_NONE_MATCH=etag)
        etag = response["ETag"]
        return response.status_code != 304

    assert not changed()
    driver.post(f"{truck}/reports/", {"id": "a", "kind": "position", "lat": 42, "lon": -71})
    assert not changed()
    stop = route.stops.first()
    driver.post(f"{truck}/reports/", {"id": "b", "kind": "arrived", "stop": stop.key})
    assert changed()
    town.stations.filter(pk=stop.station_id).update(name="Renamed")
    assert changed()
    town.stations.filter(pk=route.start_station_id).update(lat=42.3)
    assert changed()
    assert not changed()


def test_a_stop_done_shows_its_real_count_and_the_next_stop_moves_on(driver, truck, route):
    first, second = route.stops.all()[:2]

    sent = driver.post(
        f"{truck}/reports/", {"id": "a", "kind": "done", "stop": first.key, "bikes": 1}
    )

    assert sent.status_code == 201
    shown = driver.get(f"{truck}/route/").json()["stops"][0]
    assert (shown["state"], shown["moved"]) == ("done", 1)
    assert driver.get(f"{truck}/next-stop/").json()["next_stop"]["id"] == second.key


def test_a_report_sent_twice_counts_once(driver, truck, route):
    report = {"id": "a", "kind": "skipped", "stop": route.stops.first().key, "reason": "Roadworks"}

    first, again = (driver.post(f"{truck}/reports/", report) for _ in range(2))

    assert (first.status_code, again.status_code) == (201, 200)
    assert driver.get(f"{truck}/reports/").json()["results"] == [first.json()] == [again.json()]


def test_an_arrival_that_comes_after_its_done_is_kept(driver, truck, route):
    stop = route.stops.first()
    for kind, at in [("done", stop.departure), ("arrived", stop.arrival)]:
        report = {"id": kind, "kind": kind, "stop": stop.key, "at": at}
        with clock.set_to(stop.departure):
            driver.post(f"{truck}/reports/", report)

    stop.refresh_from_db()
    assert (stop.state, stop.arrived_at) == ("done", stop.arrival)


def test_a_report_on_a_stop_since_replanned_away_is_kept(town, driver, truck, route):
    key = route.stops.first().key
    plan_town(town)

    sent = driver.post(f"{truck}/reports/", {"id": "a", "kind": "done", "stop": key})

    assert sent.status_code == 201
    stops = driver.get(f"{truck}/route/").json()["stops"]
    assert {stop["id"]: stop["state"] for stop in stops}[key] == "done"


def test_dispatchers_see_the_position_and_load(driver, dispatcher, truck, route):
    driver.post(
        f"{truck}/reports/", {"id": "a", "kind": "position", "lat": 42.1, "lon": -71, "load": 4}
    )

    trucks = dispatcher.get(f"/api/v1/systems/town/plans/{DATE}/trucks/").json()

    (seen,) = (row for row in trucks if row["carrier_id"] == route.carrier_id)
    assert seen["position"] == {"lat": 42.1, "lon": -71, "at": DAWN.isoformat()}
    assert seen["load"] == 4


def test_bad_reports_get_400_with_the_cause_and_store_nothing(driver, truck, route):
    key = route.stops.first().key
    for report, cause in [
        ({"kind": "done", "stop": "nowhere"}, "never sent to a stop"),
        ({"kind": "done"}, "names no stop"),
        ({"kind": "done", "stop": key, "bikes": 99}, "holds 10 bikes"),
        ({"kind": "done", "stop": key, "bikes": -1}, "bikes:"),
        ({"kind": "done", "stop": key, "at": "0001-01-01T00:00:00Z"}, "at:"),
        ({"kind": "skipped", "stop": key, "reason": "a\0b"}, "reason:"),
        ({"kind": "position", "lat": 42}, "both a latitude and a longitude"),
        ({"kind": "position", "lat": "NaN", "lon": 0}, "lat:"),
        ({"kind": "lunch"}, "kind:"),
    ]:
        response = driver.post(f"{truck}/reports/", {"id": "a"} | report)
        assert response.status_code == 400, report
        assert cause in response.json()["error"]["message"]
    assert not Report.objects.exists()


def test_a_session_reports_only_with_its_csrf_token(town, truck, route):
    user = make_member(town, "driver", route.carrier)
    phone = CheckedClient(enforce_csrf_checks=True)
    phone.force_login(user)
    phone.cookies["csrftoken"] = csrf = "x" * 32
    report = {"id": "a", "kind": "position", "load": 2}

    assert phone.post(f"{truck}/reports/", report).status_code == 403
    assert phone.post(f"{truck}/reports/", report, HTTP_X_CSRFTOKEN=csrf).status_code == 201
    assert Report.objects.get().user == user

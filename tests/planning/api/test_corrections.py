"""What crews and dispatchers send is kept, counts once, and can be put right."""

import datetime as dt
import itertools

import pytest
from django.db import transaction

from planning.models import Closure, Message, Report
from planning.services.dispatch import edits
from planning.services.loading.fleet.trucks import truck_statuses
from planning.services.versions.storage import published_plan
from stations import clock
from stations.upkeep import standing_backlogs
from tests.factories import DATE, make_member
from tests.planning.api.client import CheckedClient, client_with_token
from tests.planning.days import at, stops, store_routes, truck
from tests.planning.mixed import make_mixed, store_tasks

_ids = itertools.count()


@pytest.fixture
def route(town):
    return store_routes(town).routes.get(carrier=truck(town))


def send(client, town, time="05:07", to="reports", **body):
    with clock.set_to(at(time)):
        address = f"/api/v1/systems/town/carriers/{truck(town).pk}/{to}/"
        return client.post(address, body if "up_to" in body else {"id": str(next(_ids))} | body)


def status(town):
    return truck_statuses(published_plan(town, DATE), at("06:00"))[0]


def test_no_message_is_dropped_for_its_id(town, driver, dispatcher):
    said = [(driver, "Flat tyre"), (dispatcher, "Come back"), (dispatcher, "Use the north gate")]
    for code in (201, 200):
        answers = [send(who, town, to="messages", id="1", text=text) for who, text in said]
        assert [answer.status_code for answer in answers] == [code] * 3
        assert dispatcher.post("/api/v1/systems/town/messages/", {"id": "1", "text": "Ice"})
    texts = [message.text for message in truck(town).messages.all()]
    assert texts == ["Flat tyre", "Come back", "Use the north gate", "Ice"]

    def unread():
        return [message.text for message in truck(town).messages.filter(read_at=None)]

    send(driver, town, to="messages/read", up_to="1")
    assert unread() == ["Flat tyre", "Use the north gate", "Ice"]
    send(driver, town, to="messages/read", up_to=answers[2].json()["id"])
    send(dispatcher, town, to="messages/read", up_to="1")
    assert unread() == ["Ice"]


def test_no_report_is_dropped_for_its_id(town, driver, dispatcher):
    said = [
        (driver, {"kind": "done", "stop": "a", "bikes": 5}),
        (dispatcher, {"kind": "done", "stop": "a", "bikes": 4}),
        (driver, {"kind": "done", "stop": "b", "bikes": 1}),
        (driver, {"kind": "broken", "station": "W1"}),
        (driver, {"kind": "broken", "station": "H1"}),
    ]
    for code in (201, 200):
        answers = [send(who, town, id="1", **body) for who, body in said]
        assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {(code, "1")}
    # Neither a new token nor other counts make a new report of one that was sent before.
    renewed = client_with_token(town, "driver", truck(town))
    assert send(renewed, town, id="1", **said[0][1]).status_code == 200
    assert send(driver, town, id="1", kind="done", stop="a", bikes=2).json()["bikes"] == 5
    assert (Report.objects.count(), status(town).load) == (5, 3)


@pytest.mark.parametrize("rack", [0, 8])
def test_counts_that_no_such_truck_can_have_are_refused(town, driver, rack):
    town.carriers.update(capacity=20, batteries=rack)
    for body, cause in [
        ({"kind": "done", "stop": "a", "swapped": 900}, "“swapped” cannot be 900"),
        ({"kind": "position", "batteries": 900}, "“batteries” cannot be 900"),
        ({"kind": "position", "load": 20, "broken_load": 20}, "holds 20 bikes"),
        ({"kind": "done", "stop": "a", "bikes": 20, "collected": 20}, "cannot be 40"),
        ({"kind": "broken", "station": "W1", "bikes": 900}, "cannot be 900"),
    ]:
        answer = send(driver, town, **body)
        assert answer.status_code == 400, body
        assert cause in answer.json()["error"]["message"]
    # A drop-off makes room, and a crew may have batteries that the planner does not count on.
    counts = {"bikes": 20, "collected": 20, "swapped": 8, "batteries": rack or 30}
    assert send(driver, town, kind="done", stop="b", **counts).status_code == 201


@pytest.mark.parametrize(("count", "moved", "load"), [(5, 5, 5), (6, 5, 6), (2, 2, 2), (1, 5, 6)])
def test_a_count_at_a_stop_does_not_get_its_work_twice(town, driver, count, moved, load):
    send(driver, town, "05:01", kind="arrived", stop="a")
    send(driver, town, "05:05", kind="position", load=count)
    send(driver, town, "05:07", kind="done", stop="a", bikes=moved)
    assert status(town).load == load


def test_a_count_at_a_stop_costs_the_route_no_later_stop(town, driver):
    halves = (("a", "W1", "05:00", 8), ("b", "H1", "05:30", -4), ("c", "H2", "06:00", -4))
    store_routes(town, (halves, ()))
    send(driver, town, "05:07", kind="done", stop="a")
    send(driver, town, "05:30", kind="arrived", stop="b")
    send(driver, town, "05:33", kind="position", load=4)
    send(driver, town, "05:34", kind="done", stop="b")
    assert (stops(town)["c"].dropoff, status(town).load) == (4, 4)


def test_a_correction_does_not_move_the_truck_back(town, driver):
    send(driver, town, "05:07", kind="done", stop="a")
    send(driver, town, "05:37", kind="done", stop="b", bikes=2)
    send(driver, town, "05:50", kind="done", stop="a", bikes=3)
    assert (stops(town)["a"].moved, stops(town)["a"].finished_at) == (3, at("05:07"))
    assert (status(town).load, status(town).last_visited.key) == (1, "b")


def test_a_stop_that_was_not_done_is_the_next_again(town, driver, route):
    send(driver, town, "05:02", kind="done", stop="a", load=5)
    edits.pin_stop(route.plan, "d", None, now=at("05:03"))
    assert send(driver, town, "05:04", kind="reopened", stop="a").status_code == 201
    assert (status(town).next_stop.key, status(town).next_stop.state) == ("a", "planned")
    assert status(town).load == 0
    edits.pin_stop(published_plan(town, DATE), "c", None, now=at("05:05"))
    send(driver, town, "05:20", kind="done", stop="a", bikes=4)
    assert (stops(town)["a"].finished_at, status(town).load) == (at("05:20"), 4)


def test_a_stop_is_reopened_in_whatever_order_the_reports_come(town, driver):
    said = [("done", "05:02"), ("reopened", "05:04"), ("skipped", "05:06")]
    for order in itertools.permutations(said):
        with transaction.atomic():
            for kind, time in order:
                send(driver, town, time, kind=kind, stop="a")
            stop = stops(town)["a"]
            assert (stop.state, stop.finished_at) == ("skipped", at("05:06"))
            transaction.set_rollback(True)


def test_a_correction_gives_the_station_its_broken_bikes_back(town):
    store_tasks(make_mixed(town))
    driver, station = client_with_token(town, "driver", truck(town)), town.stations.get(code="W1")

    def needs():
        return standing_backlogs(town, at("07:00"))[station.pk][:2]

    send(driver, town, "05:10", kind="done", stop="a", swapped=3, collected=2)
    assert needs() == (0, 0)
    send(driver, town, "06:00", kind="done", stop="a", swapped=1, collected=2, batteries=0)
    assert needs() == (0, 1)
    send(driver, town, "06:10", kind="reopened", stop="a")
    assert needs() == (2, 2)


def test_words_that_no_stop_shows_reach_dispatch_and_read_in_the_crews_language(
    town, driver, route, client
):
    edits.remove_stop(route.plan, "d", None, now=at("04:00"))
    send(driver, town, kind="broken", station="W1")
    send(driver, town, kind="skipped", stop="a", reason="Market")
    send(driver, town, kind="broken", station="W1", bikes=2, reason="4711, brakes fail")
    send(driver, town, kind="broken", lat=42.5, lon=-71)
    send(driver, town, kind="done", stop="b", reason="x" * 600)
    send(driver, town, kind="skipped", stop="d", reason="Flooded")
    send(driver, town, kind="position", load=0, reason="Refuelling")
    assert [message.text for message in Message.objects.all()] == [
        "Found 2 broken bikes at Work 1. 4711, brakes fail",
        "Found a broken bike away from a station, at 42.50000, -71.00000.",
        "At Home 1: " + "x" * 488 + "…",
        "Skipped Home 1: Flooded",
        "Refuelling",
    ]
    client.force_login(make_member(town, "driver"), "django.contrib.auth.backends.ModelBackend")
    with clock.set_to(at("05:10")):
        page = client.get("/systems/town/driver/", headers={"Accept-Language": "fr"}).text
    assert "Un vélo en panne trouvé hors station" in page


def test_a_pass_delivers_to_its_own_truck_alone_and_reads_nothing(town, route):
    from planning.services.crews.truck_passes import pass_for

    moved = CheckedClient()
    moved.force_authenticate(make_member(town, "driver", truck(town, 2)))
    for shown, code in [("", 403), (pass_for(truck(town, 2)), 403), (pass_for(truck(town)), 201)]:
        moved.credentials(HTTP_X_TRUCK_PASS=shown)
        assert send(moved, town, kind="done", stop="a").status_code == code
    assert moved.get(f"/api/v1/systems/town/carriers/{truck(town).pk}/route/").status_code == 403


def test_a_warning_lapses_with_its_closure(town, driver, route):
    from planning.services.crews.messages import warn_crew, withdraw_warnings

    station, address = (
        town.stations.get(code="W1"),
        f"/api/v1/systems/town/carriers/{truck(town).pk}",
    )

    def close(note):
        times = {"starts_at": clock.now(), "ends_at": clock.now() + dt.timedelta(hours=1)}
        closure = Closure.objects.create(system=town, station=station, note=note, **times)
        warn_crew(truck(town), station, closure, None)
        return closure

    def lift(closure):
        closure.lifted_at = clock.now()
        closure.save()
        for _twice in range(2):
            withdraw_warnings(closure, None)

    def shown(**headers):
        return [m["text"] for m in driver.get(f"{address}/route/", **headers).json()["messages"]]

    first, second = close("Fire"), close("Flood")
    etag = driver.get(f"{address}/route/")["ETag"]
    with clock.set_to(first.ends_at):
        assert shown(HTTP_IF_NONE_MATCH=etag) == []
    lift(first)
    assert shown(HTTP_IF_NONE_MATCH=etag) == ["Do not go to Work 1: Flood"]
    lift(second)
    assert shown() == ["Work 1 is open again"]

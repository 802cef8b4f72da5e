import json

import pytest

from planning.models import Plan, Run
from tests.factories import DATE, make_station
from tests.planning.days import ROUTES, stops, store_routes, truck
from tests.planning.pages.pages import BOARD, text_of

HTMX = {"headers": {"HX-Request": "true"}}


def new_stop(town, **fields):
    stop = {"station": "Work 2", "work": "pickup", "bikes": 2, "after": "d"}
    return stop | {"truck": truck(town).pk} | fields


@pytest.mark.parametrize("station", ["work 2", "W2", "Work 2 (W2)"])
def test_a_stop_is_added_by_the_stations_name_or_id(plan, dispatcher, station):
    dispatcher.post(f"{BOARD}stops/new/", new_stop(plan.system, station=station))
    added = list(stops(plan.system).values())[-1]
    assert (added.station.code, added.pickup, added.pinned) == ("W2", 2, True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"station": "Nowhere"}, "No station has that name or id."),
        ({"station": "Home 1"}, "Several stations have that name."),
        ({"bikes": 0}, "greater than or equal to 1"),
        ({"bikes": 99}, "Truck 1"),
        ({"after": "e"}, "Select a valid choice"),
    ],
)
def test_a_refused_stop_keeps_what_was_typed(plan, dispatcher, fields, words):
    make_station(plan.system, "H9", "Home 1", 5, 5)
    typed = new_stop(plan.system, **fields)
    response = dispatcher.post(f"{BOARD}stops/new/", typed, **HTMX)
    assert words in str(response.context["form"].errors)
    assert f'value="{typed["station"]}"' in response.text
    assert Plan.objects.count() == 1


def test_an_open_board_is_told_to_show_the_truck_that_a_stop_moved_to(plan, dispatcher):
    other = truck(plan.system, 2)
    move = {"action": "move", "truck": other.pk, "after": "f"}
    response = dispatcher.post(f"{BOARD}stops/c/edit/", move, **HTMX)
    event = json.loads(response["HX-Trigger"])["board:show"]
    assert event["url"] == f"{BOARD}?date={DATE}&truck={other.pk}"
    assert list(stops(plan.system, 2)) == ["e", "f", "c"]


def test_a_stop_that_has_gone_meanwhile_is_explained(plan, dispatcher):
    for _ in range(2):
        response = dispatcher.post(f"{BOARD}stops/d/edit/", {"action": "remove"}, follow=True)
    assert "That stop is no longer in the plan." in text_of(response)
    assert Plan.objects.count() == 2


def test_a_truck_is_taken_out_once_and_put_back(plan, dispatcher):
    url = f"{BOARD}trucks/{truck(plan.system).pk}/service/"
    assert "Put back in service" in text_of(dispatcher.post(url, follow=True))
    assert "out of service already" in text_of(dispatcher.post(url, follow=True))
    assert "Take out of service" in text_of(dispatcher.post(url, {"back": 1}, follow=True))


def test_a_waiting_version_is_announced_and_approved(plan, dispatcher):
    store_routes(plan.system, publish_now=False)
    assert "Version 2 is waiting for approval." in text_of(dispatcher.get(BOARD))
    response = dispatcher.post(f"{BOARD}approve/?date={DATE}&version=2", follow=True)
    assert "Version 2 Published" in text_of(response)


@pytest.mark.parametrize(("time", "kind"), [("04:00", "plan"), ("09:00", "replan")])
def test_a_day_under_way_is_replanned_and_any_other_planned(plan, dispatcher, set_time, time, kind):
    set_time(time)
    response = dispatcher.post(f"{BOARD}solve/?date={DATE}", follow=True)
    assert (Run.objects.get().kind, Run.objects.get().date) == (kind, DATE)
    assert "Waiting to start" in text_of(response)


def test_any_two_versions_can_be_compared(plan, dispatcher):
    dispatcher.post(f"{BOARD}stops/b/edit/", {"action": "pin"})
    dispatcher.post(f"{BOARD}stops/d/edit/", {"action": "remove"})
    dispatcher.post(f"{BOARD}stops/new/", new_stop(plan.system, after="c"))

    def changes(**query):
        found = dispatcher.get(f"{BOARD}versions/", query).context["changes"]
        return {(change.kind, change.stop.station.code) for change in found}

    assert changes() == {("added", "W2")}
    assert changes(**{"with": 1}) == {("pinned", "H1"), ("removed", "H1"), ("added", "W2")}
    assert "This is the first version" in text_of(dispatcher.get(f"{BOARD}versions/?version=1"))


def test_a_day_planned_afresh_is_compared_by_the_work_at_each_stop(plan, dispatcher):
    again = [("u", "W1", "05:00", 5), ("v", "H1", "05:30", -4), ("w", "W1", "10:00", 4)]
    store_routes(plan.system, (again, ROUTES[1]))
    found = dispatcher.get(f"{BOARD}versions/").context["changes"]
    assert [(change.kind, change.stop.key) for change in found] == [
        ("bikes", "v"),
        ("removed", "c"),
        ("removed", "d"),
        ("added", "w"),
    ]

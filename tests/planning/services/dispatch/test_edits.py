import datetime as dt

import pytest

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.services.dispatch import edits
from planning.services.replanning import replan
from planning.services.versions.storage import published_plan
from stations.models import Shift
from tests.factories import DATE, make_member, make_town
from tests.planning.days import at, report, stops, store_routes, truck

EARLY = at("04:00")


def add(plan, code, after_key=None, number=1, now=EARLY, **bikes):
    system = plan.system
    carrier, station = truck(system, number), system.stations.get(code=code)
    return edits.add_stop(plan, carrier, station, after_key=after_key, user=None, now=now, **bikes)


def work(system, number=1):
    return [(stop.station.code, stop.load_change) for stop in stops(system, number).values()]


def test_an_edit_is_a_new_version_that_says_who_did_what(town, plan):
    dispatcher = make_member(town, "dispatcher")
    edited = edits.pin_stop(plan, "c", dispatcher, now=EARLY)
    assert (edited.version, edited.created_by, edited.based_on) == (2, dispatcher, plan)
    assert edited.reason == "Pinned Truck 1's 08:00 pick-up at Work 1"
    assert [key for key, stop in stops(town).items() if stop.pinned] == ["c"]
    assert not plan.routes.filter(stops__pinned=True).exists()
    edits.unpin_stop(edited, "c", dispatcher, now=EARLY)
    assert not stops(town)["c"].pinned


def test_an_added_stop_is_pinned_and_delays_only_what_it_must(town, plan):
    add(plan, "W2", "a", pickup=3)
    route = list(stops(town).values())
    assert work(town) == [("W1", 5), ("W2", 3), ("H1", -5), ("W1", 4), ("H1", -4)]
    assert [stop.load_after for stop in route] == [5, 8, 3, 7, 3]
    assert (route[1].pinned, route[2].arrival) == (True, at("05:30"))
    assert route[0].departure + dt.timedelta(seconds=route[1].drive_seconds) <= route[1].arrival


def test_later_stops_are_cut_to_the_load_and_the_version_says_so(town, plan):
    edited = add(plan, "H2", "a", dropoff=2)
    assert work(town)[:3] == [("W1", 5), ("H2", -2), ("H1", -3)]
    assert edited.notes == ["Cut Truck 1's 05:30 drop-off at Home 1 from 5 to 3."]


def test_removing_a_pickup_drops_the_delivery_that_needed_it(town, plan):
    edited = edits.remove_stop(plan, "c", None, now=EARLY)
    assert list(stops(town)) == ["a", "b"]
    assert edited.notes == ["Dropped Truck 1's 08:20 drop-off at Home 1."]


def test_a_replan_does_not_bring_a_removed_stop_back_but_a_dispatcher_may(town, plan):
    edits.remove_stop(plan, "f", None, now=EARLY)
    replan(town, "greedy", Budget(), now=at("05:00"))
    there = [s for n in (1, 2) for s in stops(town, n).values() if s.station.code == "H2"]
    assert not [stop for stop in there if at("05:30") < stop.arrival < at("07:30")]
    add(published_plan(town, DATE), "H2", number=2, pickup=1, now=at("05:00"))
    assert work(town, 2)[0] == ("H2", 1)


def test_a_moved_stop_keeps_its_id_and_its_time(town, plan):
    edits.move_stop(plan, "c", truck(town, 2), after_key="f", user=None, now=EARLY)
    moved = stops(town, 2)["c"]
    assert (list(stops(town)), moved.pinned, moved.arrival) == (["a", "b"], True, at("08:00"))


def test_a_stop_moved_forward_in_its_route_is_made_sooner(town, plan):
    edits.move_stop(plan, "c", truck(town), after_key="a", user=None, now=EARLY)
    assert list(stops(town)) == ["a", "c", "b", "d"]
    assert stops(town)["c"].arrival < stops(town)["b"].arrival == at("05:30")


def test_a_stop_done_by_its_first_driver_after_a_move_is_not_done_twice(town, plan, content):
    edits.move_stop(plan, "a", truck(town, 2), user=None, now=EARLY)
    report(town, "done", "05:07", "a")
    replan(town, content, Budget(), now=at("05:08"))
    assert (stops(town)["a"].state, "a" in stops(town, 2)) == ("done", False)


def test_a_truck_on_the_road_can_be_sent_elsewhere_first(town, plan):
    report(town, "done", "05:07", "a")
    add(plan, "H2", "a", dropoff=1, now=at("05:28"))
    _, added, delayed, *_ = stops(town).values()
    assert at("05:28") < added.arrival < added.departure < delayed.arrival
    assert delayed.key == "b"


def test_a_truck_taken_out_keeps_its_past_and_gets_nothing_until_put_back(town, plan):
    report(town, "done", "05:07", "a")
    out = edits.take_out(plan, truck(town), None, now=at("05:10"))
    with pytest.raises(PlanningError, match="out of service"):
        add(out, "H1", dropoff=1, now=at("05:10"))
    replan(town, "greedy", Budget(), now=at("05:11"))
    assert list(stops(town)) == ["a"]
    edits.put_back(published_plan(town, DATE), truck(town), None, now=at("12:00"))
    edits.take_out(published_plan(town, DATE), truck(town, 2), None, now=at("12:00"))
    replan(town, "greedy", Budget(), now=at("12:00"))
    assert len(stops(town)) > 1


@pytest.mark.parametrize(
    ("code", "after_key", "bikes", "complaint"),
    [
        ("H1", None, {"dropoff": 1}, "drops off 1 bike with 0 on board"),
        ("W2", "a", {"pickup": 6}, "picks up 6 bikes with room for 5"),
        ("W2", "a", {}, "at least one bike"),
        ("W2", "a", {"pickup": 1, "dropoff": 1}, "either pick up or drop off"),
        ("W2", "a", {"pickup": -1}, "at least one bike"),
        ("H2", "a", {"pickup": 1}, r"Home 2 \(H2\) is closed"),
        ("W2", "d", {"pickup": 1}, "outside the shift"),
        ("W2", "e", {"pickup": 1}, "Truck 1 has no stop 'e'"),
    ],
)
def test_an_edit_that_cannot_be_driven_is_refused(town, plan, code, after_key, bikes, complaint):
    town.stations.filter(code="H2").update(closed=True)
    Shift.objects.create(carrier=truck(town), starts=dt.time(5), ends=dt.time(8, 30))
    with pytest.raises(PlanningError, match=complaint):
        add(plan, code, after_key, **bikes)
    assert town.plans.count() == 1


def test_an_edit_may_not_push_a_pinned_stop_out_of_the_shift(town, plan):
    Shift.objects.create(carrier=truck(town), starts=dt.time(5), ends=dt.time(8, 27))
    pinned = add(edits.pin_stop(plan, "d", None, now=EARLY), "H2", "c", pickup=1)
    with pytest.raises(PlanningError, match="Unpin that stop first"):
        add(pinned, "W2", "c", pickup=6)


def test_a_finished_stop_cannot_be_edited(town, plan):
    report(town, "done", "05:07", "a")
    with pytest.raises(PlanningError, match="already reported"):
        edits.remove_stop(plan, "a", None, now=at("05:10"))


def test_an_edit_of_a_replaced_version_is_refused(town, plan):
    edits.pin_stop(published_plan(town, DATE), "c", None, now=EARLY)
    with pytest.raises(PlanningError, match=r"Version 1 .* has been replaced"):
        edits.remove_stop(plan, "c", None, now=EARLY)


def test_an_edit_of_a_waiting_version_waits_too(town, plan):
    edited = edits.remove_stop(store_routes(town, publish_now=False), "d", None, now=EARLY)
    assert (edited.state, published_plan(town, DATE)) == ("waiting", plan)


def test_another_systems_truck_or_station_is_refused(town, plan):
    other = make_town("other")
    with pytest.raises(PlanningError, match="not on shift"):
        edits.take_out(plan, truck(other), None, now=EARLY)
    with pytest.raises(PlanningError, match="in this system"):
        edits.add_stop(plan, truck(town), other.stations.first(), pickup=1, user=None, now=EARLY)


def test_a_past_days_plan_is_edited_from_its_start(town, plan):
    edits.remove_stop(plan, "d", None)
    assert [stop.arrival for stop in stops(town).values()] == [
        at("05:00"),
        at("05:30"),
        at("08:00"),
    ]

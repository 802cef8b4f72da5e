"""Truck 1 stops at W1 05:00, H1 05:30, W1 08:00 and H1 08:20; Truck 2 at W2 06:00 and H2 06:30."""

import datetime as dt

import pytest

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline
from planning.jobs.schedule import start_due_runs
from planning.models import Closure, Goal
from planning.services.dispatch import edits, orders
from planning.services.documents import plan_document
from planning.services.nightly import plan_day
from planning.services.replanning import approve, replan
from planning.services.versions.storage import published_plan
from stations import clock
from tests.factories import DATE, make_station, schedule_for
from tests.planning.days import at, stops, store_routes, truck

QUICK = Budget(iterations=200)
EVE = DATE - dt.timedelta(1)


@pytest.fixture(autouse=True)
def _on_the_afternoon_before():
    with clock.set_to(at("15:00", EVE)):
        yield


def in_force(system):
    return published_plan(system, DATE)


def ban(system, code, starts="05:00", ends="12:00"):
    station = system.stations.get(code=code)
    closure = Closure(system=system, station=station, starts_at=at(starts), ends_at=at(ends))
    return orders.give(closure, None)


def visits(system, code, first="05:00", last="12:00"):
    planned = (stop for number in (1, 2) for stop in stops(system, number).values())
    return [s for s in planned if s.station.code == code and at(first) <= s.arrival < at(last)]


def run_what_is_due(system):
    start_due_runs(system, clock.now())
    queued = list(system.runs.filter(state="queued", date=DATE))
    for run in queued:
        execute_inline(claim(run.pk))
        run.refresh_from_db()
    return queued


@pytest.mark.parametrize("method", ["search", "greedy", "milp"])
def test_planning_again_keeps_pins_with_their_bikes_and_take_outs(town, method):
    town.closes = dt.time(10)
    town.save()
    home = town.stations.get(code="H2")
    added = {"after_key": "c", "dropoff": 3, "note": "For the fair", "user": None}
    edits.add_stop(store_routes(town), truck(town), home, **added)
    edits.take_out(in_force(town), truck(town, 2), None)
    [before] = (stop for stop in stops(town).values() if stop.pinned)

    plan_day(town, DATE, method, Budget(seconds=20, iterations=200))

    after = stops(town)[before.key]
    assert (after.pinned, after.arrival, after.dropoff) == (True, before.arrival, 3)
    assert (after.note, after.held_until) == ("For the fair", before.held_until)
    assert after.route.stops.get(position=after.position - 1).load_after >= 3
    assert in_force(town).routes.get(carrier=truck(town, 2)).is_out
    assert not stops(town, 2)


def test_the_nightly_plan_keeps_pins_take_outs_and_removals(town, plan):
    schedule_for(town)
    edits.remove_stop(edits.pin_stop(plan, "c", None), "d", None)
    edits.take_out(in_force(town), truck(town, 2), None)

    with clock.set_to(at("03:00")):
        [night] = run_what_is_due(town)
        approve(night.plans.get())

    assert (night.key, in_force(town).run) == (f"night {DATE}", night)
    assert stops(town)["c"].pinned
    assert not stops(town, 2)
    assert not visits(town, "H1", "07:20", "09:20")


def test_a_pin_made_during_the_solve_is_kept(town, plan, watched):
    watched.meanwhile.append(lambda: edits.pin_stop(plan, "c", None))
    plan_day(town, DATE, "watched", QUICK)
    assert (in_force(town).method, stops(town)["c"].pinned) == ("greedy", True)


def test_a_ban_given_during_the_solve_is_obeyed(town, watched):
    watched.meanwhile.append(lambda: ban(town, "H1"))
    stored, _ = plan_day(town, DATE, "watched", QUICK)
    assert stored == in_force(town)
    assert stored.replan_due
    assert not visits(town, "H1")


def test_a_ban_given_while_a_version_waits_is_obeyed_when_it_is_approved(town):
    store_routes(town, [[], []])
    waiting = store_routes(town, publish_now=False)
    ban(town, "H1")
    approve(waiting)
    assert (list(stops(town)), list(stops(town, 2))) == (["a", "c"], ["e", "f"])


@pytest.mark.parametrize("next_change", ["replan", "pin"])
def test_edits_of_a_waiting_version_outlive_it(town, plan, next_change):
    waiting = edits.pin_stop(store_routes(town, publish_now=False), "c", None)
    edits.take_out(waiting, truck(town, 2), None)

    if next_change == "pin":
        edits.pin_stop(plan, "a", None)
    else:
        replan(town, "greedy", QUICK, date=DATE)

    assert (stops(town)["c"].pinned, stops(town, 2)) == (True, {})


def test_a_pin_is_suspended_by_a_ban_and_returns_when_that_is_lifted(town, plan):
    edits.pin_stop(plan, "c", None)
    closure = ban(town, "W1", "07:00")
    plan_day(town, DATE, "search", QUICK)

    assert plan_document(in_force(town))["suspended_pins"] == [
        {
            "id": "c",
            "carrier_id": truck(town).pk,
            "description": "Truck 1's 08:00 pick-up at Work 1",
            "obstacle": "no trucks may go there until 12:00",
        }
    ]
    orders.lift(closure)
    assert (stops(town)["c"].pinned, stops(town)["c"].arrival) == (True, at("08:00"))
    assert plan_document(in_force(town))["suspended_pins"] == []


def test_a_pin_returns_when_its_ban_has_ended_by_itself(town, plan):
    schedule_for(town, replan_minutes=0, enabled_at=at("04:00"))
    edits.pin_stop(plan, "c", None)
    ban(town, "W1", "07:00", "09:00")
    run_what_is_due(town)
    with clock.set_to(at("08:30")):
        assert not run_what_is_due(town)
    with clock.set_to(at("09:00")):
        [run] = run_what_is_due(town)
        assert run.trigger == "Truck 1's 08:00 pick-up at Work 1 can be made again"
        assert (stops(town)["c"].pinned, run_what_is_due(town)) == (True, [])


@pytest.mark.parametrize("cause", ["take-out", "shorter shift"])
def test_a_pin_returns_when_its_truck_does(town, plan, cause):
    pinned = edits.pin_stop(plan, "c", None)
    if cause == "take-out":
        edits.put_back(edits.take_out(pinned, truck(town), None), truck(town), None)
    else:
        for ends in (7, 12):
            orders.change_shift(truck(town), DATE, dt.time(5), dt.time(ends), None)
    assert stops(town)["c"].pinned


@pytest.mark.parametrize("edit", [edits.remove_stop, edits.unpin_stop])
def test_a_suspended_pin_can_be_given_up(town, plan, edit):
    edits.pin_stop(plan, "c", None)
    closure = ban(town, "W1", "07:00")
    edit(in_force(town), "c", None)
    orders.lift(closure)
    assert "c" not in stops(town)


def test_the_pin_of_a_truck_that_is_out_can_be_given_to_another(town, plan):
    out = edits.take_out(edits.pin_stop(plan, "c", None), truck(town), None)
    edits.move_stop(out, "c", truck(town, 2), after_key="f", user=None)
    assert (stops(town, 2)["c"].arrival, in_force(town).suspended_pins) == (at("08:00"), [])


def test_a_pinned_delivery_is_cut_when_its_pickup_is_banned_and_a_replan_supplies_it(town, manager):
    route = [("a", "W1", "05:00", 5), ("b", "H1", "05:30", -5), ("c", "W1", "07:00", 2)]
    route += [("d", "H1", "07:20", -2), ("x", "W2", "09:00", 4), ("y", "H2", "10:00", -4)]
    edits.pin_stop(edits.pin_stop(store_routes(town, [route, []]), "x", None), "y", None)

    ban(town, "W2")

    assert (stops(town)["y"].dropoff, stops(town)["y"].pinned) == (0, True)
    board = manager.open("board", date=DATE).content.decode()
    assert "10:00 drop-off at Home 2 is cut from 4 to 0" in board
    replan(town, "greedy", QUICK, date=DATE)
    assert stops(town)["y"].dropoff == 4


def test_an_added_stop_may_not_push_a_pin_into_a_ban(town, plan):
    edits.pin_stop(plan, "d", None)
    ban(town, "H1", "08:26")
    office = town.stations.get(code="W2")
    with pytest.raises(PlanningError, match="before it is closed"):
        edits.add_stop(
            in_force(town), truck(town), office, pickup=6, at=at("08:13"), after_key="c", user=None
        )


def test_an_area_is_closed_with_its_depot_and_trucks_based_there_are_named(town, manager):
    depot = make_station(town, "D", "Depot", 5, 5, kind="depot")
    carrier = truck(town, 2)
    carrier.end_station = depot
    carrier.save()
    edits.add_stop(store_routes(town), truck(town), depot, after_key="b", user=None)
    around = [[42.02, -70.97], [42.03, -70.97], [42.03, -70.96], [42.02, -70.96]]

    orders.give(Closure(system=town, area=around, starts_at=at("05:00"), ends_at=at("12:00")), None)

    assert not visits(town, "D")
    assert b"Truck 2 still starts or ends its shift there" in manager.open("orders").content


@pytest.mark.parametrize("days_ahead", [1, 5])
def test_a_day_ahead_is_replanned_when_its_orders_change(town, plan, manager, days_ahead):
    town.stations.filter(code="H2").update(group="North")
    with clock.set_to(at("15:00", DATE - dt.timedelta(days_ahead))):
        schedule_for(town, enabled_at=clock.now())
        orders.keep_to_district(truck(town), None, group="North")
        orders.keep_to_district(truck(town), None)
        assert not stops(town)
        assert b"A replan is due" in manager.open("board", date=DATE).content

        [run] = run_what_is_due(town)

        assert (run.state, run.trigger) == ("succeeded", "Truck 1 may go anywhere")
        assert stops(town)
        assert not run_what_is_due(town)
        assert b"A replan is due" not in manager.open("board", date=DATE).content


def test_a_lifted_goal_is_no_longer_served_or_missed(town, plan):
    home = town.stations.get(code="H2")
    goal = Goal(system=town, station=home, least=10, starts_at=at("07:00"), ends_at=at("10:00"))
    orders.give(goal, None)
    replan(town, "search", QUICK, date=DATE)
    assert any(stop.serves_goal for stop in visits(town, "H2"))

    orders.lift(goal)

    assert not any(stop.serves_goal for stop in visits(town, "H2"))
    assert in_force(town).unmet_goals == []


@pytest.mark.parametrize(
    ("edit", "obstacle"), [("add", "that a dispatcher added"), ("remove", "removed or skipped")]
)
def test_a_missed_goal_is_blamed_on_what_really_prevents_it(town, edit, obstacle):
    quiet = make_station(town, "Q", "Quiet", 1, 1, bikes=1)
    plan = store_routes(town, [[("a", "W1", "05:00", 5), ("b", "Q", "05:50", -1)], []])
    if edit == "add":
        plan = edits.add_stop(plan, truck(town), quiet, dropoff=1, at=at("05:30"), user=None)
    edits.remove_stop(plan, "b", None)
    times = {"starts_at": at("06:30"), "ends_at": at("06:45")}
    orders.give(Goal(system=town, station=quiet, least=9, **times), None)

    replan(town, "search", QUICK, date=DATE)

    [reason] = in_force(town).unmet_goals
    assert obstacle in reason


@pytest.mark.parametrize(("starts", "ends", "day"), [(14, 10, "Thursday"), (0, 8, "Tuesday")])
def test_a_truck_is_not_booked_on_two_dates_at_once(town, starts, ends, day):
    truck(town).shifts.create(starts="09:00", ends="01:00")
    with pytest.raises(PlanningError, match=f"also works 09:00–01:00 on {day}"):
        orders.change_shift(truck(town), DATE, dt.time(starts), dt.time(ends), None)
    assert truck(town).shifts.count() == 1


def test_deleting_a_ban_in_the_admin_lifts_it(town, plan, administrator):
    edits.pin_stop(plan, "c", None)
    closure = ban(town, "W1", "07:00")
    administrator.post(f"/admin/planning/closure/{closure.pk}/delete/", {"post": "yes"})
    assert (town.closures.count(), "c" in stops(town)) == (0, True)

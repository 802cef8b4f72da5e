import datetime as dt
import math
from dataclasses import replace

import pytest

from planning.engine.methods import METHODS
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan, Solution
from planning.engine.support.errors import PlanningError
from planning.models.runs import Method
from planning.services.dispatch import edits
from planning.services.replanning import approve, replan
from planning.services.versions.storage import published_plan
from tests.factories import DATE
from tests.planning.days import (
    ROUTES,
    at,
    read,
    reason_to_replan,
    report,
    stops,
    store_routes,
    truck,
)

QUICK = Budget(seconds=5, iterations=20, threads=1)


def replan_at(system, time, method="greedy", **options):
    return replan(system, method, QUICK, now=at(time), **options)


def facts(stop):
    return stop.station_id, stop.arrival, stop.pickup, stop.dropoff, stop.target, stop.state


def keep_to_plan(system, until):
    for number in (1, 2):
        for key, stop in stops(system, number).items():
            if stop.departure <= at(until):
                done = stop.departure.astimezone(system.zone).time().isoformat()
                report(system, "done", done, key, number)


@pytest.mark.parametrize("method", Method.values)
def test_every_method_replans_around_what_must_stay(town, plan, method):
    town.closes = dt.time(10)
    town.save()
    edits.pin_stop(store_routes(town, (ROUTES[0], ())), "d", None, now=at("04:00"))
    report(town, "done", "05:07", "a", bikes=5)
    before = stops(town)

    result = replan_at(town, "05:27", method)

    after = stops(town)
    assert [facts(after[key]) for key in "abd"] == [facts(before[key]) for key in "abd"]
    assert (list(after)[:2], after["d"].pinned) == (["a", "b"], True)
    assert result.solution.plan.stop_count >= 2
    if method in ("search", "auto"):
        assert stops(town, 2)


def test_the_method_starts_from_live_stock_true_loads_and_the_plan_in_force(town, plan, watched):
    report(town, "done", "05:07", "a", bikes=3)
    read(town, "05:10", H1=1, H2=2, W1=9, W2=8)
    replan_at(town, "05:12", "watched")
    (problem,), (initial,) = watched.problems, watched.initials
    assert (problem.now, problem.stock.tolist()) == (720, [1, 2, 9, 8])
    first = problem.trucks[0]
    assert (first.load, problem.network.ids[first.start], first.fixed) == (3, "W1", ())
    assert [(stop.key, stop.bikes) for stop in initial.routes[0]] == [("b", 3), ("c", 4), ("d", 4)]


def test_a_truck_starts_from_where_it_was_last_seen(town, plan, watched):
    keep_to_plan(town, "06:45")
    near = town.stations.get(code="W1")
    report(town, "position", "06:44", number=2, lat=near.lat, lon=near.lon)
    replan_at(town, "06:45", "watched")
    problem = watched.problems[0]
    assert problem.network.ids[problem.trucks[1].start] == "W1"


def test_a_driver_seen_on_the_way_keeps_the_next_stop_however_early(town, plan, watched):
    keep_to_plan(town, "05:45")
    report(town, "position", "05:45", lat=42, lon=-70.99)
    replan_at(town, "05:45", "watched")
    assert [stop.key for stop in watched.problems[0].trucks[0].fixed] == ["c"]


def test_a_driver_at_work_is_given_time_to_finish(town, plan, watched):
    report(town, "arrived", "05:02", "a")
    replan_at(town, "05:03", "watched")
    first = watched.problems[0].trucks[0]
    assert (first.ready, first.load, stops(town)["a"].state) == (120 + 390, 5, "arrived")


def test_a_stale_reading_is_carried_forward_with_riders_and_trucks(town, plan, watched):
    read(town, "05:00", H1=5, H2=5, W1=5, W2=5)
    keep_to_plan(town, "07:00")
    result = replan_at(town, "07:30", "watched")
    home, _, office, _ = watched.problems[0].stock
    assert (home, office) == (pytest.approx(10 - 3, abs=1), pytest.approx(0 + 2, abs=1))
    assert "no status since service began" in " ".join(result.plan.notes)


def test_a_replan_says_how_old_the_feed_is(town, plan, content):
    keep_to_plan(town, "07:00")
    read(town, "06:40", H1=10, H2=10, W1=0, W2=0)
    assert "stale: its last readings, of 06:40," in replan_at(town, "07:00", content).message
    read(town, "07:00", H1=10, H2=10, W1=0)
    assert "stale at 1 of 4 stations" in replan_at(town, "07:00", content).message


@pytest.mark.parametrize("closed_by", ["staff", "feed"])
def test_no_truck_is_sent_to_a_closed_station(town, plan, closed_by):
    report(town, "done", "05:07", "a")
    if closed_by == "staff":
        town.stations.filter(code="H2").update(closed=True)
    else:
        read(town, "05:09", H2=5, is_open=False)
    replan_at(town, "05:10")
    codes = {stop.station.code for n in (1, 2) for stop in stops(town, n).values()}
    assert "H2" not in codes
    assert "H1" in codes


def test_a_skipped_station_is_left_alone_for_an_hour(town, plan, watched):
    keep_to_plan(town, "06:20")
    report(town, "skipped", "06:25", "f", number=2, reason="Street fair")
    replan_at(town, "06:30", "watched", publish_now=False)
    replan_at(town, "07:30", "watched", publish_now=False)
    bans = [[(ban.station, ban.end) for ban in problem.bans] for problem in watched.problems]
    assert bans == [[(1, (2 * 60 + 25) * 60)], []]


def test_routes_stand_when_the_gain_is_slight(town, plan, monkeypatch):
    def a_second_later(problem, budget, initial):
        *rest, last = initial.routes[0]
        route = (*rest, replace(last, arrival=last.arrival + 1))
        return Solution(Plan((route, initial.routes[1])), "fussy")

    monkeypatch.setitem(METHODS, "fussy", a_second_later)
    report(town, "done", "05:07", "a")
    result = replan_at(town, "05:10", "fussy")
    assert (result.plan, town.plans.count()) == (None, 1)
    assert result.message.startswith("No change pays")


def test_a_report_that_arrives_during_the_solve_is_in_the_result(town, plan, watched):
    watched.meanwhile.append(lambda: report(town, "done", "05:07", "a", bikes=2))
    result = replan_at(town, "05:08", "watched")
    route = list(stops(town).values())
    assert result.plan.state == "published"
    assert (route[0].key, route[0].state, route[0].moved) == ("a", "done", 2)
    assert route[1].load_after == 2 + route[1].load_change >= 0


def test_an_edit_made_during_the_solve_is_not_undone(town, plan, watched):
    watched.meanwhile.append(lambda: edits.take_out(plan, truck(town, 2), None, now=at("05:08")))
    replan_at(town, "05:08", "watched")
    assert stops(town, 2) == {}
    assert published_plan(town, DATE).routes.get(carrier=truck(town, 2)).is_out


def test_a_result_that_was_overtaken_and_no_longer_pays_is_solved_again(town, plan, monkeypatch):
    loads = []

    def method(problem, budget, initial):
        loads.append(problem.trucks[0].load)
        report(town, "done", "05:07", "a", client_id="once")
        return Solution(initial, "idle")

    monkeypatch.setitem(METHODS, "idle", method)
    replan_at(town, "05:08", "idle")
    assert loads == [0, 5]


def test_a_truck_far_behind_calls_for_a_replan_that_moves_its_times(town, plan, content):
    report(town, "done", "05:07", "a")
    assert reason_to_replan(town, at("05:45")) is None
    assert reason_to_replan(town, at("05:55")) == "Truck 1 is 25 minutes behind"
    replan_at(town, "05:55", content)
    assert stops(town)["b"].arrival == at("05:55")
    assert reason_to_replan(town, at("05:56")) is None


def test_a_fleet_that_never_reports_is_not_taken_for_late(town, plan):
    assert reason_to_replan(town, at("07:00")) is None


def test_a_truck_taken_out_calls_for_one_replan_even_if_nothing_pays(town, plan, content):
    edits.take_out(plan, truck(town, 2), None, now=at("05:00"))
    assert reason_to_replan(town, at("05:01")) == "Truck 2 was taken out of service"
    assert replan_at(town, "05:01", content).plan is None
    assert reason_to_replan(town, at("05:02")) is None


def test_a_truck_that_leaves_the_fleet_keeps_only_its_finished_stops(town, plan, content):
    report(town, "done", "05:07", "a")
    town.carriers.filter(name="Truck 1").update(active=False)
    assert reason_to_replan(town, at("05:10")) == "Truck 1 has left the fleet"
    replan_at(town, "05:10", content)
    assert (list(stops(town)), reason_to_replan(town, at("05:11"))) == (["a"], None)


def test_with_no_plan_the_rest_of_the_day_is_planned(town):
    plan = replan_at(town, "12:00").plan
    assert plan.state == "published"
    assert min(stop.arrival for stop in stops(town).values()) >= at("12:00")


def test_nothing_is_replanned_after_service(town):
    town.closes = dt.time(22)
    town.save()
    assert "Service is over" in replan_at(town, "22:30").message
    assert not town.plans.exists()


def test_a_revision_keeps_the_whole_days_start_and_kilometres(town, plan):
    keep_to_plan(town, "06:45")
    revised = replan_at(town, "06:45").plan
    old, new = (p.routes.get(carrier=truck(town)) for p in (plan, revised))
    assert (new.start_station, new.starts_at, new.start_load) == (old.start_station, at("05:00"), 0)
    assert math.isclose(new.distance_km, sum(stop.drive_km for stop in new.stops.all()))
    assert (revised.based_on, revised.version) == (plan, 2)


def test_an_approved_version_is_published_as_it_is_if_nothing_has_happened(town, plan):
    keep_to_plan(town, "06:45")
    waiting = replan_at(town, "06:45", publish_now=False).plan
    assert published_plan(town, DATE) == plan
    assert approve(waiting, now=at("06:45")) == published_plan(town, DATE) == waiting


def test_an_approved_version_is_repaired_if_the_drivers_have_moved_on(town, plan):
    other = ((("x", "W2", "07:30", 3), ("y", "H2", "08:00", -3)), ROUTES[1])
    waiting = store_routes(town, other, publish_now=False)
    report(town, "done", "05:07", "a")
    assert approve(waiting, now=at("05:27")).version == 3
    assert list(stops(town)) == ["a", "b", "x", "y"]


def test_approval_leaves_a_finished_stop_as_its_driver_was_told_it(town, plan):
    later = ((("a", "W1", "05:10", 2), *ROUTES[0][2:]), ROUTES[1])
    waiting = store_routes(town, later, publish_now=False)
    report(town, "done", "05:07", "a")
    approve(waiting, now=at("05:08"))
    done = stops(town)["a"]
    assert (list(stops(town)), done.arrival, done.moved) == (["a", "c", "d"], at("05:00"), 5)


def test_a_replaced_version_cannot_be_approved(town, plan):
    waiting = store_routes(town, publish_now=False)
    edits.pin_stop(plan, "c", None, now=at("05:00"))
    with pytest.raises(PlanningError, match="has been replaced"):
        approve(waiting, now=at("05:01"))

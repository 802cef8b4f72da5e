"""Shifts at the edges of a day: nights, clock changes, carried loads and hand-overs."""

import datetime as dt

import pytest

from planning.engine.support.errors import PlanningError
from planning.jobs.schedule import start_due_runs
from planning.services.dispatch import edits
from planning.services.documents import plan_document
from planning.services.loading.fleet.trucks import current_route
from planning.services.loading.problems import load_day
from planning.services.replanning import replan
from stations import clock
from stations.models import Shift
from tests.factories import DATE, make_town, schedule_for
from tests.planning.days import NEXT, QUICK, at, planned, read, report, stops, store_routes, truck


def work(system, *hours, number=1, **fields):
    system.carriers.filter(name=f"Truck {number}").update(**fields)
    for span in hours:
        starts, ends = map(dt.time.fromisoformat, span.split("-"))
        Shift.objects.create(carrier=truck(system, number), starts=starts, ends=ends)


def test_a_night_shift_is_planned_whole_and_driven_into_the_next_day(db, watched):
    town = make_town(pairs=1)
    work(town, "22:00-09:00")
    plan = planned(town, "search")
    assert "hours from 05:00 to 09:00 on 2025-06-11 are not planned" in plan.notes[0]
    morning = [key for key, stop in stops(town).items() if stop.arrival > at("05:00", NEXT)]
    assert morning

    with clock.set_to(at("03:00", NEXT)):
        assert "not planned" not in str(planned(town, "watched", NEXT).notes)
    *own, other = watched.problems[0].trucks
    assert (len(own), [stop.key for stop in other.fixed]) == (2, morning)

    with clock.set_to(at("06:00", NEXT)):
        assert current_route(truck(town), clock.now()).plan == plan
        assert current_route(truck(town, 2), clock.now()).plan.date == NEXT
        replan(town, "search", QUICK)
        revised = replan(town, "search", QUICK, date=DATE).plan
    assert min(stop.arrival for stop in revised.routes.first().stops.all()) >= at("06:00", NEXT)


def test_a_shift_before_service_is_planned_in_time_for_it(hamlet):
    work(hamlet, "00:00-04:30")
    schedule_for(hamlet)
    eve = DATE - dt.timedelta(1)
    for time in ("22:59", "23:00"):
        start_due_runs(hamlet, at(time, eve))
        assert hamlet.runs.filter(date=DATE).exists() == (time == "23:00")
    planned(hamlet, "search")
    assert {stop.arrival.astimezone(hamlet.zone).hour for stop in stops(hamlet).values()} <= {
        *range(5)
    }
    assert stops(hamlet)


@pytest.mark.parametrize(("date", "hours"), [(dt.date(2025, 3, 8), 9), (dt.date(2025, 11, 1), 11)])
def test_a_night_shift_keeps_to_the_wall_clock_when_the_clocks_change(db, date, hours):
    town = make_town(date=date, pairs=1, trucks=1)
    work(town, "22:00-08:00")
    route = planned(town, date=date).routes.get()
    assert route.ends_at - route.starts_at == dt.timedelta(hours=hours)
    problem = load_day(town, date).problem
    first_ride = problem.day.elapsed(at("07:00", date + dt.timedelta(1))) // 1800
    assert problem.demand.rentals[0, first_ride] > 10 * problem.demand.rentals[0, first_ride - 2]


def test_the_nights_plan_allows_for_what_the_night_crew_will_still_do(town):
    work(town, "21:00-05:00")
    store_routes(town, ((("a", "W1", "22:00", 4), ("b", "H1", "23:50", -3)), ()))
    report(town, "done", "22:07", "a")
    read(town, "23:00", H1=2, W1=1)
    problem = load_day(town, NEXT, now=at("23:00")).problem
    assert (problem.stock[0], problem.stock[2], problem.trucks[0].load) == (5, 1, 1)


@pytest.mark.parametrize(("keeps", "count", "load"), [(True, None, 4), (True, 7, 7), (False, 7, 0)])
def test_a_truck_starts_with_the_load_that_it_ended_with(town, plan, keeps, count, load):
    town.trucks_keep_loads = keeps
    report(town, "done", "05:07", "a", bikes=4)
    if count:
        report(town, "position", "23:59", load=count)
    later = planned(town, date=DATE + dt.timedelta(3))
    assert [route.start_load for route in later.routes.all()] == [load, 0]


@pytest.mark.parametrize("method", ["greedy", "search"])
def test_two_shifts_hand_over_at_the_end_station(manager, town, method):
    work(town, "05:00-13:00", "13:00-21:00", end_station=town.stations.get(code="W2"))
    plan = planned(town, method)
    (stop,) = (stop for stop in plan_document(plan)["routes"][0]["stops"] if stop["hand_over"])
    assert (stop["station"], stop["departure"]) == ("W2", at("13:00").isoformat())
    for page in ("board", "printout"):
        assert "Hand over the truck" in manager.open(page, date=DATE).text
    with pytest.raises(PlanningError, match="follows the truck's shifts"):
        edits.remove_stop(plan, stop["id"], None, now=at("04:00"))
    replan(town, method, QUICK, now=at("11:00"))
    assert stops(town)[stop["id"]].departure == at("13:00")


def test_a_plan_made_during_service_starts_now(town, plan):
    with clock.set_to(at("12:00")):
        route = planned(town).routes.first()
    assert route.starts_at == at("12:00") <= route.stops.first().arrival


def test_the_day_is_replanned_once_just_before_it_starts(town):
    schedule_for(town)
    with clock.set_to(at("03:00")):
        planned(town)
    read(town, "04:00", H1=5)
    for time in ("04:40", "04:45", "04:50"):
        with clock.set_to(at(time)):
            start_due_runs(town, clock.now())
        town.runs.update(state="succeeded")
    assert [(run.trigger, run.created_at) for run in town.runs.all()] == [
        ("Before the day starts", at("04:45"))
    ]


def test_crews_on_shift_are_promised_their_stops_at_the_set_cost(town, plan, watched):
    town.cost_per_change = 7
    work(town, "06:00-14:00", number=2)
    report(town, "done", "05:07", "a")
    replan(town, "watched", QUICK, now=at("05:10"))
    (problem,) = watched.problems
    assert [[stop.key for stop in t.promised] for t in problem.trucks] == [["b", "c", "d"], []]
    assert ([stop.key for stop in problem.done], problem.rules.cost_per_change) == (["a"], 7)


def test_a_plan_names_an_end_station_out_of_reach_and_a_shift_too_short(town):
    work(town, "06:00-06:02", end_station=town.stations.get(code="H2"))
    work(town, "06:00-06:02", number=2)
    late, short = planned(town).notes
    assert "Truck 1 cannot reach its end station, Home 2, before 06:04" in late
    assert short == "No work for Truck 2: the shift is too short for any stop."


def test_a_plan_names_a_station_out_of_reach_and_a_truck_that_is_not_needed(town):
    work(town, "05:00-23:00")
    work(town, "22:00-23:00", number=2)
    town.stations.filter(code="H2").update(lat=-42)
    far, idle = store_routes(town, ((("a", "W1", "05:00", 5),), ())).notes
    assert far.startswith("No truck can reach Home 2 within its shift")
    assert idle == "No work for Truck 2: no further move pays for its cost."

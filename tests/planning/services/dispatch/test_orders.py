"""Truck 1 stops at W1 05:00, H1 05:30, W1 08:00 and H1 08:20; Truck 2 at W2 06:00 and H2 06:30."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.models import Closure, Event, Goal
from planning.services.dispatch import edits, orders
from planning.services.loading.problems import load_day
from planning.services.replanning import replan
from planning.services.versions.storage import published_plan
from stations import clock
from tests.factories import DATE, make_station, make_trips
from tests.planning.days import at, read, reason_to_replan, report, stops, store_routes, truck

QUICK = Budget(iterations=600)
HOMES = [[41.99, -71.005], [42.02, -71.005], [42.02, -70.995], [41.99, -70.995]]


@pytest.fixture(autouse=True)
def _at_ten_past_five():
    with clock.set_to(at("05:10")):
        yield


def give(model, system, starts, ends, station=None, **fields):
    if station:
        fields["station"] = system.stations.get(code=station)
    times = [at(time) if isinstance(time, str) else time for time in (starts, ends)]
    return orders.give(model(system=system, starts_at=times[0], ends_at=times[1], **fields), None)


def in_force(system):
    return published_plan(system, DATE)


def open_stops(system, code):
    planned = (stop for route in in_force(system).routes.all() for stop in route.stops.all())
    return [stop for stop in planned if stop.station.code == code and not stop.is_reported]


def test_a_ban_drops_stops_at_once_tells_the_driver_and_ends_by_itself(town, plan):
    report(town, "done", "05:07", "a")
    edits.pin_stop(plan, "b", None)
    give(Closure, town, "05:10", "08:00", area=HOMES, note="Road works")

    assert (list(stops(town)), list(stops(town, 2))) == (["a", "c", "d"], ["e"])
    assert [message.text for message in truck(town).messages.all()] == [
        "Do not go to Home 1: Road works"
    ]
    assert not truck(town, 2).messages.exists()
    assert reason_to_replan(town, clock.now()) == "No trucks in an area"
    with pytest.raises(PlanningError, match="Home 1"):
        edits.add_stop(in_force(town), truck(town), stops(town)["d"].station, dropoff=1, user=None)

    replan(town, "search", QUICK)
    assert min(stop.arrival for stop in open_stops(town, "H1")) >= at("08:00")
    assert reason_to_replan(town, clock.now()) is None


def test_a_ban_that_touches_no_stop_makes_no_version(town, plan):
    give(Closure, town, "12:00", "13:00", "H1")
    assert in_force(town) == plan


def test_a_delay_does_not_carry_a_pinned_stop_into_a_ban(town, plan, content):
    edits.pin_stop(plan, "b", None)
    give(Closure, town, "05:50", "07:00", "H1")
    report(town, "done", "05:55", "a")
    replan(town, content, QUICK, now=at("05:56"))
    assert "b" not in stops(town)


def test_a_weekly_ban_keeps_to_the_wall_clock_until_it_is_lifted(town):
    ban = give(Closure, town, "22:00", at("06:00", DATE + dt.timedelta(1)), "H1", weekdays="6")
    autumn = at("12:00", dt.date(2025, 10, 25)), at("12:00", dt.date(2025, 11, 4))

    periods = [[moment.astimezone(town.zone) for moment in pair] for pair in ban.periods(*autumn)]
    assert [f"{a:%a %d %H:%M} {b:%d %H:%M}" for a, b in periods] == [
        "Sat 25 22:00 26 06:00",
        "Sat 01 22:00 02 06:00",  # nine hours, as the clocks go back
    ]
    saturday = DATE + dt.timedelta(3)
    assert [(b.station, b.start) for b in load_day(town, saturday).problem.bans] == [(0, 17 * 3600)]
    orders.lift(ban)
    assert load_day(town, saturday).problem.bans == ()


def test_a_skip_for_a_blocked_road_keeps_other_trucks_away_until_it_is_lifted(town, watched):
    store_routes(
        town, [[("a", "W1", "05:00", 5)], [("e", "W1", "05:40", 2), ("f", "W2", "07:00", 2)]]
    )
    for _ in range(2):
        report(town, "skipped", "05:05", "a", reason="Road or station blocked", client_id="once")

    assert list(stops(town, 2)) == ["f"]
    ban = town.closures.get()
    assert (ban.station.code, ban.ends_at) == ("W1", at("06:05"))

    orders.lift(ban)
    replan(town, "watched", QUICK)
    problem = watched.problems[-1]
    assert problem.may_visit(problem.trucks[1], 2)
    assert all(ban.end <= problem.now for ban in problem.bans)


def test_another_skip_starts_no_ban(town, plan):
    report(town, "skipped", "05:05", "a", reason="Nowhere to park")
    assert not town.closures.exists()


def test_the_riders_of_a_closed_station_are_expected_next_door(town):
    usual = load_day(town, DATE).problem.demand.rentals.sum(axis=1)
    give(Closure, town, "05:00", "12:00", "H1", to="riders")
    problem = load_day(town, DATE).problem

    assert problem.demand.rentals[0, :14].sum() == 0
    assert problem.demand.rentals[1].sum() == pytest.approx(usual[0] + usual[1], rel=0.05)
    assert problem.bans == ()


def test_a_driver_on_the_way_is_told_that_the_station_is_closed_to_riders(town, plan):
    report(town, "done", "05:07", "a")
    give(Closure, town, "09:00", "12:00", "H1", to="riders", note="After the visit")
    give(Closure, town, "05:10", "08:00", area=HOMES, to="riders", note="Flood")

    assert [message.text for message in truck(town).messages.all()] == [
        "Home 1 is closed to riders (Flood)"
    ]
    assert not truck(town, 2).messages.exists()
    assert reason_to_replan(town, clock.now()) == "Closed to riders in an area"


def test_a_closure_to_riders_drops_deliveries_at_once_but_no_pickup_or_pinned_stop(town, plan):
    edits.pin_stop(plan, "f", None)
    whole_town = [[41.9, -71.1], [42.1, -71.1], [42.1, -70.9], [41.9, -70.9]]

    give(Closure, town, "05:10", "08:00", area=whole_town, to="riders")

    assert (list(stops(town)), list(stops(town, 2))) == (["a", "c", "d"], ["e", "f"])


def test_an_event_adds_riders_and_afterwards_leaves_the_usual_demand_alone(town):
    def evening_rentals():
        return load_day(town, DATE).problem.demand.rentals[2, 30:34].sum()

    stadium, home = (town.stations.get(code=code) for code in ("W1", "H1"))
    place = {"lat": stadium.lat, "lon": stadium.lon, "radius_m": 200}
    usual, yesterday = evening_rentals(), DATE - dt.timedelta(1)
    make_trips(stadium, home, at("20:00", yesterday), 100, every_minutes=1)
    assert evening_rentals() > usual + 5

    give(Event, town, at("20:00", yesterday), at("22:00", yesterday), leaving=100, **place)
    assert evening_rentals() == pytest.approx(usual, abs=0.3)
    give(Event, town, "20:00", "22:00", leaving=30, **place)
    assert evening_rentals() == pytest.approx(usual + 30, abs=0.3)


def test_a_goal_is_met_or_the_plan_says_why_not(town, plan):
    make_station(town, "Q", "Quiet", 1, 1, bikes=1)
    give(Goal, town, "12:00", "14:00", "Q", least=8)
    give(Goal, town, "05:11", "05:30", "H2", most=1)
    replan(town, "search", QUICK)

    assert sum(s.dropoff - s.pickup for s in open_stops(town, "Q") if s.arrival < at("12:00")) >= 7
    assert any(stop.serves_goal for stop in open_stops(town, "Q"))
    assert in_force(town).unmet_goals == [
        "Home 2 should hold at most 1 at 05:11, but about 5 are expected: "
        "no truck that may go there is on shift and near enough in time."
    ]


def test_a_plan_that_stands_says_so_while_it_misses_a_goal(town, plan, content):
    report(town, "done", "05:07", "a")
    goal = give(Goal, town, "05:11", "05:30", "H2", most=1)
    assert replan(town, content, QUICK).plan is None
    assert len(in_force(town).unmet_goals) == 1
    orders.lift(goal)
    replan(town, content, QUICK)
    assert in_force(town).unmet_goals == []


def test_an_order_that_comes_during_a_replan_calls_for_another(town, plan, watched):
    watched.meanwhile.append(lambda: give(Goal, town, "12:00", "13:00", "H1", least=8))
    replan(town, "watched", QUICK)
    assert reason_to_replan(town, clock.now()) == "Goal: at least 8 at Home 1"


def test_an_added_stop_keeps_its_time_and_note_and_no_replan_undoes_it(town):
    stadium = make_station(town, "S", "Stadium", 1, 1, docks=20, bikes=0)
    plan = store_routes(town, [[("a", "W1", "05:00", 5), ("b", "W2", "05:15", 3)], []])
    added = {"at": at("06:00"), "target": 9, "note": "For the match", "hold_minutes": 240}
    edits.add_stop(plan, truck(town), stadium, dropoff=8, user=None, **added)
    assert list(stops(town))[:2] == ["a", "b"]

    read(town, "05:10", H1=0, H2=0, W1=5, W2=5, S=0)  # the homes could do with those bikes
    assert replan(town, "search", QUICK).plan
    (stop,) = (stop for stop in open_stops(town, "S") if stop.arrival < at("10:00"))
    assert (stop.arrival, stop.dropoff, stop.target) == (at("06:00"), 8, 9)
    assert (stop.note, stop.held_until) == ("For the match", at("10:08"))
    assert stop.route.stops.get(position=stop.position - 1).load_after >= 8


def test_a_truck_keeps_to_its_district(town, plan):
    town.stations.filter(code__in=["H2", "W2"]).update(group="North")
    report(town, "done", "05:07", "a")
    orders.keep_to_district(truck(town), None, group="north")
    assert list(stops(town)) == ["a"]

    replan(town, "search", QUICK)
    assert {stop.station.group for key, stop in stops(town).items() if key != "a"} <= {"North"}
    orders.keep_to_district(truck(town), None)
    assert load_day(town, DATE).problem.trucks[0].district is None


def test_a_shift_is_changed_for_one_day_with_the_breaks_that_fit(town):
    weekly = truck(town).shifts.create(starts="05:00", ends="20:00")
    weekly.breaks.create(starts="06:00", ends="06:15")
    weekly.breaks.create(starts="12:00", ends="12:30")
    store_routes(town)
    for number in (1, 2):
        orders.change_shift(truck(town, number), DATE, dt.time(5), dt.time(7), None)

    route = in_force(town).routes.first()
    assert (list(stops(town)), route.ends_at) == (["a", "b"], at("07:00"))
    assert route.break_times == [(at("06:00"), at("06:15"))]
    tomorrow = load_day(town, DATE + dt.timedelta(1)).problem.trucks
    assert [(each.until // 3600, len(each.breaks)) for each in tomorrow] == [(15, 2), (19, 0)]


def test_a_shift_that_is_lengthened_again_gets_its_break_back(town):
    weekly = truck(town).shifts.create(starts="05:00", ends="20:00")
    weekly.breaks.create(starts="06:00", ends="06:15")
    weekly.breaks.create(starts="12:00", ends="12:30")
    short = truck(town).shifts.create(date=DATE, starts="05:00", ends="09:00")
    short.breaks.create(starts="07:00", ends="07:15")

    orders.change_shift(truck(town), DATE, dt.time(5), dt.time(14), None)

    breaks = truck(town).shifts.get(date=DATE).breaks.all()
    assert sorted(map(str, breaks)) == ["07:00–07:15", "12:00–12:30"]


def test_a_version_counts_the_many_stops_that_it_drops_but_names_a_pinned_one(town):
    hourly = [(f"s{n}", "W1", f"{n:02}:00", 1) for n in range(6, 13)]
    edits.pin_stop(store_routes(town, [hourly, []]), "s11", None)
    town.clock_hours = 12
    town.save()

    orders.change_shift(truck(town), DATE, dt.time(5), dt.time(5, 30), None)

    assert in_force(town).reason == "Truck 1 works 5:00\xa0am–5:30\xa0am"
    assert in_force(town).notes[:5] == [
        *(f"Dropped Truck 1's {n}:00\xa0am pick-up at Work 1." for n in (6, 7, 8, 11)),
        "Dropped or cut 3 more of Truck 1's stops.",
    ]


@pytest.mark.parametrize(
    ("model", "fields", "fault"),
    [
        (Closure, {}, "either a station or an area"),
        (Closure, {"area": [[1, 2], [3, 4]]}, "3 to 200 corners"),
        (Closure, {"area": [[1, 2], [3, 4], [5, 2]]}, "No station lies in that area"),
        (Closure, {"station": "H1", "ends": "05:00"}, "must end after it starts"),
        (Closure, {"station": "H1", "starts": "04:00", "ends": "05:00"}, "has passed"),
        (Event, {"lat": 42, "lon": -71}, "how many more riders"),
        (Event, {"lat": 0, "lon": 0, "leaving": 5}, "No station lies that near"),
        (Goal, {"station": "H1"}, "fewest bikes, the most, or both"),
        (Goal, {"station": "H1", "least": 11}, "has 10 docks"),
        (Goal, {"station": "H1", "least": 5, "most": 4}, "below the fewest"),
    ],
)
def test_a_faulty_order_is_refused(hamlet, model, fields, fault):
    with pytest.raises(ValidationError, match=fault):
        give(model, hamlet, **{"starts": "06:00", "ends": "07:00"} | fields)
    assert not model.objects.exists()

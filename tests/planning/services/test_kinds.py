"""Kinds of bike and flat bikes between the plan and its crews."""

import datetime as dt

import pytest

from ingest.feeds.storing import store_documents
from planning.engine.support.errors import PlanningError
from planning.services.crews.estimates import estimate_work
from planning.services.dispatch import edits
from planning.services.documents import plan_document
from planning.services.live.live_day import load_live_day
from planning.services.loading.fleet.trucks import truck_statuses
from planning.services.loading.planned import planned_day
from planning.services.loading.problems import load_day
from planning.services.loading.stations.depots import depot_spares
from planning.services.versions.next_stops import refresh_next_stops
from planning.services.versions.storage import published_plan
from stations import clock
from stations.models import UpkeepCount
from stations.upkeep import UpkeepBacklog, record_counts, standing_backlogs
from tests.factories import DATE
from tests.planning.days import NEXT, at, report, say, stops, store_routes, truck
from tests.planning.mixed import WITH_KINDS, feed_says, make_charging, make_mixed, store_tasks

NEW_KEYS = {"electric", "electric_after", "electric_moved", "pickup_flat", "dropoff_flat"}
NEW_KEYS |= {"flat_after", "flat_moved", "electric_load", "flat_load"}


@pytest.fixture(autouse=True)
def _in_the_evening():
    with clock.set_to(at("23:00")):
        yield


@pytest.fixture
def city(town):
    with clock.set_to(at("04:40")):
        store_tasks(make_charging(town), WITH_KINDS)
    return town


def plan(city):
    return published_plan(city, DATE)


def needs(city, code, time):
    return standing_backlogs(city, at(time)).get(city.stations.get(code=code).pk)


def cargo(city):
    """The first truck's bikes, the e-bikes among them, and its flat bikes."""
    bikes, _, _, electric, flat = truck_statuses(plan(city), at("23:00"))[0].cargo
    return bikes, electric, flat


def live(city, time):
    return load_live_day(load_day(city, DATE), plan(city), at(time))


def told(city):
    rows = stops(city).items()
    return {key: (s.load_change, s.electric, s.pickup_flat - s.dropoff_flat) for key, s in rows}


def poll(city, time, **counts):
    feed_says(city, time, **counts)
    estimate_work(city, at(time))
    refresh_next_stops(city, at(time))


def test_the_document_names_kinds_and_flat_bikes_at_every_stop(city):
    say(city, "done", "05:10", "a", bikes=4, electric=3, flat_moved=2)

    route = plan_document(plan(city))["routes"][0]
    keys = ("electric", "electric_after", "electric_moved", "pickup_flat", "dropoff_flat")
    assert [[stop[key] for key in (*keys, "flat_after")] for stop in route["stops"]] == [
        [3, 3, 3, 2, 0, 2],
        [2, 1, None, 0, 0, 2],
        [None, 1, None, 0, 2, 0],
        [None, 0, None, 0, 0, 0],
    ]
    assert route["start"].keys() | route["stops"][0].keys() > NEW_KEYS


def test_a_system_of_one_kind_without_chargers_is_shown_and_given_none_of_it(town):
    store_tasks(make_mixed(town))

    route = plan_document(plan(town))["routes"][0]
    assert not NEW_KEYS & (route["start"].keys() | route["stops"][0].keys())
    place = plan(town), truck(town, 2), town.stations.get(code="W1")
    for work, error in (({"electric": 1}, "two kinds"), ({"pickup_flat": 1}, "nowhere to go")):
        with pytest.raises(PlanningError, match=error):
            edits.add_stop(*place, pickup=2, user=None, now=at("04:50"), **work)


def test_reports_reach_the_replan_and_the_next_morning(city):
    say(city, "done", "05:10", "a", bikes=4, electric=2, flat_moved=1)
    assert cargo(city) == (4, 2, 1)
    say(city, "position", "05:12", electric_load=3, flat_load=2)

    in_replan = live(city, "05:13").situation().problem.trucks[0]
    assert (in_replan.load, in_replan.electric_load, in_replan.flat_load) == (4, 3, 2)
    say(city, "done", "06:40", "d", bikes=0)
    tomorrow = load_day(city, NEXT).problem.trucks[0]
    assert (tomorrow.load, tomorrow.electric_load, tomorrow.flat_load) == (4, 3, 2)


def test_a_correction_or_a_reopening_takes_back_the_kinds_and_the_flat_bikes(city):
    say(city, "done", "05:10", "a", bikes=4, electric=3, flat_moved=2, electric_load=3)
    assert needs(city, "W1", "05:11") == UpkeepBacklog(broken=2, low=1)
    say(city, "done", "05:12", "a", bikes=4, electric=1, flat_moved=2)
    assert (cargo(city), stops(city)["a"].electric_moved) == ((4, 1, 2), 1)
    assert needs(city, "W1", "05:13") == UpkeepBacklog(broken=2, low=1)

    say(city, "reopened", "05:14", "a")

    assert (cargo(city), stops(city)["a"].electric_moved) == ((0, 0, 0), None)
    assert needs(city, "W1", "05:15") == UpkeepBacklog(broken=2, flat=2, low=1)


def test_counts_that_cannot_be_true_are_refused(city):
    for said, error in (
        ({"bikes": 2, "electric": 3}, "“electric” is a part of “bikes”, so it cannot be 3 of 2"),
        ({"load": 1, "electric_load": 2}, "“electric_load” is a part of “load”"),
        ({"electric": 11}, "holds 10 bikes, so “electric” cannot be 11"),
        ({"load": 8, "flat_load": 3}, "“load” plus “flat_load” cannot be 11"),
        ({"bikes": 8, "flat_moved": 3}, "“bikes” plus “flat_moved” cannot be 11"),
    ):
        with pytest.raises(PlanningError, match=error):
            report(city, "done", "05:10", "a", **said)
    report(city, "done", "05:10", "a", bikes=10, electric=10, load=10, electric_load=10)
    assert cargo(city) == (10, 10, 0)


def test_flat_bikes_are_work_only_where_they_do_not_charge(city):
    counts = {city.stations.get(code="H2").pk: {"flat": 2, "low": 1}}
    feed_says(city, "04:45", H2=(5, 2, 2))
    record_counts(city, counts, at("04:46"), {})

    problem = live(city, "05:01").problem
    upkeep, (home, work) = problem.upkeep, map(problem.network.index.get, ("H2", "W1"))
    assert (upkeep.flat[work], upkeep.flat[home], upkeep.broken[home]) == (2, 0, 0)
    assert not upkeep.low.any()
    assert (upkeep.draining[home], problem.stock[home], problem.kinds.electric[home]) == (0, 7, 4)


def test_a_disabled_bike_at_a_charger_is_charging_until_it_has_outlasted_a_charge(city):
    feed_says(city, "05:00", H2=(5, 1))
    feed_says(city, "06:00", H2=(5, 3))
    assert needs(city, "H2", "09:00") == UpkeepBacklog(flat=3)
    feed_says(city, "06:15", H2=(6, 3))
    assert needs(city, "H2", "06:15") == UpkeepBacklog(broken=1, flat=2)


@pytest.mark.parametrize("feed_is_first", [True, False])
def test_flat_bikes_that_crews_move_count_once_and_are_no_new_faults(city, feed_is_first):
    def visit(key, hour, work, **counts):
        say(city, "arrived", f"{hour}:00", key)
        if feed_is_first:
            feed_says(city, f"{hour}:03", **counts)
        say(city, "done", f"{hour}:06", key, flat_moved=2, **work)
        if not feed_is_first:
            feed_says(city, f"{hour}:08", **counts)

    visit("a", "05", {"bikes": 4, "electric": 3}, W1=(1, 2, 0))
    before = live(city, "05:59").problem.upkeep
    visit("c", "06", {}, H2=(5, 2, 2))

    assert needs(city, "W1", "06:09") == UpkeepBacklog(broken=2, low=1)
    assert needs(city, "H2", "06:09") == UpkeepBacklog(flat=2)
    after = live(city, "06:09").problem.upkeep
    assert (after.draining.sum(), after.breaking.sum()) == pytest.approx(
        (before.draining.sum(), before.breaking.sum())
    )
    assert not UpkeepCount.objects.filter(source="crew", new_flat__gt=0).exists()


def test_a_docked_flat_bike_that_the_feed_keeps_disabled_is_not_broken_at_once(city):
    def listed(time):
        bike = {
            "bike_id": "1",
            "station_id": "H2",
            "is_disabled": True,
            "current_fuel_percent": 0.2,
        }
        feed_says(city, time, H2=(5, 1, 2))
        with clock.set_to(at(time)):
            store_documents(city, {"free_bike_status": {"data": {"bikes": [bike]}}})
        return needs(city, "H2", time)

    say(city, "done", "06:05", "c", flat_moved=1)

    assert [listed("06:30"), listed("07:30")] == [UpkeepBacklog(flat=1), UpkeepBacklog(broken=1)]


def test_a_truck_is_set_to_start_with_bikes_mixed_like_the_stations(town):
    make_charging(town).carriers.update(start_load=10)
    assert load_day(town, DATE).problem.trucks[0].electric_load == 4


def test_flat_bikes_come_back_from_a_depot_once_charged_or_else_repaired(town):
    store_tasks(make_charging(town), (WITH_KINDS[0], ("depot", "D", "06:00", {"dropoff": 4})))
    say(town, "done", "05:10", "a", bikes=4, electric=3, flat_moved=2)
    say(town, "done", "06:05", "depot", bikes=4, electric=3)
    depot = town.stations.get(code="D")

    def spares(*minutes):
        times = (at("06:00") + dt.timedelta(minutes=n) for n in minutes)
        return [depot_spares(town, [depot], time, 0.5)[0] for time in times]

    assert spares(0, 30, 45) == [(6, 3), (10, 6), (12, 8)]
    depot.is_charging_station = False
    assert spares(45, 25 * 60) == [(10, 6), (12, 8)]


def test_later_stops_are_cut_by_kind_and_get_their_counts_back(city):
    say(city, "done", "05:10", "a", bikes=4, electric=1, flat_moved=1)
    assert list(told(city).values())[1:3] == [(-1, 1, 0), (0, None, -1)]
    promised = live(city, "05:11").told[0].ahead
    assert (promised[0].dropoff, promised[0].electric, promised[1].dropoff_flat) == (2, 2, 2)

    say(city, "position", "05:12", electric_load=3, flat_load=2)

    assert list(told(city).values())[1:3] == [(-2, 2, 0), (0, None, -2)]
    assert {(s.planned_electric, s.planned_flat) for s in stops(city).values()} == {(None, None)}


def test_stops_are_dropped_if_their_kind_and_their_flat_bikes_are_not_on_board(city):
    say(city, "done", "05:10", "a", bikes=4, electric=0, flat_moved=0)
    assert list(told(city)) == ["a", "d"]


def test_next_stops_are_fitted_with_the_wishes_that_the_plan_expected(city):
    fitted, planned = planned_day(city, DATE).problem.kinds, load_day(city, DATE).problem.kinds
    slots = fitted.rental_share.shape[1]
    assert fitted.rental_share == pytest.approx(planned.rental_share[:, :slots], abs=1e-3)


def test_a_pick_up_follows_the_kinds_and_the_flat_bikes_in_the_feed(city):
    poll(city, "04:45", W1=(7, 1, 1))
    assert told(city)["a"] == (2, 1, 0)


def test_what_an_older_app_does_not_report_is_estimated_from_the_feed(city):
    poll(city, "04:58", W1=(5, 4, 3))
    say(city, "arrived", "05:00", "a")
    say(city, "done", "05:06", "a", bikes=4, load=4)
    assert cargo(city) == (4, 3, 0)

    poll(city, "05:07", W1=(5, 4, 3))  # which lags
    assert stops(city)["a"].electric_estimated is None
    poll(city, "05:08", W1=(1, 3, 1))

    assert cargo(city) == (4, 2, 1)
    assert plan_document(plan(city))["routes"][0]["stops"][0]["electric_moved"] is None
    say(city, "done", "05:09", "a", bikes=4, electric=4, flat_moved=0)
    assert cargo(city) == (4, 4, 0)


def test_without_news_from_the_feed_the_plans_share_of_e_bikes_stands(city):
    say(city, "done", "05:06", "a", bikes=3)
    estimate_work(city, at("05:30"))
    assert (cargo(city), stops(city)["a"].electric_estimated) == ((3, 2, 0), 2)


def test_a_crew_whose_app_shows_no_flat_bikes_is_given_no_more(city):
    say(city, "done", "05:06", "a", bikes=4, swapped=0, collected=0, flat_load=2)

    day = live(city, "05:07")
    assert [stop.key for stop in day.situation().in_force.routes[0]] == ["b", "d"]
    assert [ban.station for ban in day.problem.bans] == [day.problem.network.index["W1"]]


def test_a_dispatcher_adds_stops_with_kinds_or_leaves_them_to_the_crew(town):
    store_routes(make_charging(town), [[], []])

    def add(code, **work):
        place = plan(town), truck(town), town.stations.get(code=code)
        last = next(reversed(stops(town)), None)
        edits.add_stop(*place, after_key=last, user=None, now=at("04:50"), **work)

    add("W1", pickup=5, pickup_flat=2)
    for code, work, error in (
        ("H1", {"dropoff": 4, "electric": 4}, "4 electric and 0 classic with 3 and 2 on board"),
        ("H1", {"dropoff": 1, "electric": 2}, "moves 2 e-bikes among 1 bike"),
        ("H1", {"dropoff_flat": 1}, "bikes do not charge there"),
        ("H2", {"pickup_flat": 1}, "bikes charge there"),
        ("H2", {"dropoff_flat": 3}, "docks 3 bikes with 2 on board"),
    ):
        with pytest.raises(PlanningError, match=error):
            add(code, **work)
    add("H2", dropoff=2, electric=2, dropoff_flat=2)

    rows = stops(town).values()
    assert [(s.electric, s.electric_after, s.flat_after) for s in rows] == [(None, 3, 2), (2, 1, 0)]


def test_a_changed_stop_keeps_its_id_and_a_suspended_one_its_kinds(city):
    now, arrival = at("04:50"), stops(city)["a"].arrival

    changed = edits.change_stop(plan(city), "a", pickup=4, electric=1, user=None, now=now)

    assert told(city) == {"a": (4, 1, 0), "b": (-1, 1, 0), "d": (-2, None, 0)}
    assert (stops(city)["a"].pinned, stops(city)["a"].arrival) == (True, arrival)
    assert [note.split()[0] for note in changed.notes[:2]] == ["Cut", "Dropped"]
    edits.take_out(plan(city), truck(city), None, now=now)
    with pytest.raises(PlanningError, match="suspended"):
        edits.change_stop(plan(city), "a", pickup=1, user=None, now=now)
    edits.put_back(plan(city), truck(city), None, now=now)
    assert told(city) == {"a": (4, 1, 0)}

"""Swaps, collections and depots between the plan and its crews."""

import datetime as dt

import pytest

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.exports import as_csv, as_gpx
from planning.models import Message
from planning.services.backtest import backtest
from planning.services.dispatch import edits
from planning.services.documents import plan_document
from planning.services.live.live_day import load_live_day
from planning.services.loading.fleet.trucks import truck_statuses
from planning.services.loading.problems import load_day
from planning.services.loading.stations.depots import depot_stock
from planning.services.reports import record_report
from planning.services.results.totals import by_day
from planning.services.versions.storage import published_plan
from stations import clock
from stations.upkeep import UpkeepBacklog, standing_backlogs
from tests.factories import DATE
from tests.planning.days import at, report, stops, store_routes, truck
from tests.planning.mixed import feed_says, make_mixed, store_tasks


@pytest.fixture(autouse=True)
def _in_the_evening():
    with clock.set_to(at("23:00")):
        yield


@pytest.fixture
def mixed(town):
    return make_mixed(town)


def needs(town, code, time="23:00"):
    return standing_backlogs(town, at(time)).get(town.stations.get(code=code).pk)


def cargo(town, time):
    status = truck_statuses(published_plan(town, DATE), at(time))[0]
    return status.cargo[:3]


def live(town, time):
    return load_live_day(load_day(town, DATE), published_plan(town, DATE), at(time))


def test_the_document_and_the_files_give_tasks_only_where_the_plan_decides_them(town):
    store_routes(town)
    assert "swap" not in plan_document(published_plan(town, DATE))["routes"][0]["stops"][0]

    store_tasks(make_mixed(town))

    plan = published_plan(town, DATE)
    route = plan_document(plan)["routes"][0]
    keys = ("swap", "pickup", "collect", "broken_after", "batteries_after")
    assert [tuple(stop[key] for key in keys) for stop in route["stops"]] == [
        (3, 4, 2, 2, 5),
        (2, 0, 0, 2, 3),
        (0, 3, 0, 0, 8),
        (0, 0, 0, 0, 8),
    ]
    assert route["start"]["batteries"] == 8
    assert b"moved,swap,collect" in as_csv(plan, plan.routes.all())
    assert (
        "Swap 3 batteries · Pick up 4 · Collect 2 broken"
        in as_gpx(plan, plan.routes.all()).decode()
    )


def test_what_is_on_board_follows_the_reports_into_the_replan(mixed):
    store_tasks(mixed)
    report(mixed, "done", "05:10", "a", swapped=3, collected=1)
    assert cargo(mixed, "05:11") == (4, 1, 5)
    report(mixed, "position", "05:12", batteries=1)
    assert cargo(mixed, "05:13") == (4, 1, 1)
    in_replan = live(mixed, "05:13").situation().problem.trucks[0]
    assert (in_replan.load, in_replan.broken_load, in_replan.charged) == (4, 1, 1)
    work = live(mixed, "05:13").problem
    assert (work.stock[2], work.network.docks[2]) == (5 + 2 - 4, 6 + 2 + 1)
    report(mixed, "done", "06:05", "depot")
    assert cargo(mixed, "06:06") == (7, 0, 8)
    figures = by_day(mixed, DATE, DATE)[0].figures
    assert (figures.upkeep["swapped"], figures.upkeep["collected"]) == (3, 1)


def test_an_app_that_knows_no_tasks_works_on_and_is_given_no_more_swaps(mixed):
    store_tasks(mixed)
    report(mixed, "done", "05:10", "a", bikes=4, load=4)

    assert (stops(mixed)["a"].state, cargo(mixed, "05:11")) == ("done", (4, 0, 8))
    assert needs(mixed, "W1") == UpkeepBacklog(broken=2, flat=2, low=1)
    day = live(mixed, "05:11")
    assert day.situation().problem.trucks[0].charged == 0
    assert [ban.station for ban in day.problem.bans] == [day.problem.network.index["W1"]]


@pytest.mark.parametrize("feed_is_first", [True, False])
def test_work_is_taken_off_once_whether_the_feed_or_the_crew_tells_first(mixed, feed_is_first):
    store_tasks(mixed)
    report(mixed, "arrived", "05:00", "a")
    if feed_is_first:
        feed_says(mixed, "05:05", W1=(7, 1))
    report(mixed, "done", "05:10", "a", swapped=3, collected=1, load=9, broken_load=1)
    feed_says(mixed, "05:15", W1=(7, 1))

    assert needs(mixed, "W1") == UpkeepBacklog(broken=1)


@pytest.mark.parametrize(
    ("said", "left"),
    [
        ({"swapped": 2}, UpkeepBacklog(unexplained=1)),
        ({"swapped": 1}, UpkeepBacklog(broken=2)),
        ({"swapped": 1, "batteries": 0}, UpkeepBacklog(unexplained=2)),
    ],
)
def test_what_a_crew_finds_explains_the_feeds_disabled_bikes(mixed, said, left):
    feed_says(mixed, "04:30", H1=(5, 3))
    store_tasks(mixed)

    report(mixed, "done", "05:35", "b", **said)

    assert needs(mixed, "H1") == left
    assert mixed.stations.get(code="H1").upkeep_counts.latest("at").new_flat == said["swapped"]


def test_a_crew_is_not_sent_again_for_disabled_bikes_that_it_could_do_nothing_about(mixed):
    store_tasks(mixed)
    report(mixed, "done", "05:10", "a", swapped=0, collected=0)
    feed_says(mixed, "05:15", W1=(1, 4))

    upkeep = live(mixed, "05:16").problem.upkeep
    assert (upkeep.broken[2], upkeep.flat[2]) == (0, 0)
    feed_says(mixed, "22:00", W1=(2, 4))  # on the next day of UTC
    assert needs(mixed, "W1") == UpkeepBacklog(unexplained=4)


def test_a_broken_bike_is_reported_at_a_station_by_position_or_anywhere(mixed):
    feed_says(mixed, "04:30", H1=(5, 0))
    report(mixed, "broken", "04:40", station_code="H1", client_id="once")
    report(mixed, "broken", "04:40", station_code="H1", client_id="once")
    report(mixed, "broken", "04:41", lat=42.0003, lon=-71)
    report(mixed, "broken", "04:42", lat=42.1, lon=-71, reason="In the canal")

    problem = load_day(mixed, DATE).problem
    assert (problem.upkeep.broken[0], problem.stock[0], problem.network.docks[0]) == (2, 3, 8)
    assert Message.objects.get().text.endswith("at 42.10000, -71.00000. In the canal")
    feed_says(mixed, "04:50", H1=(3, 2))  # the operator has locked them
    assert needs(mixed, "H1") == UpkeepBacklog(broken=2)
    for place, message in (({}, "Say where"), ({"station_code": "X"}, "no station 'X'")):
        with pytest.raises(PlanningError, match=message):
            report(mixed, "broken", "04:43", **place)


def test_a_depots_stock_follows_the_crews_and_the_repairs(mixed):
    store_tasks(mixed)
    report(mixed, "done", "05:10", "a", swapped=0, collected=2)
    report(mixed, "done", "06:05", "depot")
    depot = [mixed.stations.get(code="D")]

    def spare(hours_later):
        return depot_stock(mixed, depot, at("06:00") + dt.timedelta(hours=hours_later))[0]

    assert [spare(0), spare(1), spare(25)] == [6, 3, 5]
    depot[0].readings.create(at=at("12:00"), bikes=10)
    assert [spare(7), spare(25)] == [10, 12]


def test_a_depot_is_empty_once_a_crew_has_found_no_bike_there(mixed):
    store_tasks(mixed)
    report(mixed, "done", "06:05", "depot", bikes=0)

    assert depot_stock(mixed, [mixed.stations.get(code="D")], at("07:00")) == {0: 0}


def test_bikes_that_a_crew_sets_out_with_are_gone_from_its_depot(mixed):
    depot = mixed.stations.get(code="D")
    mixed.carriers.update(start_station=depot)
    store_routes(mixed, [[], []])
    came_home = at("22:00", DATE - dt.timedelta(1))
    record_report(truck(mixed), client_id="home", kind="position", at=came_home, load=1)
    report(mixed, "position", "05:01", load=5)

    assert depot_stock(mixed, [depot], at("07:00")) == {0: 2}


def test_a_dispatcher_adds_stops_for_tasks_and_at_a_depot(mixed):
    plan, now = store_routes(mixed), at("04:50")
    van, station = truck(mixed, 2), mixed.stations.get

    plan = edits.add_stop(plan, van, station(code="W1"), collect=2, user=None, now=now)
    first = next(iter(stops(mixed, 2)))
    plan = edits.add_stop(plan, van, station(code="D"), after_key=first, user=None, now=now)

    assert [stop.broken_after for stop in stops(mixed, 2).values()][:2] == [2, 0]
    with pytest.raises(PlanningError, match="swaps 9 batteries with 8 on board"):
        edits.add_stop(plan, van, station(code="W1"), swap=9, user=None, now=now)


def test_broken_bikes_stay_on_a_truck_that_spends_the_night_away_from_a_depot(mixed):
    store_tasks(mixed)
    report(mixed, "position", "22:00", load=1, broken_load=3)

    def next_morning():
        return load_day(mixed, DATE + dt.timedelta(days=1)).problem.trucks[0].broken_load

    assert next_morning() == 3
    mixed.carriers.update(end_station=mixed.stations.get(code="D"))
    assert next_morning() == 0


def test_a_backtest_swaps_and_collects_and_says_so(mixed):
    day = DATE - dt.timedelta(days=1)
    work = mixed.stations.get(code="W1")
    work.upkeep_counts.create(at=at("04:00", day), source="operator", broken=2, flat=2)

    tested = backtest(mixed, day, day, "search", Budget(seconds=60, iterations=100))

    total, routes = tested.as_json()["total"], tested.days[0].document["routes"]
    assert (total["swapped"], total["collected"]) == (2, 2)
    assert sum(stop["swapped"] for route in routes for stop in route["stops"]) == 2

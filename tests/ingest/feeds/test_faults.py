"""What feeds get up to, from a server on loopback to the plan. The stations are H1, H2, W1, W2."""

import datetime as dt
import json
from email.utils import format_datetime

import pytest

from ingest import fetching
from ingest.errors import FeedError
from ingest.models import Feed
from planning.models import Stop
from stations.models import StatusReading
from tests.factories import DATE
from tests.ingest.helpers import gbfs, place, run, station, stock
from tests.planning.days import at, report, store_routes

SHUT = {"is_renting": False, "is_returning": False}
NOTHING = {"num_bikes_available": 0, "num_docks_available": 0}


def stops(plan, **conditions):
    return Stop.objects.filter(route__plan=plan, **conditions)


def visited(plan):
    return set(stops(plan).values_list("station__code", flat=True))


def refusal(code, retry_after=None):
    def page(handler):
        handler.send_response(code)
        if retry_after:
            handler.send_header("Retry-After", retry_after)
        handler.end_headers()

    return page


def test_a_system_shut_for_the_night_is_planned_from_its_evening_stock(feed):
    feed.set("H1", num_bikes_available=1, num_docks_available=9)
    feed.poll("23:00", days_back=1)
    feed.set(**SHUT, **NOTHING)
    feed.set("W2", is_installed=False)
    feed.poll("04:00")

    problem, plan = feed.morning(), feed.plan()

    assert problem.stock.tolist() == [1, 5, 5, 5]
    assert problem.network.docks.tolist() == [10] * 4
    assert "H1" in visited(plan)
    assert "W2" not in visited(plan)
    assert "not on the street: Work 2." in plan.notes[0]


@pytest.mark.parametrize("state", [SHUT, {"is_installed": False}])
def test_a_system_closed_for_winter_gets_no_stops(feed, state):
    feed.set(**state)
    feed.poll("15:00", days_back=1)
    feed.poll("04:00")

    plan = feed.plan()

    assert visited(plan) == set()
    assert "Home 1, Home 2, Work 1, Work 2" in plan.notes[0]


def test_crews_work_while_a_system_sleeps_but_not_when_it_shuts_out_of_turn(feed):
    feed.set(**SHUT)
    feed.poll("23:00", days_back=1)
    feed.set(is_renting=True, is_returning=True)
    feed.poll("12:00", days_back=1)
    feed.poll("12:00")
    feed.set(**SHUT)
    feed.poll("13:00")
    assert feed.present("13:01").closed == {0, 1, 2, 3}
    feed.poll("23:00")
    assert feed.present("23:01").closed == set()


def test_a_station_that_only_rents_or_only_takes_returns_is_still_served(feed):
    feed.set("H1", is_renting=False)
    feed.set("W1", is_returning=False)
    feed.set("W2", is_returning=False, num_bikes_available=10, num_docks_available=0)  # only full
    feed.poll("06:00")

    problem = feed.present("06:01")

    assert problem.closed == set()
    assert (problem.demand.rentals.sum(axis=1) > 0).tolist() == [False, True, True, True]
    assert (problem.demand.returns.sum(axis=1) > 0).tolist() == [True, True, False, True]


def test_a_station_that_leaves_the_feed_gets_no_stops_until_it_is_back(feed):
    feed.poll("02:00")
    entries = feed.places.pop("H1"), feed.stocks.pop("H1")
    feed.poll("03:00")

    plan = feed.plan()

    assert "H2" in visited(plan)
    assert "H1" not in visited(plan)
    assert "no longer lists the station: Home 1." in plan.notes[0]
    feed.places["H1"], feed.stocks["H1"] = entries
    feed.poll("04:00")
    assert "H1" in visited(feed.plan())


def test_a_station_that_moves_and_is_renamed_stays_one_station(feed):
    feed.poll("02:00")
    feed.places["H1"] |= {"name": "Ferry Slip", "lat": 42.02}
    feed.set("H1", num_bikes_available=1, num_docks_available=9)
    feed.poll("03:00")

    stop = stops(feed.plan(), station__code="H1").first()

    assert feed.town.stations.count() == 4
    assert (stop.station.name, stop.station.lat) == ("Ferry Slip", 42.02)
    assert feed.morning().stock[0] == 1


def test_docks_follow_the_status_where_the_feed_gives_no_capacity(feed):
    feed.places["N"] = place("N", lat=42.01, lon=-71.01)
    feed.stocks["N"] = stock("N", 1, 2)
    feed.poll("03:00")
    assert station("N").docks == 3
    feed.set("N", num_docks_disabled=17)
    feed.poll("03:01")
    assert (station("N").docks, feed.morning().network.docks[-1]) == (20, 3)
    feed.set("N", num_docks_disabled=0, num_docks_available=19)
    feed.poll("03:02")
    assert feed.morning().network.docks[-1] == 20


def test_only_docks_that_can_be_used_count_at_night_and_in_replans(feed):
    blocked = {"num_bikes_disabled": 4, "num_docks_disabled": 3}
    feed.set("H1", num_bikes_available=0, num_docks_available=3, **blocked)
    feed.set("W2", **NOTHING, num_docks_disabled=10)
    feed.poll("04:00")

    plan = feed.plan()

    assert "W2" not in visited(plan)
    assert "No stops where every dock is out of use: Work 2." in plan.notes
    at_home = stops(plan, station__code="H1")
    assert at_home
    assert all(stop.bikes <= 3 and (stop.target or 0) <= 3 for stop in at_home)
    feed.set("H1", num_docks_available=6, num_docks_disabled=0)
    feed.set("W1", num_docks_available=None, num_docks_disabled=2)
    feed.poll("06:00")
    assert feed.present("06:01").network.docks.tolist() == [6, 10, 8, 0]


def test_a_silent_station_does_not_overrule_what_a_driver_did_there(feed):
    feed.set("H1", num_bikes_available=0, num_docks_available=10)
    feed.set("H1", last_reported=int(at("12:00", DATE - dt.timedelta(3)).timestamp()))
    feed.poll("04:00")
    plan = store_routes(feed.town)
    report(feed.town, "done", "05:35", "b", bikes=5)
    feed.poll("06:00")

    assert feed.present("06:01", plan).stock[0] == 5
    assert "silent for over a day: Home 1." in plan.notes[0]
    assert "not reported for over a day" in Feed.objects.get().warnings[-1]

    feed.set("H1", num_bikes_available=2)  # a bare rack, whose bikes tell where they are
    feed.poll("06:10")
    assert feed.present("06:11", plan).stock[0] == 2


def test_a_feed_whose_stations_are_all_silent_says_so(feed):
    feed.set(last_reported=int(at("03:00", DATE - dt.timedelta(30)).timestamp()))
    feed.poll("04:00")
    assert "No station has reported for 30 days" in Feed.objects.get().warnings[0]


@pytest.mark.parametrize(
    ("code", "header", "cause"),
    [
        (429, "600", "rate limit"),
        (503, format_datetime(at("03:11").astimezone(dt.UTC), usegmt=True), "server is down"),
    ],
)
def test_retry_after_is_respected(feed, code, header, cause):
    feed.poll("03:00")
    with pytest.raises(FeedError, match=cause) as error:
        feed.poll("03:01", pages={"/status": refusal(code, header)})
    assert "address" not in str(error.value)

    assert (feed.poll("03:10"), feed.asked) == (0, [])
    feed.set("H1", num_bikes_available=1)
    assert (feed.poll("03:12"), feed.asked) == (4, ["/status"])
    assert feed.morning().stock[0] == 1


def test_setting_a_feed_waits_for_its_rate_limit(feed, monkeypatch):
    def once_limited(handler):
        feed.server.pages["/status"] = gbfs([stock("H1", 1, 9)])
        refusal(429, "20")(handler)

    waits = []
    monkeypatch.setattr(fetching.time, "sleep", waits.append)
    feed.server.pages["/status"] = once_limited

    assert "of 1 station." in run("set_feed", "--system", "town", f"{feed.server.url}/gbfs.json")
    assert waits == [20]


@pytest.mark.parametrize("code", [500, 404])
def test_an_error_does_not_multiply_the_requests(feed, code):
    feed.poll("03:00")
    asked = []
    for minute in range(1, 9):
        with pytest.raises(FeedError):
            feed.poll(f"03:0{minute}", pages={"/status": refusal(code)})
        asked += feed.asked

    # Only an address that may have changed is looked up again.
    assert sorted(asked) == ["/gbfs.json"] * (code == 404) + ["/status"] * 8


def test_a_failing_station_list_does_not_hold_back_the_status(feed):
    feed.set("H1", num_bikes_available=1)
    assert feed.poll("03:00", pages={"/list": refusal(500)}) == 4
    feed.poll("03:01")

    assert feed.asked == ["/status"]
    assert "HTTP 500" in Feed.objects.get().warnings[-1]
    assert feed.morning().stock[0] == 1
    assert "H1" in visited(feed.plan())
    feed.poll("03:06")
    assert Feed.objects.get().warnings == []


def test_virtual_and_valet_stations_have_room_beyond_their_docks(feed):
    feed.places["W1"] |= {"is_valet_station": True}
    feed.set("W1", num_bikes_available=10, num_docks_available=0)
    feed.places["V"] = place("V", lat=42.01, lon=-71.01, is_virtual_station=True)
    feed.stocks["V"] = stock("V", 4, None)
    feed.poll("04:00")

    problem = feed.morning()

    assert problem.network.docks.tolist() == [10, 10, 20, 10, 14]
    assert (problem.stock[-1], problem.closed) == (4, set())


def test_a_reading_is_stored_only_when_it_is_news_or_a_heartbeat(feed):
    for minutes in range(0, 100, 10):
        feed.set("H1", num_bikes_available=minutes // 50)
        assert feed.poll(f"{6 + minutes // 60:02}:{minutes % 60:02}") == 4
    feed.poll("08:00")

    def spans(code):
        rows = StatusReading.objects.filter(station__code=code).order_by("at")
        return [(row.at, row.seen_at) for row in rows]

    after_a_break = (at("08:00"), at("08:00"))
    assert spans("H1") == [(at("06:00"), at("06:40")), (at("06:50"), at("07:30")), after_a_break]
    assert spans("H2") == [(at("06:00"), at("06:50")), (at("07:00"), at("07:30")), after_a_break]
    # Riders were expected meanwhile, but the feed has confirmed that none came.
    assert feed.present("07:30").stock[1] == 5


def test_a_virtual_station_with_zero_free_docks_is_not_full(feed):
    feed.places["V"] = place("V", lat=42.01, lon=-71.01, is_virtual_station=True)
    feed.stocks["V"] = stock("V", 4, 0)
    for time in ("04:00", "04:05"):
        feed.poll(time)

    assert feed.morning().network.docks[-1] == 14


@pytest.mark.parametrize("stations_report", [False, True])
def test_a_last_updated_that_sticks_is_named_unless_stations_still_report(feed, stations_report):
    stuck = int(at("04:00", DATE - dt.timedelta(3)).timestamp())
    feed.set(last_reported=int(at("03:59").timestamp()) if stations_report else stuck)

    feed.poll("04:00", pages={"/status": gbfs(list(feed.stocks.values()), last_updated=stuck)})

    stored = Feed.objects.get()
    assert (stored.status_at == at("03:59")) == stations_report
    assert any("status dates from" in each for each in stored.warnings) != stations_report


def test_a_station_that_the_feed_gives_no_position_is_named(feed):
    feed.places["A"] = place("A", lat=None, lon=None, capacity=9)
    feed.places["B"] = {"station_id": "B", "name": "Bay", "latitude": 42.02, "lng": -71.02}
    feed.poll("04:00")

    assert "without a position, which are not planned (1): A" in str(Feed.objects.get().warnings)


def test_a_manifest_is_answered_with_the_feeds_that_it_lists(feed):
    manifest = {"data": {"datasets": [{"versions": [{"url": f"{feed.server.url}/v3.json"}]}]}}

    with pytest.raises(FeedError, match=r"only lists other feeds.*/v3\.json"):
        feed.poll("04:00", pages={"/gbfs.json": json.dumps(manifest)})

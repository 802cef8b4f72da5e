"""Riders empty the homes and fill the offices from 07:00, and ride back from 16:00."""

import datetime as dt
import subprocess
import sys

import pytest
from django.core.cache import cache
from django.utils import timezone

from planning.engine.model.budget import Budget
from planning.services.live.live_day import load_followed_day
from planning.services.loading.forecasts import store_forecast
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from stations.models import GroupPriority
from stations.revisions import Part, revise
from tests.factories import DATE, make_station, make_trips
from tests.planning.api.client import client_with_token
from tests.planning.days import NEXT, at, read, report, store_routes
from tests.planning.pages.two_kinds import store_kinds
from tests.workers import environment

TOWN = "/api/v1/systems/town"
WORTH = f"{TOWN}/bike-worth/"
NO_STOPS = ((), ())


@pytest.fixture
def ask(town, monkeypatch):
    """Reads these stocks at a time, and gives the answer of that time with its stations by id."""
    viewer = client_with_token(town, "viewer")

    def ask(time, **bikes):
        moment = at(time) if isinstance(time, str) else time
        monkeypatch.setattr(timezone, "now", lambda: moment)
        read(town, moment, **bikes)
        answer = viewer.get(WORTH).json()
        return answer | {each["station"]: each for each in answer["stations"]}

    return ask


def avoided(station, change="one_more"):
    return station[change] and station[change]["failures_avoided"]


def test_a_bike_is_worth_most_where_riders_are_about_to_lack_one(town, ask):
    store_routes(town, NO_STOPS)
    make_station(town, "D", "Depot", 5, 5, kind="depot")
    worth = ask("06:50", H1=0, H2=3, W1=10, W2=7)
    assert [each["station"] for each in worth["stations"]] == ["H1", "H2", "W1", "W2"]
    assert (avoided(worth["H1"]), avoided(worth["W1"], "one_fewer")) == pytest.approx((1, 1), 0.05)
    assert (worth["H1"]["one_fewer"], worth["W1"]["one_more"]) == (None, None)
    assert max(avoided(worth["H2"], "one_fewer"), avoided(worth["W2"])) < -0.9
    stock = {"bikes": 3, "bikes_read": 3, "free_docks": 7, "read_at": at("06:50").isoformat()}
    assert worth["H2"].items() >= (stock | {"is_stale": False, "electric": None}).items()
    assert (worth["notes"], worth["until"]) == ([], at("06:50", NEXT).isoformat())


def test_a_stop_to_come_takes_the_worth_away_and_a_skipped_one_gives_it_back(town, ask):
    plan = store_routes(town, ((("a", "W1", "05:00", 9), ("b", "H1", "06:30", -9)), ()))
    plan.routes.first().stops.filter(key="b").update(target=9)
    report(town, "done", "05:05", "a", bikes=9)
    worth = ask("06:00", H1=2, H2=2)
    assert (avoided(worth["H1"]), worth["H1"]["next_visit"]) == (0, at("06:30").isoformat())
    assert avoided(worth["H2"]) > 0.9
    report(town, "skipped", "06:00", "b")
    assert avoided(ask("06:00")["H1"]) > 0.9


def test_orders_count_at_once_and_end_when_they_are_lifted(town, ask, dispatcher):
    store_routes(town, NO_STOPS)
    usual = ask("12:00", H1=2, H2=2, W1=8, W2=8)
    assert avoided(usual["H1"]) < -0.5
    until = {"ends_at": at("14:00")}
    event = dispatcher.post(f"{TOWN}/events/", {"station": "H1", "leaving": 30} | until).json()
    dispatcher.post(f"{TOWN}/closures/", {"station": "W2", "to": "riders"} | until)
    worth = ask("12:00")
    assert avoided(worth["H1"]) > 0.9
    assert (worth["W2"]["is_closed"], worth["W2"]["one_more"]) == (True, None)
    dispatcher.post(f"{TOWN}/events/{event['id']}/lift/")
    assert avoided(ask("12:00")["H1"]) < -0.5


def test_the_feed_closes_a_station_one_way_or_both(town, ask):
    store_routes(town, NO_STOPS)
    read(town, "06:49", is_open=False, H1=4)
    one_way = {"is_open": False, "is_renting": True, "is_returning": False}
    town.stations.get(code="H2").readings.create(at=at("06:49"), bikes=4, **one_way)
    worth = ask("06:50", W1=5, W2=5)
    assert [worth["H1"][key] for key in ("is_closed", "one_more", "one_fewer")] == [
        True,
        None,
        None,
    ]
    assert (worth["H2"]["one_more"], avoided(worth["H2"], "one_fewer") < 0) == (None, True)


def test_a_group_of_higher_value_is_worth_more_money(town, ask):
    store_routes(town, NO_STOPS)
    town.stations.filter(code="H1").update(group="North")
    GroupPriority.objects.create(system=town, group="north", rider_weight=3)
    worth = ask("06:50", H1=0, H2=0)
    values = [worth[code]["one_more"]["money"] / avoided(worth[code]) for code in ("H1", "H2")]
    assert values == pytest.approx([3 * town.value_per_failure, town.value_per_failure], 0.01)


def test_a_station_newer_than_the_plan_is_named(town, ask):
    store_routes(town, NO_STOPS)
    make_station(town, "N", "New", 3, 3)
    worth = ask("06:50", N=2)
    assert (avoided(worth["N"]), "1 station added since" in worth["notes"][-1]) == (0, True)


def test_a_stale_reading_is_carried_forward_and_named(town, ask):
    store_routes(town, NO_STOPS)
    read(town, "06:00", H1=9)
    worth = ask("10:00", H2=4)
    assert [worth["H1"][key] for key in ("is_stale", "bikes_read")] == [True, 9]
    assert (worth["H1"]["bikes"] <= 1, worth["W1"]["read_at"]) == (True, None)
    assert "old at 1 station" in worth["notes"][0]
    assert "a guess at 2 stations" in worth["notes"][1]


@pytest.mark.parametrize(
    "moment", [at("02:10"), at("23:50"), at("01:00", NEXT), at("03:00", DATE + dt.timedelta(7))]
)
def test_at_night_the_next_morning_counts_with_or_without_a_plan(town, ask, moment):
    store_routes(town, NO_STOPS)
    town.carriers.update(active=False)
    worth = ask(moment, H1=2, W1=8)
    assert (avoided(worth["H1"]), avoided(worth["W1"])) == pytest.approx((1, -1), 0.1)
    assert (worth["has_plan"], worth["demand_date"]) == (moment.date() == DATE, str(DATE))
    assert any("No plan is published" in note for note in worth["notes"]) != worth["has_plan"]


def test_a_day_without_a_plan_goes_by_its_kind(town, ask):
    home, work = town.stations.filter(code__in=["H1", "W1"]).order_by("code")
    for date in (DATE - dt.timedelta(3), DATE - dt.timedelta(4)):
        make_trips(work, home, at("05:10", date), 40, every_minutes=2)
    store_routes(town, NO_STOPS)
    town.carriers.update(active=False)
    friday, saturday = (ask(at("05:00", DATE + dt.timedelta(n)), H1=5) for n in (2, 3))
    assert avoided(saturday["H1"]) < -0.5 < avoided(friday["H1"])


def test_it_follows_the_day_as_the_last_replan_did(town, ask):
    store_routes(town, NO_STOPS)
    for minutes in range(0, 180, 10):  # nobody rides
        read(town, at("05:00") + dt.timedelta(minutes=minutes), H1=5, H2=5, W1=5, W2=5)
    usual = ask("08:00", H1=5, H2=5, W1=5, W2=5)
    store_forecast(load_followed_day(town, DATE, at("08:00")))
    revise(town.pk, Part.VERSIONS)
    assert avoided(ask("08:00")["H1"]) < avoided(usual["H1"]) - 0.1


def test_the_kind_that_riders_want_is_worth_more(town, ask):
    store_kinds(town)
    town.stations.get(code="H1").readings.create(at=at("06:50"), bikes=9, ebikes=0)
    home = ask("06:50")["H1"]
    assert avoided(home["electric"]) > avoided(home["classic"]) + 0.2
    assert (home["electric"]["one_fewer"], home["classic"]["bikes"]) == (None, 9)


def test_without_any_plan_it_says_what_to_do(town, dispatcher):
    response = dispatcher.get(WORTH)
    assert (response.status_code, "Make a plan" in response.json()["error"]["message"]) == (
        409,
        True,
    )


def test_only_the_latest_dates_keep_their_usual_demand(town, monkeypatch):
    plan_day(town, DATE, "greedy", Budget())
    later = DATE + dt.timedelta(3)
    kept = town.day_forecasts.exclude(usual=None).order_by("date").values_list("date", flat=True)
    store_forecast(load_day(town, later))
    assert list(kept.all()) == [DATE, later]
    monkeypatch.setattr(timezone, "now", lambda: at("04:00", later))
    store_forecast(load_day(town, later))
    assert list(kept.all()) == [later]


def test_a_poll_is_cheap_until_the_stock_or_the_minute_changes(
    town, dispatcher, monkeypatch, django_assert_max_num_queries
):
    store_routes(town)
    tag = dispatcher.get(WORTH)["ETag"]

    def poll():
        return dispatcher.get(WORTH, HTTP_IF_NONE_MATCH=tag)

    revise(town.pk, Part.NEWS)
    cache.clear()
    with django_assert_max_num_queries(5):
        assert poll().status_code == 304
    read(town, "04:00", H1=1)
    answer = poll()
    assert answer.status_code == 200
    tag = answer["ETag"]
    monkeypatch.setattr(timezone, "now", lambda: at("04:01"))
    assert poll().status_code == 200
    (only,) = dispatcher.get(WORTH, {"station": "H1"}).json()["stations"]
    assert only["bikes"] == 1


def test_the_web_process_needs_no_numba():
    program = (
        "import sys, django; django.setup(); import planning.api.worth; "
        "sys.exit(bool({'numba', 'sklearn'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, env=environment())

"""What dispatchers see and do in a system with two kinds of bike and a charging station."""

import csv
import io

import pytest
from django.contrib.auth.models import User
from prometheus_client.parser import text_string_to_metric_families

from planning.exports import as_csv, as_gpx
from planning.management.commands.plan import _itinerary
from planning.models import Plan, Stop
from stations.upkeep import record_counts
from tests.factories import make_station
from tests.planning.api.client import client_with_token
from tests.planning.days import at, report, stops, store_routes, truck
from tests.planning.pages.pages import BOARD, text_of
from tests.planning.pages.two_kinds import read_kinds, store_kinds


@pytest.fixture
def plan(town):
    return store_kinds(town)


def on_map(response):
    return {station["code"]: station for station in response.context["map"]["stations"]}


def states(response, kind):
    stations = on_map(response).items()
    return {code: each["kinds"][kind]["state"] for code, each in stations if "kinds" in each}


def new_stop(town, **fields):
    return {"station": "W2", "work": "pickup", "truck": truck(town, 2).pk} | fields


def test_the_map_tells_of_each_kind_and_of_charging(town, plan, dispatcher, set_time):
    make_station(town, "N", "New", 3, 3)
    set_time("05:02")
    read_kinds(town, "05:01", H1=(4, 0), H2=(5, 2), W1=(10, 10), W2=(0, None), N=(4, None))

    board = dispatcher.get(BOARD)

    assert states(board, "electric") == {"H1": "empty", "H2": "fine", "W1": "fine", "W2": "empty"}
    assert states(board, "classic") == {"H1": "fine", "H2": "fine", "W1": "empty", "W2": "empty"}
    assert on_map(board)["H2"]["kinds"]["classic"]["bikes"] == 3
    assert [code for code, each in on_map(board).items() if each.get("charges")] == ["H1"]
    assert "no e-bike at 2, no classic at 2" in text_of(board)
    assert "Kinds not known" in text_of(board)


def test_each_kind_is_foreseen_by_its_own_riders(town, plan, dispatcher, set_time):
    at_opening = dispatcher.get(BOARD)
    assert on_map(at_opening)["H2"]["kinds"]["electric"]["bikes"] == 2
    assert states(at_opening, "electric")["H1"] == "empty"

    set_time("07:00")
    read_kinds(town, "06:59", H1=(9, 2), H2=(9, 2), W1=(5, None))
    Stop.objects.update(state="skipped", finished_at=at("06:00"))
    board = dispatcher.get(BOARD)
    assert [states(board, "electric")[code] for code in ("H1", "H2")] == ["emptying", "fine"]
    untold = on_map(board)["W1"]["kinds"]
    assert (untold["electric"]["measured"], sum(k["bikes"] for k in untold.values())) == (False, 5)
    page = dispatcher.get(f"{BOARD}stations/{town.stations.get(code='W1').pk}/")
    assert "Bikes 5 measured at 06:59 about" in text_of(page)


def test_the_board_says_what_a_truck_carries_and_has_moved(town, plan, dispatcher, set_time):
    set_time("05:12")
    report(town, "done", "05:08", "a", bikes=5, electric=4, flat_moved=1)

    board = dispatcher.get(BOARD)

    page = text_of(board)
    assert "5 of 10 on board · 4 electric · 1 flat" in page
    assert "Moved 5 at 05:08 4 electric, 1 classic Flat moved 1" in page
    assert "Drop off 3: 2 electric, 1 classic" in page
    assert board.context["map"]["trucks"][0]["seen"].endswith("5 on board · 4 electric · 1 flat")
    paths = board.context["timeline"].strips[0].paths
    assert (paths["electric"].count("M"), paths["flat"].count("M")) == (2, 2)


def test_what_an_app_left_out_is_marked_as_an_estimate(town, plan, dispatcher, set_time):
    set_time("05:12")
    report(town, "done", "05:08", "a", bikes=5)
    Stop.objects.filter(key="a").update(electric_estimated=2, flat_estimated=1)
    assert "05:08 ≈ 2 electric, 3 classic Flat moved ≈ 1" in text_of(dispatcher.get(BOARD))


def test_the_stations_page_has_its_stock_by_kind(town, plan, dispatcher, set_time):
    set_time("05:30")
    for time, stock in {"05:00": (4, 0), "05:10": (5, None), "05:25": (7, 2)}.items():
        read_kinds(town, time, H1=stock)

    page = dispatcher.get(f"{BOARD}stations/{town.stations.get(code='H1').pk}/")

    assert "Home 1 Charging station" in text_of(page)
    assert "Bikes 7 measured at 05:25 2 electric, 5 classic" in text_of(page)
    lines = {mark.label: mark.path.count("M") for mark in page.context["stock_chart"].marks}
    assert (lines["Measured"], lines["E-bikes measured"]) == (1, 2)


def test_a_stop_is_added_with_its_kinds_and_flat_bikes(town, plan, dispatcher):
    dispatcher.post(f"{BOARD}stops/new/", new_stop(town, bikes=3, electric=0, pickup_flat=1))
    dispatcher.post(f"{BOARD}stops/new/", new_stop(town, station="H2", bikes=1))
    added = {(s.pickup, s.electric, s.pickup_flat) for s in stops(town, 2).values()}
    assert added == {(3, 0, 1), (1, None, 0)}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"bikes": 2, "electric": 3}, "Give no more than 2."),
        ({"electric": 0}, "Give bikes to move"),
        ({"dropoff_flat": 1}, "bikes do not charge there"),
        ({"station": "H1", "pickup_flat": 1}, "bikes charge there"),
    ],
)
def test_work_that_cannot_be_done_is_refused(town, plan, dispatcher, fields, words):
    assert words in text_of(dispatcher.post(f"{BOARD}stops/new/", new_stop(town, **fields)))
    assert Plan.objects.count() == 1


def test_a_stops_work_is_changed_once_and_changed_back(town, plan, dispatcher):
    url = f"{BOARD}stops/b/edit/"
    form = dispatcher.get(url).context["work_form"]
    shown = {field.name: field.value() for field in form if field.value() is not None}
    assert shown == {"work": "dropoff", "bikes": 3, "electric": 2, "dropoff_flat": 2}

    def send(**changes):
        return text_of(dispatcher.post(url, shown | changes | {"action": "work"}, follow=True))

    assert "drops off 4 electric and 0 classic with 3 and 2 on board" in send(bikes=4, electric=4)
    assert "Drop off 3 e-bikes" in send(electric=3, dropoff_flat="")
    changed = stops(town)["b"]
    assert (list(stops(town)), changed.pinned, changed.flat_after) == (["a", "b", "c"], True, 2)
    assert "Dock 2 flat bikes to charge Drop off 3: 2 electric, 1 classic" in send()
    assert Plan.objects.count() == 3


def test_other_kinds_are_a_change_between_versions(town, plan, dispatcher):
    dispatcher.post(f"{BOARD}stops/c/edit/", {"action": "pin"})
    Stop.objects.filter(route__plan=plan, key="a").update(electric=5)
    page = text_of(dispatcher.get(f"{BOARD}versions/"))
    assert "Other kinds Truck 1 05:00 Work 1 Pick up 5: 3 electric, 2 classic" in page
    assert "Pick up 5 e-bikes" in page


def test_files_paper_and_the_terminal_follow(plan, dispatcher):
    routes = list(plan.routes.all())
    row = next(csv.DictReader(io.StringIO(as_csv(plan, routes).decode("utf-8-sig"))))
    added = list(row)[list(row).index("skip_reason") + 1 :]
    assert {key: row[key] for key in added if row[key] not in ("", "0")} == {
        "electric": "3",
        "electric_after": "3",
        "pickup_flat": "2",
        "flat_after": "2",
    }
    assert b"Pick up 5: 3 electric, 2 classic" in as_gpx(plan, routes)
    paper = text_of(dispatcher.get(f"{BOARD}print/"))
    assert "Moved E-bikes Swapped Collected Flat moved" in paper
    assert "Take 2 flat bikes – 5 3 electric, 2 flat" in paper
    assert list(_itinerary(routes[0]))[2] == (
        "  05:00  pick up    5 load  5 ( 3 electric) + 2 flat  "
        "Work 1: 3 electric, 2 classic, take 2 flat bikes"
    )


def test_metrics_count_the_stations_without_a_kind(town, plan, set_time):
    set_time("04:30")
    read_kinds(town, "04:20", H2=(5, None))
    text = client_with_token(town, "viewer").get("/api/v1/systems/town/metrics/").text
    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    found = {each.labels.get("bike_kind"): each.value for each in samples if "_kind" in each.name}
    assert found == {None: 3, "electric": 1, "classic": 1}


@pytest.mark.parametrize("has_kinds", [True, False])
def test_only_such_a_system_sees_any_of_it(town, client, has_kinds):
    plan = store_kinds(town) if has_kinds else store_routes(town)
    admin = User.objects.create_superuser("admin")
    town.memberships.create(user=admin, role="manager")
    client.force_login(admin, "django.contrib.auth.backends.ModelBackend")
    station = f"stations/{town.stations.get(code='H1').pk}/"
    pages = [BOARD + page for page in ("", "print/", "stops/new/", "stops/a/edit/", station)]
    pages += ["/admin/planning/stop/"]
    for page in pages:
        words = text_of(client.get(page)).lower()
        assert any(word in words for word in ("e-bike", "electric", "flat")) == has_kinds, page
    itinerary = text_of(client.get(f"/admin/planning/plan/{plan.pk}/change/"))
    assert ("Load after E-bikes after Flat after" in itinerary) == has_kinds


def test_bikes_that_are_charging_are_not_marked_as_crews_work(town, plan, dispatcher, set_time):
    set_time("05:02")
    read_kinds(town, "05:01", H1=(4, 0), H2=(5, 2))
    charger, other = (town.stations.get(code=code) for code in ("H1", "H2"))
    record_counts(town, {s.pk: {"flat": 2} for s in (charger, other)}, at("05:01"), {})

    stations = on_map(dispatcher.get(BOARD))

    assert (stations["H1"]["unusable"], stations["H1"]["upkeep"]) == (0, "2 flat bikes charging")
    assert (stations["H2"]["unusable"], stations["H2"]["upkeep"]) == (2, "2 flat batteries")
    assert "2 flat bikes charging" in text_of(dispatcher.get(f"{BOARD}stations/{charger.pk}/"))

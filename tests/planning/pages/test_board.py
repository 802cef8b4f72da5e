import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ingest.models import Feed
from planning.jobs.notices import notify
from planning.models import Stop
from planning.pages.wording import why
from stations import clock
from stations.models import Break, Shift, StatusReading
from tests.factories import DATE, make_member, make_town
from tests.planned import plan_town
from tests.planning.days import at, read, report, store_routes, truck
from tests.planning.pages.pages import BOARD, states, text_of
from tests.remembering import remembered


def test_the_board_shows_the_itinerary_and_the_expected_failures(plan, dispatcher):
    text = text_of(dispatcher.get(BOARD, {"truck": truck(plan.system, 2).pk}))
    assert f"Failures expected with the plan {plan.expected_failures:.0f}" in text
    assert f"Without trucks {plan.expected_failures_without:.0f}" in text
    assert "06:00 1 Work 2 Pick up 5 · load after 5" in text
    assert "06:30 2 Home 2 Drop off 5 · load after 0 Likely empty by 07:" in text


def test_a_day_without_a_plan_offers_one_and_points_to_the_nearest(plan, log_in):
    query = {"date": DATE + dt.timedelta(2)}
    assert "Plan this day Plan of 11 Jun" in text_of(log_in("dispatcher").get(BOARD, query))
    assert "A dispatcher can plan it" in text_of(log_in("viewer").get(BOARD, query))


def test_a_plan_without_stops_says_why(town, dispatcher):
    store_routes(town, ((), ()))
    assert "No move pays" in text_of(dispatcher.get(BOARD))


def test_a_viewer_is_offered_no_changes(plan, log_in):
    viewers, dispatchers = (log_in(role).get(BOARD).text for role in ("viewer", "dispatcher"))
    assert "Home 1" in viewers
    assert ("data-dialog" in viewers, "data-dialog" in dispatchers) == (False, True)


def test_before_service_the_map_shows_what_would_happen_without_trucks(plan, dispatcher):
    found = states(dispatcher.get(BOARD))
    assert (found["H1"], found["W1"]) == ("emptying", "filling")


def test_a_day_under_way_lists_stations_in_trouble_with_their_next_visit(
    plan, dispatcher, set_time
):
    set_time("07:30")
    read(plan.system, "07:29", H1=0, H2=1, W1=10)
    read(plan.system, "07:29", is_open=False, W2=10)
    report(plan.system, "done", "05:36", "b", bikes=5)
    report(plan.system, "done", "06:36", "f", number=2, bikes=5)
    response = dispatcher.get(BOARD)
    assert states(response) == {"H1": "empty", "H2": "emptying", "W1": "full", "W2": "closed"}
    assert "Home 1 Empty · Truck 1 at 08:20" in text_of(response)


def test_without_readings_stock_is_estimated_from_riders_and_reports(plan, dispatcher, set_time):
    set_time("06:00")
    report(plan.system, "done", "05:06", "a", bikes=3)
    response = dispatcher.get(BOARD)
    work = next(s for s in response.context["map"]["stations"] if s["code"] == "W1")
    assert (work["bikes"], work["measured"]) == (2, False)
    assert "Stations now, estimated" in text_of(response)


def test_late_silent_and_skipping_trucks_need_attention(plan, dispatcher, set_time):
    set_time("06:15")
    report(plan.system, "skipped", "05:05", "a", reason="Road closed")
    text = text_of(dispatcher.get(BOARD))
    assert "Truck 1 is 45 min late Due at Home 1 at 05:30." in text
    assert "Truck 1 skipped Work 1 05:05 · Road closed" in text
    assert "No reports from 1 truck Nothing has been reported today by Truck 2." in text


def test_a_delay_is_passed_on_until_a_wait_absorbs_it(plan, dispatcher, set_time):
    set_time("06:00")
    read(plan.system, "06:00", H1=0)
    report(plan.system, "arrived", "06:00", "a")
    assert "Home 1 Empty · Truck 1 at 06:1" in text_of(dispatcher.get(BOARD))
    report(plan.system, "skipped", "06:00", "b", reason="Blocked")
    assert "Home 1 Empty · Truck 1 at 08:20" in text_of(dispatcher.get(BOARD))


def test_a_stale_feed_needs_attention_and_a_fresh_one_does_not(plan, dispatcher, set_time):
    Feed.objects.create(system=plan.system, url="https://feed.invalid/", status_at=at("03:58"))
    assert "feed is out of date" not in text_of(dispatcher.get(BOARD))
    set_time("04:58")
    assert "feed is out of date Its last status is 1 h old" in text_of(dispatcher.get(BOARD))


def test_a_failed_run_needs_attention_until_a_later_one_succeeds(plan, dispatcher):
    plan.system.runs.create(kind="replan", date=DATE, state="failed", error="Out of memory.")
    assert "The replan failed Out of memory." in text_of(dispatcher.get(BOARD))
    plan.system.runs.create(kind="replan", date=DATE, state="succeeded")
    assert "The replan failed" not in text_of(dispatcher.get(BOARD))


def test_a_notice_shows_until_it_is_dismissed(plan, dispatcher):
    notice = notify(plan.system, "A quick plan was made.")
    assert notice.text in text_of(dispatcher.get(BOARD))
    after = dispatcher.post(f"{BOARD}notices/{notice.pk}/dismiss/", follow=True)
    assert notice.text not in text_of(after)


def test_each_truck_has_a_sheet_with_its_breaks_in_place(town, dispatcher):
    shift = Shift.objects.create(carrier=truck(town), starts="05:00", ends="13:00")
    Break.objects.create(shift=shift, starts="06:00", ends="06:30")
    store_routes(town)
    response = dispatcher.get(f"{BOARD}print/")
    assert response.text.count('class="card sheet"') == 2
    assert "Drop off 5 – 0 06:00 Break until 06:30 08:00 Work 1" in text_of(response)


@pytest.mark.parametrize(
    ("stop", "words"),
    [
        (
            Stop(dropoff=9, saves=6.2, trouble_at=at("08:10").replace(tzinfo=dt.UTC)),
            "Likely empty by 08:10; 9 bikes save about 6 rentals",
        ),
        (Stop(pickup=1, saves=0.8), "1 freed dock saves about 1 return"),
        (Stop(dropoff=2, saves=0.3), "Lowers the risk of running empty"),
        (Stop(pickup=4, saves=-0.2), "Fetches bikes for later stops"),
    ],
)
def test_a_stop_says_why_it_is_there(stop, words):
    assert why(stop) == words


@remembered
def troubled_town(size):
    """A town at 09:00, with several versions, empty stations and each first stop blocked."""
    system = make_town(f"size-{size}", pairs=size, trucks=size)
    manager = make_member(system, "manager")
    plan_town(system)
    plan = plan_town(system)
    with clock.set_to(at("09:00")):
        for station in system.stations.all():
            StatusReading.objects.create(station=station, at=at("08:59"), bikes=0)
        for number, route in enumerate(plan.routes.all(), start=1):
            system.runs.create(kind="import", started_by=manager)
            report(system, "position", "08:00", number=number, lat=42, lon=-71)
            for stop in route.stops.all()[:1]:
                report(system, "skipped", "08:30", stop.key, number=number, reason="Blocked")
    return system


@pytest.mark.parametrize(
    "page",
    [
        "board/",
        "board/print/",
        "board/versions/",
        "board/stations/{station}/",
        "board/stops/new/",
        "driver/?truck={truck}",
        "runs/",
    ],
)
def test_queries_do_not_grow_with_stations_trucks_or_stops(db, log_in, set_time, page):
    counts, systems = [], [troubled_town(size) for size in (1, 4)]
    for system in systems:
        set_time("09:00")
        client = log_in("dispatcher", system)
        path = page.format(station=system.stations.first().pk, truck=truck(system).pk)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(f"/systems/{system.slug}/{path}").status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_the_solvers_notes_are_on_the_runs_page_only(town, plan, dispatcher, set_time):
    plan.run = town.runs.create(kind="plan", state="succeeded", result={"notes": ["By search."]})
    plan.notes = ["Stock is a guess.", "By search."]
    plan.save()

    for time in ("04:00", "05:02"):
        set_time(time)
        board = text_of(dispatcher.get(BOARD))
        assert "Stock is a guess." in board
        assert "By search." not in board
    assert "By search." in text_of(dispatcher.get(f"/systems/town/runs/{plan.run_id}/"))


def test_all_is_not_well_without_a_plan_or_without_live_status(
    town, dispatcher, set_time, monkeypatch
):
    set_time("05:02")
    assert "No plan is published Drivers have no route." in text_of(dispatcher.get(BOARD))

    store_routes(town)
    monkeypatch.setattr("planning.pages.attention._station_alerts", lambda *given: [])
    board = text_of(dispatcher.get(BOARD))
    assert "All is well" not in board
    assert "the stock is an estimate" in board

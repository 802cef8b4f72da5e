"""A dispatcher's day on the board."""

import pytest

from planning.models import Plan, Run
from stations.models import Carrier, Station
from tests.factories import make_member, schedule_for
from tests.planning.days import at, read, report, stops, store_routes
from tests.workers import PATIENCE_SECONDS, TEST_PROCESSES, running, wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
PATIENTLY = {"timeout": PATIENCE_SECONDS * 1000}


@pytest.fixture
def morning(town, clock):
    """07:05, with the early stops done and Home 2 run empty."""
    store_routes(town)
    schedule_for(town, replan_method="search", replan_time_limit=3)
    clock(at("07:05"))
    for key, time, number in (("a", "05:07", 1), ("b", "05:37", 1), ("e", "06:07", 2)):
        report(town, "done", time, key, number, bikes=5)
    report(town, "skipped", "06:31", "f", 2, reason="Road closed")
    read(town, "07:04", H1=9, H2=0, W1=1, W2=1)
    return town


def test_a_dispatcher_edits_the_plan_and_replans(morning, open_page, check_accessibility):
    page = open_page(make_member(morning, "dispatcher"))
    page.goto("/")
    itinerary, dialog = page.get_by_role("region", name="Itinerary"), page.get_by_role("dialog")

    # From the attention list by way of the map to a new stop, refused once.
    page.get_by_role("link", name="Home 2", exact=True).click()
    page.locator(".popup").get_by_role("link", name="Add a stop").click()
    expect(dialog.get_by_label("Station")).to_have_value("Home 2 (H2)")
    dialog.get_by_label("Truck").select_option(label="Truck 2")
    expect(dialog.get_by_label("Place in its route").locator("option")).to_have_count(1)
    dialog.get_by_label("Bikes").fill("50")
    dialog.get_by_role("button", name="Add the stop").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Truck 2", **PATIENTLY)
    check_accessibility(page)
    dialog.get_by_label("Bikes").fill("4")
    dialog.get_by_label("Bikes").press("Enter")
    expect(dialog).to_be_hidden(**PATIENTLY)
    expect(itinerary.locator(".stop.next")).to_contain_text("Drop off 4")
    expect(itinerary.locator(".stop.next")).to_contain_text("Pinned")
    added = list(stops(morning, 2))[-1]

    # Another truck's stop is removed, by keyboard.
    itinerary.get_by_label("Truck", exact=True).select_option(label="Truck 1")
    page.locator("#edit-d").press("Enter")
    dialog.get_by_role("button", name="Remove").press("Enter")
    expect(page.get_by_text("Removed Truck 1's")).to_be_visible()
    assert "d" not in stops(morning)

    page.get_by_role("button", name="Replan").click()
    expect(page.get_by_text("Waiting to start")).to_be_visible()
    with running("worker --queue plans", **TEST_PROCESSES | {"DRRP_SILENCE_SECONDS": 60}):
        expect(page.locator("#version-menu")).to_contain_text("Version 4", **PATIENTLY)
    assert Plan.objects.get(state="published").run == Run.objects.get(kind="replan")
    assert stops(morning, 2)[added].pinned

    page.locator("#version-menu").click()
    page.get_by_role("link", name="See what changed").click()
    expect(page.get_by_role("cell", name="Added", exact=True).first).to_be_visible()


def test_the_board_refreshes_itself_and_says_when_it_cannot(morning, open_page):
    page = open_page(make_member(morning, "viewer"), tolerate=["ERR_INTERNET_DISCONNECTED"])
    page.clock.install()
    page.goto("/")
    expect(page.locator(".truck-marker")).to_have_count(2)
    report(morning, "skipped", "07:05", "c", reason="Flat tyre")
    page.clock.fast_forward(15_000)
    expect(page.locator("#attention")).to_contain_text("Flat tyre")

    page.context.set_offline(True)
    page.clock.fast_forward(15_000)
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")


def test_a_refresh_under_way_leaves_a_menu_open(morning, open_page):
    page, held = open_page(make_member(morning, "dispatcher")), []
    page.clock.install()
    page.goto("/")
    page.route("**/board/**", lambda route: held.append(route), times=1)
    page.clock.fast_forward(15_000)
    wait_for(lambda: page.title() and held, "the refresh to set out")

    page.get_by_label("More for this truck").click()
    report(morning, "skipped", "07:05", "c", reason="Flat tyre")
    held[0].continue_()

    expect(page.locator("#attention")).to_contain_text("Flat tyre")
    expect(page.get_by_role("link", name="Send a message")).to_be_visible()


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
def test_every_page_is_accessible_and_keeps_names_as_text(
    morning, open_page, check_accessibility, phone
):
    name = '</script><img src="/x" id="injected">'
    Station.objects.filter(code__in=["H2", "W1"]).update(name=name)
    Carrier.objects.filter(name="Truck 1").update(name=name)
    history = [{"number": n, "seconds": n, "primal": n, "bound": 9 - n} for n in range(4)]
    run = morning.runs.create(kind="plan", state="failed", error=name, result={"history": history})
    page = open_page(make_member(morning, "manager"), phone=phone)

    page.goto("/")
    page.locator("#alerts [data-station]").first.click()
    expect(page.locator(".popup strong")).to_have_text(name)
    expect(page.locator(".truck-marker.chosen")).to_have_text(name)
    expect(page.locator(".leaflet-popup")).to_have_css("opacity", "1")  # it fades in
    check_accessibility(page)
    page.get_by_role("link", name="Station page").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    check_accessibility(page)

    paths = (
        "board/?date=2025-06-20",
        "board/print/",
        "board/versions/",
        "runs/",
        f"runs/{run.pk}/",
    )
    for path in paths:
        page.goto(f"/systems/town/{path}")
        expect(page.locator("#injected")).to_have_count(0)
        check_accessibility(page)

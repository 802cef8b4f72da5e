"""A driver's route, on a phone whose signal comes and goes."""

import pytest
from django.contrib.sessions.models import Session

from planning.engine.model.scope import Scope
from planning.models import Report
from planning.services.crews.messages import send_message
from planning.services.dispatch import edits
from planning.services.versions.storage import published_plan
from tests.browser.cargo_rules import check_cargo_rules
from tests.browser.phones import (
    EVERYTHING_IS_KEPT,
    expect_next,
    have_no_signal,
    open_phone,
    reported,
    tap,
    time_stopped,
    wait_for_sync,
)
from tests.browser.proxy import bad_gateway
from tests.factories import DATE, PASSWORD, make_member
from tests.planning.days import at, stops, store_routes, truck
from tests.workers import wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
ROUTE_CHANGES = """async (routes) => {
    const { routeChanges } = await import("/static/drrp/route-changes.js");
    const stop = (key) => ({ key, name: key.toLowerCase(), change: 5 });
    const changes = routeChanges(...routes.map((keys) => [...keys].map(stop)), new Set());
    const found = Object.entries(changes).filter(([, stops]) => stops.length);
    return Object.fromEntries(found.map(([kind, stops]) => [kind, stops.map((s) => s.key).join()]));
}"""


@pytest.fixture
def phone(town, clock, open_page):
    store_routes(town)
    clock(at("05:02"))
    return open_phone(open_page, make_member(town, "driver"))


def test_a_route_is_driven_with_a_spell_offline(phone, town, check_accessibility):
    expect_next(phone, "Work 1", "Pick up 5")
    navigate = phone.get_by_role("link", name="Navigate")
    assert "destination=42.0,-70.98" in navigate.get_attribute("href")
    expect(phone.get_by_role("button", name="Done")).to_be_in_viewport(ratio=1)
    check_accessibility(phone)
    tap(phone, "Arrived")
    tap(phone, "One bike fewer")
    with time_stopped(phone):
        tap(phone, "Done")
        expect_next(phone, "Home 1", "Drop off 4")  # before the server knows
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert reported() == [("arrived", "a", None, ""), ("done", "a", 4, "")]
    expect_next(phone, "Home 1", "Drop off 4")
    expect(phone.get_by_text("Your route has changed")).to_be_hidden()

    # Without signal the route goes on, even through a reload.
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    phone.context.set_offline(True)
    phone.context.route("**/reports/", have_no_signal)
    with bad_gateway():  # for a request that slips past both, as one at a reload can
        tap(phone, "One bike fewer")
        tap(phone, "Done")
        expect_next(phone, "Work 1", "Pick up 4")
        tap(phone, "Skip")
        check_accessibility(phone)
        tap(phone, "Nowhere to park")
        expect_next(phone, "Home 1", "Drop off 1")  # of 4: it has no more
        wait_for_sync(phone)
        phone.reload()
        expect_next(phone, "Home 1", "Drop off 1")
        expect(phone.get_by_text("No signal · 2 to send")).to_be_visible()
    assert len(reported()) == 2

    # The first report gets through but its answer does not, so the phone sends it again.
    answers = []

    def lose_the_answer(route):
        answers.append(route.fetch().status)
        route.abort("connectionreset")

    with phone.context.expect_event("requestfailed", lambda request: request.method == "POST"):
        phone.context.route("**/reports/", lose_the_answer, times=1)
        phone.context.unroute("**/reports/", have_no_signal)
        phone.context.set_offline(False)
    wait_for_sync(phone)
    expect(phone.get_by_text("Up to date")).to_be_visible()
    assert answers == [201]
    assert reported()[2:] == [("done", "b", 3, ""), ("skipped", "c", None, "Nowhere to park")]
    expect_next(phone, "Home 1", "Drop off 1")

    tap(phone, "Done")
    expect(phone.get_by_text("No stops left")).to_be_visible()
    wait_for_sync(phone)
    expect(phone.get_by_text("4 stops behind you")).to_be_visible()
    assert [stop.state for stop in stops(town).values()] == ["done", "done", "skipped", "done"]
    expect(phone.get_by_text("Your route has changed")).to_be_hidden()


def test_without_signal_the_phone_follows_its_cargo_by_the_servers_rules(phone, town):
    phone.context.route("**/reports/", have_no_signal)
    expect(phone.locator("#next [data-why]")).to_have_count(1)
    phone.locator("#bikes").fill("0")
    tap(phone, "Done")
    expect_next(phone, "Home 1", "No bikes to drop off")
    expect(phone.locator("#next [data-why]")).to_have_count(0)
    tap(phone, "Done")
    expect_next(phone, "Work 1", "Pick up 4")
    assert reported() == []
    phone.context.unroute("**/reports/", have_no_signal)
    wait_for_sync(phone)
    expect(phone.get_by_text("2 stops behind you")).to_be_visible()
    assert reported() == [("done", "a", 0, ""), ("done", "b", 0, "")]

    check_cargo_rules(phone, Scope.UPKEEP)


def test_a_slip_of_the_thumb_is_undone_before_anything_is_sent(phone):
    with time_stopped(phone):
        tap(phone, "Done")
        tap(phone, "Undo")
    expect_next(phone, "Work 1", "Pick up 5")
    with phone.expect_response("**/driver/"):
        wait_for_sync(phone)
    assert reported() == []


def test_a_changed_route_is_plain_to_see_until_it_is_acknowledged(phone, town):
    plan = edits.remove_stop(published_plan(town, DATE), "d", None)
    home = town.stations.get(code="H2")
    edits.add_stop(plan, truck(town), home, dropoff=2, after_key="c", user=None)
    wait_for_sync(phone)
    expect(phone.get_by_role("alert")).to_contain_text("Added: Home 2 Removed: Home 1")
    phone.reload()
    new_stop = phone.get_by_role("listitem").filter(has_text="Home 2")
    expect(new_stop.get_by_text("New")).to_be_visible()
    tap(phone, "Got it")
    expect(phone.get_by_role("alert")).to_have_count(0)
    expect(new_stop.get_by_text("New")).to_be_hidden()


def test_reports_outlast_a_login_that_has_ended(phone):
    Session.objects.all().delete()
    tap(phone, "Done")
    wait_for_sync(phone)
    phone.get_by_role("link", name="Log in again").tap()
    phone.get_by_label("Username").fill("town-driver")
    phone.get_by_label("Password").fill(PASSWORD)
    phone.get_by_label("Password").press("Enter")
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert reported() == [("done", "a", 5, "")]


def test_the_position_is_sent_once_the_driver_shares_it(phone):
    phone.context.grant_permissions(["geolocation"])
    phone.context.set_geolocation({"latitude": 42.01, "longitude": -71.02})
    with phone.expect_response("**/reports/"):
        phone.get_by_label("Share the truck's position").check()
    assert list(Report.objects.values_list("lat", "lon")) == [(42.01, -71.02)]


def test_messages_and_the_route_outlast_a_server_that_is_down(phone, town, check_accessibility):
    send_message(truck(town), "Use the north gate")
    wait_for_sync(phone)
    expect(phone.get_by_role("alert")).to_contain_text("Use the north gate")
    phone.get_by_text("Settings of this phone").tap()
    phone.get_by_label("Navigation app").select_option("Waze")
    check_accessibility(phone)
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")

    with bad_gateway():
        phone.reload()
        expect_next(phone, "Work 1", "Pick up 5")
        tap(phone, "Reply")
        phone.get_by_label("Write to the dispatcher").fill("Which gate?")
        tap(phone, "Send")
        expect(phone.get_by_role("log")).to_contain_text("Which gate? Waiting to be sent")
        check_accessibility(phone)
        tap(phone, "Close")
        expect(phone.get_by_text("No signal · 2 to send")).to_be_visible()
        expect(phone.get_by_role("alert")).to_have_count(0)

    wait_for_sync(phone)
    expect(phone.get_by_text("Up to date")).to_be_visible()
    said = [(m.sender, m.text, bool(m.read_at)) for m in truck(town).messages.all()]
    assert said == [("dispatch", "Use the north gate", True), ("crew", "Which gate?", False)]
    assert "waze.com" in phone.get_by_role("link", name="Navigate").get_attribute("href")

    phone.get_by_text("Settings of this phone").tap()
    tap(phone, "Français")
    expect_next(phone, "Prendre 5", "Arrêt 1 sur 4")
    manifest = phone.context.new_cdp_session(phone).send("Page.getAppManifest")
    assert manifest["errors"] == []
    assert manifest["manifest"]["startUrl"] == phone.url


def test_only_changes_to_the_next_few_stops_are_news(phone):
    def changes(before, after):
        """Stops are letters. A capital is the same work at the same station, under another key."""
        return phone.evaluate(ROUTE_CHANGES, [before, after])

    assert changes("abcdefgh", "abcdxyz") == {}
    assert changes("abcdef", "aBCdef") == {}
    assert changes("abcdef", "acdef") == {"removed": "b"}
    assert changes("abcdef", "abxcdef") == {"added": "x"}
    assert changes("abcdef", "bacdef") == {"next": "b"}

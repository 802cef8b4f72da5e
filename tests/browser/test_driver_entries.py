"""What a driver has entered on the phone is kept, counts once, and can be put right."""

import pytest

from planning.models import Message, Report
from planning.services.crews.messages import send_message
from planning.services.dispatch import edits
from planning.services.versions.storage import published_plan
from stations.models import Membership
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
from tests.factories import DATE, make_member
from tests.planning.days import at, report, stops, store_routes, truck
from tests.planning.mixed import make_mixed, store_tasks
from tests.workers import wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
SAFARI_15 = """
    delete AbortSignal.any; delete AbortSignal.timeout; delete Crypto.prototype.randomUUID;
    delete window.structuredClone; delete Object.hasOwn; delete HTMLElement.prototype.inert;
    delete Array.prototype.findLast; delete HTMLFormElement.prototype.requestSubmit;
    delete Navigator.prototype.userActivation; delete Array.prototype.at;
    delete SubmitEvent.prototype.submitter;
    for (const name of ["showModal", "close", "open"]) delete HTMLDialogElement.prototype[name];"""
# Moves the page so that a button lies where a thumb finds it, at the foot of the screen.
TO_THE_FOOT = "(button) => scrollBy(0, button.getBoundingClientRect().bottom - innerHeight + 16)"


@pytest.fixture
def driver(town, clock):
    clock(at("05:02"))
    return make_member(town, "driver")


@pytest.fixture
def phone(town, driver, open_page):
    store_routes(town)
    return open_phone(open_page, driver)


def tap_twice(page, name):
    button = page.get_by_role("button", name=name, exact=True)
    button.tap(trial=True)
    button.evaluate(TO_THE_FOOT)
    box = button.bounding_box()
    for _tap in range(2):
        page.touchscreen.tap(box["x"] + box["width"] - 30, box["y"] + box["height"] / 2)


def expect_no_news(page):
    expect(page.get_by_text("Your route has changed")).to_be_hidden()


def test_a_double_tap_counts_once(town, driver, open_page):
    store_tasks(make_mixed(town))
    phone = open_phone(open_page, driver, viewport={"width": 390, "height": 660})
    with time_stopped(phone):
        tap_twice(phone, "Done")
        expect_next(phone, "Home 1")
        tap(phone, "Broken bike")
        tap_twice(phone, "Report")
        expect(phone.get_by_text("Broken bike reported")).to_be_visible()
    tap_twice(phone, "Skip")
    tap(phone, "Keep the stop")
    tap(phone, "Messages")
    tap_twice(phone, "Yes")
    wait_for_sync(phone)
    expect(phone.get_by_text("Up to date")).to_be_visible()
    assert reported() == [("done", "a", 4, ""), ("broken", "", 1, "")]
    assert [message.text for message in Message.objects.all()] == ["Yes"]


def test_counts_outlast_a_refresh_a_reload_and_undo(phone, town):
    bikes = phone.locator("#bikes")
    bikes.fill("2")
    report(town, "position", "05:01", load=6)  # so that the server cuts the stop to 4
    wait_for_sync(phone)
    expect_next(phone, "Pick up 4")
    expect(bikes).to_have_value("2")
    tap(phone, "One bike fewer")
    phone.reload()
    expect(phone.get_by_label("bike really moved")).to_have_value("1")
    with time_stopped(phone):
        tap(phone, "Done")
        tap(phone, "Undo")
    expect_next(phone, "Work 1")
    expect(bikes).to_have_value("1")
    expect_no_news(phone)


def test_done_is_sent_as_the_driver_leaves_and_logging_out_takes_the_route(phone):
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    phone.evaluate("navigate.addEventListener('click', (event) => event.preventDefault())")
    with time_stopped(phone):
        tap(phone, "Done")
        phone.get_by_role("link", name="Navigate").tap()
        wait_for(lambda: reported() == [("done", "a", 5, "")], "the report")
    with time_stopped(phone):
        tap(phone, "Done")
        phone.goto("about:blank")
        wait_for(lambda: reported()[1:] == [("done", "b", 5, "")], "the report", 30)
    phone.goto("/")
    with time_stopped(phone):
        tap(phone, "Done")
        phone.get_by_text("town-driver").tap()
        tap(phone, "Log out")
        expect(phone.get_by_label("Username")).to_be_visible()
    assert reported()[2:] == [("done", "c", 4, "")]

    is_kept = "caches.match('/systems/town/driver/', {ignoreVary: true}).then(Boolean)"
    wait_for(lambda: not phone.evaluate(is_kept), "the route to go", 30)
    assert "Work 1" not in phone.evaluate("JSON.stringify(localStorage)")
    with bad_gateway():
        phone.goto("/systems/town/driver/")
        expect(phone.get_by_role("heading")).to_have_text("502 Bad Gateway")


def test_the_sites_root_opens_the_route_without_a_server(phone):
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    with bad_gateway():
        phone.goto("/")
        expect_next(phone, "Work 1", "Pick up 5")
        phone.get_by_text("town-driver").tap()
        tap(phone, "Log out")
        expect(phone.get_by_role("alert")).to_contain_text("You are still logged in")


def test_a_wrong_done_is_corrected_afterwards(phone, town, check_accessibility):
    tap(phone, "Done")
    wait_for_sync(phone)
    phone.get_by_text("1 stop behind you").tap()
    phone.context.route("**/reports/", have_no_signal)
    tap(phone, "Correct Work 1")
    check_accessibility(phone)
    phone.get_by_role("dialog").get_by_role("spinbutton").fill("3")
    tap(phone, "Save")
    expect_next(phone, "Home 1", "Drop off 3")
    phone.context.unroute("**/reports/", have_no_signal)
    wait_for_sync(phone)
    expect(phone.get_by_text("Moved 3 at")).to_be_visible()

    tap(phone, "Correct a stop")
    tap(phone, "It is still to do")
    expect_next(phone, "Work 1", "Pick up 5")
    expect(phone.locator("#behind")).to_have_count(0)
    expect(phone.get_by_text("0 on board")).to_be_visible()
    expect_no_news(phone)
    assert stops(town)["a"].state == "planned"


def test_a_load_corrected_at_a_stop_is_not_counted_again(phone, town):
    tap(phone, "Correct the load")
    phone.locator("#on-board-load").fill("5")
    tap(phone, "Save")
    tap(phone, "Done")
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert stops(town)["a"].load_after == 5

    # The driver's own word beats the guess.
    tap(phone, "Arrived")
    tap(phone, "Correct the load")
    phone.locator("#on-board-load").fill("2")
    expect(phone.get_by_label("After the work at Home 1")).to_be_checked()
    phone.get_by_label("Before the work at Home 1").check()
    tap(phone, "Save")
    expect_next(phone, "Drop off 2")
    tap(phone, "Done")
    wait_for_sync(phone)
    expect(phone.get_by_text("2 stops behind you")).to_be_visible()
    assert (stops(town)["b"].moved, stops(town)["b"].load_after) == (2, 0)


def test_a_driver_who_is_moved_gets_the_new_route_and_loses_no_report(phone, town):
    Membership.objects.filter(role="driver").update(carrier=truck(town, 2))
    tap(phone, "Done")
    wait_for_sync(phone)
    expect(phone.get_by_role("heading", level=1)).to_have_text("Truck 2")
    expect(phone.get_by_role("alert")).to_contain_text("You now drive Truck 2")
    tap(phone, "Done")
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert (stops(town)["a"].state, stops(town, 2)["e"].state) == ("done", "done")

    Membership.objects.update(role="viewer", carrier=None)
    wait_for_sync(phone)
    expect(phone.get_by_text("Your login no longer opens this page")).to_be_visible()


def test_a_refused_report_is_kept_and_holds_up_no_other(phone, town, check_accessibility):
    phone.context.route("**/reports/", have_no_signal)
    tap(phone, "Done")
    tap(phone, "One bike fewer")
    tap(phone, "Done")
    # As the last release stored one.
    said = {"id": "1-2", "at": at("05:03").isoformat(), "kind": "broken", "station": "H2"}
    key = f"drrp:report:/api/v1/systems/town/carriers/{truck(town).pk}/reports/:1-2"
    store = "([key, report]) => localStorage.setItem(key, JSON.stringify({report, heldUntil: 0}))"
    phone.evaluate(store, [key, said])
    town.carriers.update(capacity=4)
    phone.context.unroute("**/reports/", have_no_signal)
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    phone.reload()
    expect(phone.locator("#refused")).to_contain_text("Done: Work 1 Truck 1 holds 4 bikes")
    check_accessibility(phone)
    tap(phone, "Correct")
    phone.get_by_role("dialog").get_by_role("spinbutton").fill("4")
    tap(phone, "Save")
    expect(phone.get_by_text("2 stops behind you")).to_be_visible()
    expect(phone.locator("#refused")).to_be_hidden()
    assert Report.objects.count() == 3


def test_a_count_that_the_phone_has_cut_is_no_change_of_route(phone, town):
    phone.context.route("**/reports/", have_no_signal)
    phone.locator("#bikes").fill("1")
    tap(phone, "Done")
    expect_next(phone, "Drop off 1")
    phone.context.unroute("**/reports/", have_no_signal)
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    expect_no_news(phone)
    edits.pin_stop(published_plan(town, DATE), "d", None)
    send_message(truck(town), "Pinned one")
    wait_for_sync(phone)
    expect(phone.get_by_role("alert")).to_have_count(1)
    expect_no_news(phone)


def test_a_new_message_is_in_view_and_a_quick_reply_is_in_each_readers_language(
    town, driver, open_page
):
    store_routes(town)
    phone = open_phone(open_page, driver, locale="fr", viewport={"width": 390, "height": 560})
    phone.evaluate("scrollTo(0, document.body.scrollHeight)")
    send_message(truck(town), "North gate?")
    wait_for_sync(phone)
    expect(phone.locator("#unread").get_by_text("North gate?")).to_be_in_viewport(ratio=1)
    tap(phone, "Répondre")
    tap(phone, "Appelez-moi")
    expect(phone.locator("#sent-messages .own")).to_contain_text("Appelez-moi")
    assert Message.objects.get(sender="crew").text == "Please call me"
    tap(phone, "Fermer")
    for count, words in [("0", "vélo réellement déplacé"), ("2", "vélos réellement déplacés")]:
        phone.locator("#bikes").fill(count)
        expect(phone.locator("#counters label")).to_have_text(words)


def test_the_page_works_with_what_safari_15_has(town, driver, open_page):
    store_routes(town)
    phone = open_phone(open_page, driver, SAFARI_15)
    expect(phone.get_by_text("only while this page is on the screen")).to_be_visible()
    tap(phone, "Skip")
    tap(phone, "Running late")
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    tap(phone, "Correct a stop")
    tap(phone, "It is still to do")
    expect(phone.locator("#behind")).to_have_count(0)
    expect(phone.get_by_text("Up to date")).to_be_visible()

"""Double clicks, reloads, the back button and stale pages, in a real browser."""

import time

import pytest

from planning.jobs.notices import notify
from planning.services.dispatch import edits
from stations.models import System
from tests.factories import make_member
from tests.planning.days import at, store_routes

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)


def double_click(page, button):
    """Clicks again after the server has answered, and before the browser has heard of it."""
    held = []

    def hold_the_first(route):
        if route.request.method == "POST" and not held:
            held.append(route.fetch(max_redirects=0))
        else:
            route.fallback()

    page.route("**/*", hold_the_first)
    button.scroll_into_view_if_needed()
    box = button.bounding_box()
    page.mouse.move(box["x"] + 9, box["y"] + 9)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        while not held:
            time.sleep(0.05)
            page.context.cookies()  # lets Playwright run the handler


def test_a_managers_forms_count_once(town, open_page):
    page = open_page(make_member(town, "manager"))
    page.goto("/systems/town/contract/rules/new/")
    page.get_by_role("radio").first.check()
    page.get_by_label("Fine for an hour").fill("10")
    save = page.get_by_role("button", name="Save")

    double_click(page, save)
    expect(page.get_by_text("The rule is saved")).to_have_count(1)
    assert town.contract_rules.count() == 1

    # Coming back to the form and sending it is meant.
    page.go_back()
    expect(page.get_by_label("Fine for an hour")).to_have_value("10")
    save.click()
    expect(page.get_by_text("The rule is saved")).to_have_count(1)
    assert town.contract_rules.count() == 2

    page.goto("/systems/town/staff/tokens/")
    page.get_by_label("What it is for").fill("Depot screen")
    page.get_by_label("What it is for").press("Enter")
    secret = page.get_by_label("Token", exact=True).input_value()
    page.reload()
    assert page.get_by_label("Token", exact=True).input_value() == secret
    assert town.tokens.count() == 1


def test_a_stale_settings_page_keeps_the_speed(town, open_page):
    page = open_page(make_member(town, "manager"))
    page.goto("/systems/town/settings/")
    System.objects.update(distance_unit="mi")
    page.get_by_label("Name", exact=True).fill("Port")

    page.get_by_role("button", name="Save the settings").click()
    assert System.objects.get().speed_kmh == 20
    expect(page.get_by_role("alert").first).to_contain_text("is now “Miles”")
    page.get_by_role("button", name="Save the settings").click()

    expect(page.get_by_text("Saved the settings")).to_be_visible()
    assert System.objects.values_list("name", "speed_kmh").get() == ("Port", 20)


def test_the_boards_buttons_count_once_for_each_use(town, open_page, clock):
    store_routes(town)
    clock(at("05:02"))
    for text in ("First notice", "Second notice"):
        notify(town, text)
    page = open_page(make_member(town, "dispatcher"))
    page.goto("/systems/town/board/")

    # The first half of a double click is answered so soon that the next button has moved up.
    dismiss = page.get_by_role("button", name="Dismiss")
    dismiss.first.hover()
    page.mouse.down()
    page.mouse.up()
    expect(dismiss).to_have_count(1)
    dismiss.hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)

    # A truck is taken out, put back by a colleague, and taken out again from the same page.
    page.on("dialog", lambda question: question.accept())
    truck = town.carriers.first()
    for _ in range(2):
        page.locator("#itinerary .menu summary").first.click()
        page.get_by_role("button", name="Take out").click()
        expect(page.locator("#itinerary [name=back]")).to_be_attached()
        edits.put_back(town.plans.get(state="published"), truck, None)
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        expect(page.locator("#itinerary [name=back]")).to_have_count(0)
    assert town.notices.filter(dismissed_at=None, text__endswith=" notice").count() == 1

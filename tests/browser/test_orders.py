"""A dispatcher's orders and their undoing, on the board and on a driver's phone."""

import datetime as dt

import pytest

from planning.models import Closure, District
from planning.services.dispatch import edits, orders
from stations import clock
from tests.factories import DATE, make_member
from tests.planning.days import at, report, store_routes, truck

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
HOMES = [[41.99, -71.005], [42.02, -71.005], [42.02, -70.995], [41.99, -70.995]]


@pytest.fixture(autouse=True)
def _at_ten_past_five():
    with clock.set_to(at("05:10")):
        yield


@pytest.fixture
def board(town, open_page):
    return open_page(make_member(town, "dispatcher"))


def open_dialog(board, name):
    board.goto("/systems/town/board/")
    board.locator("#truck-menu").click()
    board.get_by_role("link", name=name).click()
    return board.get_by_role("dialog")


def test_a_lifted_ban_leaves_no_trace(town, board, open_page):
    edits.pin_stop(store_routes(town), "b", None)
    report(town, "done", "05:07", "a")
    home = town.stations.get(code="H1")
    orders.give(
        Closure(system=town, station=home, starts_at=at("05:10"), ends_at=at("07:00")), None
    )
    phone = open_page(make_member(town, "driver"), phone=True)
    phone.goto("/systems/town/driver/")
    expect(phone.locator("main")).to_contain_text("Do not go to Home 1")

    board.goto("/systems/town/board/")
    board.get_by_role("link", name="A pinned stop is suspended").click()
    expect(board.get_by_role("dialog")).to_contain_text("No trucks may go there until 07:00")
    board.keyboard.press("Escape")
    board.goto("/systems/town/board/orders/")
    board.get_by_role("button", name="Lift").click()
    expect(board.get_by_text("Lifted.")).to_be_visible()

    board.goto("/systems/town/board/")
    expect(board.locator("#stop-b")).to_be_visible()
    expect(board.get_by_text("A pinned stop is suspended")).to_have_count(0)
    phone.reload()
    expect(phone.locator("main")).to_contain_text("Home 1")
    expect(phone.locator("main")).not_to_contain_text("Do not go")


def test_the_district_dialog_keeps_a_drawn_district(town, board):
    store_routes(town)
    orders.keep_to_district(truck(town), None, area=HOMES)

    dialog = open_dialog(board, "Keep to a district")
    expect(dialog.locator("option:checked")).to_have_text("The area that is outlined on the map")
    dialog.get_by_role("button", name="Save the district").click()
    expect(dialog).to_be_hidden()
    assert District.objects.get().area == HOMES

    dialog = open_dialog(board, "Keep to a district")
    dialog.get_by_label("Keep it to").select_option(label="Anywhere")
    dialog.get_by_role("button", name="Save the district").click()
    expect(dialog).to_be_hidden()
    assert not District.objects.exists()


def test_the_shift_dialog_follows_the_truck_and_questions_a_long_night(town, board):
    truck(town, 2).shifts.create(starts="06:00", ends="14:00")
    store_routes(town)
    dialog = open_dialog(board, "Change this day's shift")
    save = dialog.get_by_role("button", name="Change the shift")

    dialog.get_by_label("Truck").select_option(label="Truck 2")
    expect(dialog.get_by_label("Ends")).to_have_value("14:00")
    dialog.get_by_label("Starts").fill("14:00")
    dialog.get_by_label("Ends").fill("10:00")
    save.click()
    expect(dialog).to_contain_text("That is 20 hours")
    assert board.url.endswith("/board/")  # which is what a refresh or a reload fetches
    dialog.get_by_label("Yes, it ends on the next day").check()
    save.click()
    expect(dialog).to_contain_text("would be booked twice")

    dialog.locator("[name=ends]").fill("22:00")
    save.click()
    expect(dialog).to_be_hidden()
    assert truck(town, 2).shifts.get(date=DATE).ends == dt.time(22)

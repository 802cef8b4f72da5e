"""A shift of swaps, collections and a call at the depot, on a phone and then on the board."""

import pytest

from planning.models import Report
from tests.browser.phones import NO_SIGNAL, expect_next, tap, wait_for_sync
from tests.factories import make_member
from tests.planning.days import at
from tests.planning.mixed import make_mixed, store_tasks

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)


def test_a_driver_works_a_mixed_shift(town, clock, open_page, check_accessibility):
    clock(at("05:02"))
    store_tasks(make_mixed(town))
    phone = open_page(make_member(town, "driver"), phone=True, tolerate=NO_SIGNAL)
    phone.clock.install(time=at("05:02"))
    phone.goto("/")
    on_board = phone.locator(".driver-head")

    expect(phone.locator("#next .work")).to_have_text(
        ["Swap 3 batteries", "Pick up 4", "Collect 2 broken bikes"]
    )
    expect(phone.get_by_role("button", name="Done")).to_be_in_viewport(ratio=1)
    check_accessibility(phone)
    phone.context.set_offline(True)
    tap(phone, "One battery fewer")
    tap(phone, "One broken bike fewer")
    tap(phone, "Done")
    expect_next(phone, "Home 1", "Swap 2 batteries")
    expect(on_board).to_contain_text("Broken: 1 Batteries: 6")
    expect(phone.get_by_role("button", name="One bike more")).to_be_hidden()

    tap(phone, "Correct the load")
    tap(phone, "One charged battery less")
    tap(phone, "Save")
    tap(phone, "Broken bike")
    phone.get_by_role("radio", name="Work 1").tap()
    tap(phone, "Report")
    tap(phone, "I did other work too")
    tap(phone, "One broken bike more")
    tap(phone, "Done")
    expect_next(phone, "Depot", "Unload broken bikes", "Take on batteries", "Pick up 3")
    expect(on_board).to_contain_text("Broken: 2 Batteries: 3")
    tap(phone, "Done")
    expect(on_board).to_contain_text("7 on board")
    expect(on_board).to_contain_text("Broken: 0 Batteries: 8")

    phone.context.set_offline(False)
    wait_for_sync(phone)
    expect(phone.get_by_text("3 stops behind you")).to_be_visible()
    expect(on_board).to_contain_text("Broken: 0 Batteries: 8")
    said = ("kind", "station__code", "bikes", "swapped", "collected", "batteries")
    assert list(Report.objects.order_by("at").values_list(*said)) == [
        ("done", None, 4, 2, 1, None),
        ("position", None, None, None, None, 5),
        ("broken", "W1", 1, None, None, None),
        ("done", None, 0, 2, 1, None),
        ("done", None, 3, 0, 0, None),
    ]

    board = open_page(make_member(town, "dispatcher"))
    board.goto("/")
    expect(board.get_by_text("Swapped 2").first).to_be_visible()
    board.get_by_role("combobox", name="Find a station").fill("Work 1 (W1)")
    expect(board.locator(".popup")).to_contain_text("1 broken bike")
    board.locator(".popup").get_by_role("link", name="Add a stop").click()
    board.get_by_label("Broken bikes to collect").fill("1")
    board.get_by_role("button", name="Add the stop").click()
    expect(board.get_by_text("Collect 1 broken bike", exact=True)).to_be_visible()

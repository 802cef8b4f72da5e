import pytest

from tests.factories import make_member
from tests.planning.days import at
from tests.planning.pages.two_kinds import read_kinds, store_kinds

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)


def test_the_map_keeps_to_one_kind_of_bike(town, clock, open_page, check_accessibility):
    clock(at("05:02"))
    store_kinds(town)
    read_kinds(town, "05:01", H1=(4, 0), H2=(5, 2), W1=(6, 4), W2=(3, 3))
    board = open_page(make_member(town, "dispatcher"))
    board.goto("/")
    key, popup = board.locator("#map-key"), board.locator(".popup").last

    board.get_by_role("combobox", name="Find a station").fill("Home 1 (H1)")
    expect(popup).to_contain_text("4 bikes, 10 docks 0 electric, 4 classic")
    expect(popup.get_by_text("E-bikes charge here")).to_be_visible()
    board.get_by_label("Kind of bike").select_option("E-bikes")
    expect(popup).to_contain_text("0 e-bikes, 10 docks Of 4 bikes in all No e-bike")
    expect(key.get_by_text("No e-bike (1)")).to_be_visible()
    expect(key.get_by_text("Filling")).to_be_hidden()
    check_accessibility(board)

    read_kinds(town, "05:01:30", H2=(3, 0))
    board.locator(".strip-row", has_text="Truck 2").click()
    expect(key.get_by_text("No e-bike (2)")).to_be_visible()
    board.reload()
    expect(key.get_by_text("No e-bike (2)")).to_be_visible()
    board.get_by_label("Kind of bike").select_option("Both kinds")
    expect(key.get_by_text("Filling")).to_be_visible()
    expect(key.get_by_text("No e-bike (2)")).to_be_hidden()

"""One morning on which much goes wrong, on the board and on a driver's phone."""

import pytest

from planning.engine.model.budget import Budget
from planning.services.replanning import replan
from planning.services.versions.storage import published_plan
from stations import clock
from tests.browser.phones import EVERYTHING_IS_KEPT, expect_next, tap, wait_for_sync
from tests.browser.proxy import bad_gateway
from tests.factories import DATE, make_member, make_station
from tests.planning.days import at, reason_to_replan, stops, store_routes
from tests.workers import wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
ROUTES = (
    (("a", "W1", "05:05", 5), ("b", "W2", "05:20", 4), ("c", "H1", "05:40", -4)),
    (("d", "W2", "05:45", 3), ("e", "H2", "07:30", -3)),
)


def tell(board, station, tab, **fields):
    board.get_by_label("Find a station").fill(station)
    expect(board.locator(".popup")).to_have_count(1)  # the last station's fades out
    board.get_by_role("link", name="Tell the planner").click()
    dialog = board.get_by_role("dialog")
    dialog.get_by_role("link", name=tab, exact=True).click()
    expect(dialog.locator("[aria-current]")).to_have_text(tab)
    expect(board.locator(".htmx-settling")).to_have_count(0)  # which ends by moving the focus
    for name, value in fields.items():
        dialog.locator(f"[name={name}]").fill(value)
    dialog.locator("form[action] button").click()


def draw_around(board, station):
    """Finding a station puts it in the middle of the map."""
    board.get_by_label("Find a station").fill(station)
    board.get_by_role("button", name="Close an area").click()
    box = board.locator("#map").bounding_box()
    for right, down in ((-18, -18), (18, -18), (18, 18), (-18, 18)):
        position = {"x": box["width"] / 2 + right, "y": box["height"] / 2 + down}
        board.locator("#map").click(position=position)
    board.get_by_role("button", name="Finish").click()


def visits(town, code, by):
    planned = (s for route in published_plan(town, DATE).routes.all() for s in route.stops.all())
    found = (stop for stop in planned if stop.station.code == code and stop.arrival <= at(by))
    return sorted(found, key=lambda stop: stop.arrival)


def stock_left_by_crews(town, code, by):
    """The stock that the stops leave if nobody rides. A crew stops at the target."""
    bikes = town.stations.get(code=code).bikes
    for stop in visits(town, code, by):
        wanted = -stop.load_change if stop.target is None else stop.target - bikes
        bikes += min(max(wanted, -stop.pickup), stop.dropoff)
    return bikes


@pytest.fixture(autouse=True)
def _at_two_past_five():
    """The server's time stands still, so that the replan gets one problem at any speed."""
    with clock.set_to(at("05:02")):
        yield


def test_a_day_that_goes_wrong(town, open_page, check_accessibility):
    make_station(town, "S", "Stadium", 3, 1, docks=20, bikes=0)
    make_station(town, "M", "Market", -2, 1, bikes=1)
    store_routes(town, ROUTES)
    board = open_page(make_member(town, "dispatcher"), tolerate=["of 502"])
    phone = open_page(make_member(town, "driver"), phone=True, tolerate=["of 502"])
    phone.clock.install(time=at("05:02"))
    for page in (board, phone):
        page.goto("/")
    alerts = board.locator("#attention")
    expect_next(phone, "Work 1")

    # Road works close the area that the driver is heading for.
    draw_around(board, "Work 1 (W1)")
    board.get_by_label("Why").fill("Road works")
    check_accessibility(board)
    board.get_by_role("button", name="Tell the planner").click()
    expect(alerts).to_contain_text("No trucks in an area")
    tell(board, "Work 2 (W2)", "Note", note="Park in the yard")
    expect(board.get_by_text("The note for Work 2 is saved.")).to_be_visible()
    wait_for_sync(phone)
    expect(phone.get_by_text("Do not go to Work 1: Road works").first).to_be_visible()
    expect_next(phone, "Work 2", "Park in the yard")

    # The next road is blocked too, so the other truck is kept away until the ban is lifted.
    tap(phone, "Skip")
    tap(phone, "Road or station blocked")
    wait_for_sync(phone)
    wait_for(lambda: "d" not in stops(town, 2), "the other truck's stop to be dropped")
    board.reload()
    expect(alerts).to_contain_text("Truck 1 found the road blocked")
    board.get_by_role("button", name="Lift No trucks: Work 2").click()
    expect(alerts).not_to_contain_text("found the road blocked")

    # An event and a goal bring bikes to stations that no usual rider needs.
    times = {"starts_at": f"{DATE}T12:00", "ends_at": f"{DATE}T13:00"}
    tell(board, "Stadium (S)", "Event", note="Match", leaving="8", **times)
    expect(alerts).to_contain_text("8 more riders leave")
    tell(board, "Market (M)", "Goal", least="11", **times)
    expect(board.get_by_role("dialog")).to_contain_text("The station has 10 docks")
    check_accessibility(board)
    board.get_by_label("At least so many bikes").fill("6")
    board.get_by_role("button", name="Tell the planner").click()
    expect(alerts).to_contain_text("Goal: at least 6 at Market")
    assert reason_to_replan(town, at("05:05")) == "Goal: at least 6 at Market"
    replan(town, "search", Budget(iterations=600))
    assert stock_left_by_crews(town, "S", by="13:00") >= 4
    assert stock_left_by_crews(town, "M", by="12:00") >= 6
    assert published_plan(town, DATE).unmet_goals == []
    assert visits(town, "W1", by="07:00") == []

    # The driver answers a message while the server is down, and still has the route.
    board.get_by_label("More for this truck").click()
    board.get_by_role("link", name="Send a message").click()
    board.get_by_label("Message", exact=True).fill("Can you stay an hour longer?")
    board.get_by_role("button", name="Send", exact=True).click()
    expect(board.get_by_role("dialog")).to_be_hidden()
    wait_for_sync(phone)
    expect(phone.get_by_text("Can you stay an hour longer?").first).to_be_visible()
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    next_stop = next(stop for stop in stops(town).values() if not stop.is_reported)
    with bad_gateway():
        phone.reload()
        expect_next(phone, next_stop.station.name)
        tap(phone, "Reply")
        phone.get_by_label("Write to the dispatcher").fill("Yes")
        tap(phone, "Send")
        expect(phone.get_by_role("log")).to_contain_text("Waiting to be sent")
    wait_for_sync(phone)
    expect(phone.get_by_role("log")).not_to_contain_text("Waiting to be sent")
    board.reload()
    expect(alerts).to_contain_text("Truck 1 wrote")

"""A driver's shift with two kinds of bike and a charging station."""

import pytest

from planning.engine.model import plan as engine
from planning.engine.model.scope import Scope
from planning.models import Report, TruckState
from planning.services.loading.problems import load_day
from planning.services.versions.drafts import draft_plan
from planning.services.versions.storage import save_draft
from tests.browser.cargo_rules import check_cargo_rules
from tests.browser.phones import (
    EVERYTHING_IS_KEPT,
    expect_next,
    have_no_signal,
    open_phone,
    tap,
    time_stopped,
    wait_for_sync,
)
from tests.browser.proxy import bad_gateway
from tests.factories import DATE, make_member
from tests.planning.days import at, stops, store_routes, truck
from tests.planning.mixed import make_mixed
from tests.workers import wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)
SHIFT = (
    ("a", "W1", "05:00", {"pickup": 5, "electric": 4, "pickup_flat": 2}),
    ("b", "H1", "05:30", {"dropoff_flat": 2, "pickup": 2, "expected_electric": 1}),
    ("c", "H2", "06:00", {"dropoff": 6, "electric": 4}),
    ("d", "W2", "06:30", {"pickup": 2, "expected_electric": 1}),
)
EVERY_TASK = {"swap": 3, "pickup": 5, "electric": 4, "target": 2, "collect": 2, "pickup_flat": 2}
KINDS_CHANGED = """async (routes) => {
    const { routeChanges } = await import("/static/drrp/route-changes.js");
    const stop = ([change, electric]) => [{ key: "a", name: "a", change, electric, byKind: "yes" }];
    const [before, after] = routes.map(stop);
    after[0].planned = before[0];
    return routeChanges(before, after, new Set()).altered.length > 0;
}"""


@pytest.fixture
def driver(town, clock):
    """The driver of a mixed fleet's first truck. E-bikes charge at Home 1."""
    clock(at("05:02"))
    make_mixed(town).stations.filter(code="H1").update(is_charging_station=True)
    return make_member(town, "driver")


def store_shift(town, shift=SHIFT):
    day = load_day(town, DATE)
    index, elapsed = day.problem.network.index, day.problem.day.elapsed
    route = tuple(
        engine.Stop(index[code], elapsed(at(time)), key=key, **tasks)
        for key, code, time, tasks in shift
    )
    draft = draft_plan(day, engine.Solution(engine.Plan((route, ())), "greedy"))
    save_draft(draft, user=None, reason="", publish_now=True)


def expect_orders(phone, *orders):
    expect(phone.locator("#next .work")).to_have_text(list(orders))


def expect_on_board(phone, bikes, electric, flat):
    for words in (f"{bikes} on board", f"Electric: {electric}", f"Flat: {flat}"):
        expect(phone.locator(".driver-head")).to_contain_text(words)


def reported(*fields):
    return list(Report.objects.order_by("at").values_list(*fields))


def test_a_driver_works_a_shift_with_kinds_and_charging(
    town, driver, open_page, check_accessibility
):
    store_shift(town)
    phone = open_phone(open_page, driver)
    expect_orders(phone, "Pick up 5: 4 electric, 1 classic", "Take 2 flat bikes")
    check_accessibility(phone)
    tap(phone, "One e-bike fewer")
    tap(phone, "One classic bike more")
    tap(phone, "Done")
    expect_on_board(phone, 5, electric=3, flat=2)
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()

    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    phone.context.set_offline(True)
    phone.context.route("**/reports/", have_no_signal)
    with bad_gateway():
        # One of those e-bikes was classic after all, and there was only one flat bike.
        tap(phone, "Correct a stop")
        expect(phone.locator("#correction").get_by_label("e-bikes moved")).to_have_value("3")
        check_accessibility(phone)
        for name in ("One e-bike fewer", "One classic bike more", "One flat bike fewer"):
            phone.locator("#correction").get_by_role("button", name=name).tap()
        tap(phone, "Save")
        expect_on_board(phone, 5, electric=2, flat=1)

        expect_orders(phone, "Dock 1 flat bike to charge", "Pick up 2")
        expect(phone.get_by_role("button", name="One e-bike more")).to_be_hidden()
        tap(phone, "Done")
        expect_on_board(phone, 7, electric=3, flat=0)
        wait_for_sync(phone)
        phone.reload()
        expect_orders(phone, "Drop off 5: 3 electric, 2 classic")
        tap(phone, "One classic bike fewer")
        tap(phone, "Done")
        expect_on_board(phone, 3, electric=0, flat=0)

        expect_orders(phone, "Pick up 2")
        tap(phone, "Count each kind")
        tap(phone, "One e-bike more")
        tap(phone, "Done")
        expect_on_board(phone, 6, electric=2, flat=0)
    assert len(reported("kind")) == 1

    phone.context.unroute("**/reports/", have_no_signal)
    phone.context.set_offline(False)
    wait_for_sync(phone)
    expect(phone.get_by_text("4 stops behind you")).to_be_visible()
    expect_on_board(phone, 6, electric=2, flat=0)
    assert reported("stop_key", "bikes", "electric", "flat_moved") == [
        ("a", 5, 3, 2),
        ("a", 5, 2, 1),
        ("b", 2, None, 1),
        ("c", 4, 3, 0),
        ("d", 3, 2, 0),
    ]
    assert [
        (stop.moved, stop.electric_moved, stop.flat_moved, stop.cargo_after)
        for stop in stops(town).values()
    ] == [
        (5, 2, 1, (5, 0, 8, 2, 1)),
        (2, None, 1, (7, 0, 8, 3, 0)),
        (4, 3, 0, (3, 0, 8, 0, 0)),
        (3, 2, 0, (6, 0, 8, 2, 0)),
    ]

    tap(phone, "Correct the load")
    check_accessibility(phone)
    tap(phone, "Another e-bike")
    tap(phone, "Another flat bike")
    with phone.expect_response("**/reports/"):
        tap(phone, "Save")
    expect_on_board(phone, 7, electric=3, flat=1)
    assert TruckState.objects.get(carrier=truck(town)).cargo == (7, 0, 8, 3, 1)

    check_cargo_rules(phone, Scope.UPKEEP | Scope.KINDS | Scope.CHARGING)
    assert phone.evaluate(KINDS_CHANGED, [[-6, 5], [-6, 1]])
    assert not phone.evaluate(KINDS_CHANGED, [[-6, 5], [-2, 1]])  # a cut is no news


def test_counts_of_kinds_can_be_taken_back_and_must_fit_the_truck(town, driver, open_page):
    store_shift(town, [SHIFT[3], ("e", "H2", "07:00", {"dropoff": 1, "electric": 1})])
    phone = open_phone(open_page, driver)
    tap(phone, "Count each kind")
    phone.locator("#electric").fill("10")
    tap(phone, "Done")
    assert "holds 10" in phone.locator("#electric").evaluate("(input) => input.validationMessage")
    phone.locator("#electric").fill("0")
    with time_stopped(phone):
        tap(phone, "Done")
        expect_orders(phone, "No bikes to drop off")
        tap(phone, "Undo")
    phone.reload()
    expect(phone.locator("#electric")).to_have_value("0")
    tap(phone, "One classic bike more")
    tap(phone, "Count each kind")
    expect(phone.locator("#bikes")).to_have_value("2")
    tap(phone, "Done")
    expect_orders(phone, "Drop off 1 e-bike")
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert reported("bikes", "electric") == [(2, None)]


def test_a_stop_with_every_task_fits_a_small_phone_in_each_language(town, driver, open_page):
    town.stations.filter(code="W1").update(name="Massachusetts Avenue & Dupont Circle North-West")
    store_shift(town, [("a", "W1", "05:00", EVERY_TASK)])
    phone = open_phone(open_page, driver, viewport={"width": 360, "height": 640})
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    phone.context.route("**/reports/", have_no_signal)
    tap(phone, "Arrived")  # so that the longest badge is in the heading
    for language, order in [
        ("en", "Pick up 5: 4 electric, 1 classic"),
        ("fr", "Prendre 5 : 4 électriques, 1 classique"),
        ("es", "Recoger 5: 4 eléctricas, 1 mecánica"),
    ]:
        phone.evaluate(f"document.cookie = 'django_language={language}; path=/'")
        phone.reload()
        expect_next(phone, order)
        expect(phone.locator("[data-link=offline]")).to_be_visible()
        expect(phone.locator("#next input:visible")).to_have_count(5)
        expect(phone.locator("#done")).to_be_in_viewport(ratio=1)
        assert phone.evaluate("[scrollY, document.documentElement.scrollWidth]") == [0, 360]
        boxes = [button.bounding_box() for button in phone.locator("#next .button:visible").all()]
        assert min(min(box["width"], box["height"]) for box in boxes) >= 44


def test_an_open_page_gains_the_kinds_and_keeps_what_waits(town, driver, open_page):
    town.stations.update(is_charging_station=False)
    store_routes(town)
    phone = open_phone(open_page, driver)
    expect_orders(phone, "Pick up 5")
    expect(phone.locator(".kinds, .by-kind, [data-count*=flat]")).to_have_count(0)
    wait_for(lambda: phone.evaluate(EVERYTHING_IS_KEPT), "the page to be kept")
    phone.context.route("**/reports/", have_no_signal)
    tap(phone, "Done")
    expect_next(phone, "Home 1")

    store_shift(town, [SHIFT[0], ("c", "H2", "06:00", {"dropoff": 5, "electric": 4})])
    wait_for_sync(phone)
    expect_on_board(phone, 5, electric=4, flat=0)
    expect_orders(phone, "Drop off 5: 4 electric, 1 classic")
    expect(phone.get_by_text("You now drive")).to_be_hidden()
    phone.context.unroute("**/reports/", have_no_signal)
    wait_for_sync(phone)
    expect(phone.get_by_text("1 stop behind you")).to_be_visible()
    assert reported("stop_key", "bikes", "electric", "flat_moved") == [("a", 5, None, None)]

"""The board under a dispatcher's hands: on a slow line, in an old browser, with several towns."""

import pytest

from planning.models import Closure, Run
from planning.services.crews.messages import send_message
from stations.models import Router, Station
from tests.factories import make_member, make_station
from tests.planning.days import at, read, report, store_routes
from tests.workers import wait_for

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)

# By MDN's compatibility data, Safari 15.0 has none of these.
AS_SAFARI_15 = """
    const lacking = [
      [AbortSignal, "any timeout"], [Array.prototype, "at findLast findLastIndex toSorted"],
      [String.prototype, "at"], [Object, "hasOwn groupBy"], [Crypto.prototype, "randomUUID"],
      [window, "structuredClone"], [HTMLElement.prototype, "inert"],
      [HTMLFormElement.prototype, "requestSubmit"], [SubmitEvent.prototype, "submitter"],
      [HTMLDialogElement.prototype, "show showModal close open returnValue"],
    ];
    for (const [owner, names] of lacking) for (const name of names.split(" ")) delete owner[name];
"""


@pytest.fixture
def morning(town, clock):
    """07:05, with Home 2 run empty."""
    store_routes(town)
    clock(at("07:05"))
    for key, time, number in (("a", "05:07", 1), ("b", "05:37", 1), ("e", "06:07", 2)):
        report(town, "done", time, key, number, bikes=5)
    report(town, "done", "06:31", "f", 2, bikes=5)
    read(town, "07:04", H1=9, H2=0, W1=1, W2=1)
    return town


@pytest.fixture
def page(town, open_page):
    return open_page(make_member(town, "dispatcher"))


def hold(page, address, cause):
    """The next request to the address, which waits until the test lets it go on."""
    held = []
    page.route(address, lambda route: held.append(route), times=1)
    cause()
    wait_for(lambda: page.title() and held, "the request to set out")
    return held[0]


def let_go(page, route):
    with page.expect_request_finished(lambda request: request == route.request):
        route.continue_()


def begin_a_message(page, text):
    page.get_by_label("More for this truck").click()
    page.get_by_role("link", name="Send a message").click()
    field = page.get_by_role("dialog").get_by_label("Message", exact=True)
    field.fill(text)
    return field


def test_the_end_of_a_run_on_a_slow_line_leaves_an_open_form(morning, page):
    run = morning.runs.create(kind="replan", date=at("07:05").date(), state="running")
    page.clock.install()
    page.goto("/")
    poll = hold(page, "**/progress/", lambda: page.clock.fast_forward(1000))
    page.get_by_label("Truck", exact=True).select_option(label="Truck 2")  # replaces what polls
    expect(page.locator(".truck-marker.chosen")).to_have_text("Truck 2")
    page.route("**/progress/", lambda route: None)
    field = begin_a_message(page, "Half a sent")

    Run.objects.filter(pk=run.pk).update(state="failed", error="No road")
    run.refresh_from_db()
    run.save()
    let_go(page, poll)

    expect(page.locator("#attention")).to_contain_text("The replan failed")
    expect(field).to_have_value("Half a sent")


def test_a_late_answer_leaves_what_has_been_typed_since(morning, page):
    send_message(morning.carriers.first(), "Out of gloves", sender="crew")
    page.clock.install()
    page.goto("/")

    dismissal = hold(page, "**/read/**", page.get_by_label("Dismiss").click)
    field = begin_a_message(page, "Half a sent")
    let_go(page, dismissal)
    expect(page.locator("#attention")).not_to_contain_text("Out of gloves")
    assert field.is_visible()
    page.keyboard.press("Escape")

    refresh = hold(page, "**/board/?*", lambda: page.clock.fast_forward(15_000))
    page.get_by_label("Date").press("1")
    typed = page.get_by_label("Date").input_value()
    send_message(morning.carriers.first(), "Found some", sender="crew")
    let_go(page, refresh)
    expect(page.locator("#attention")).to_contain_text("Found some")
    assert page.get_by_label("Date").input_value() == typed != str(at("07:05").date())


def test_the_end_of_a_run_reloads_other_pages_unless_a_form_is_edited(town, open_page):
    Router.objects.create(system=town, url="http://127.0.0.1:9")
    run = town.runs.create(kind="roads", state="running")
    admin = make_member(town, "manager")
    admin.is_superuser = True
    admin.save()
    idle, typing = open_page(admin), open_page(admin)
    for page in (idle, typing):
        page.goto("/systems/town/imports/roads/")
    typing.locator("#id_url").fill("http://127.0.0.1:50")

    with idle.expect_navigation():
        Run.objects.filter(pk=run.pk).update(state="succeeded")

    expect(typing.get_by_role("link", name="Reload to see the result")).to_be_visible()
    expect(typing.locator("#id_url")).to_have_value("http://127.0.0.1:50")


def test_the_board_works_without_what_safari_15_lacks(morning, page):
    page.add_init_script(AS_SAFARI_15)
    page.clock.install()
    page.goto("/")
    report(morning, "skipped", "07:05", "c", reason="Flat tyre")
    page.clock.fast_forward(15_000)
    expect(page.locator("#attention")).to_contain_text("Flat tyre")

    page.locator("a.strip-row .strip").last.click()
    expect(page.locator(".truck-marker.chosen")).to_have_text("Truck 2")
    begin_a_message(page, "Never mind")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    begin_a_message(page, "Back to the depot").press("Enter")
    expect(page.locator(".last-message")).to_contain_text("Back to the depot")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(page.locator("#offline")).to_be_hidden()

    page.get_by_label("Date").fill("2025-06-20")
    expect(page.get_by_role("heading", level=1)).to_contain_text("20 June 2025")


def test_a_station_is_found_by_its_name_and_by_enter(morning, page):
    Station.objects.filter(code="W2").update(name="Gare de l'Été")
    page.goto("/")
    finder, popup = page.get_by_label("Find a station"), page.locator(".popup").last

    finder.fill("Work 1")
    expect(popup).to_contain_text("Work 1")
    expect(popup).to_contain_text("1 bike, 10 docks")
    for typed, found in (("h2", "Home 2"), ("ete gare", "Gare"), ("hom", "Home 1"), ("", "Home 2")):
        if typed:
            finder.fill(typed)
        finder.press("Enter")
        expect(popup).to_contain_text(found)
    finder.fill("Nowhere")
    finder.press("Enter")
    assert "No station" in finder.evaluate("field => field.validationMessage")


def test_failing_stations_come_before_the_orders_in_force(morning, page):
    for n in range(8):
        station = make_station(morning, f"C{n}", f"Corner {n}", n, 1)
        hours = {"starts_at": at("07:00"), "ends_at": at("12:00")}
        Closure.objects.create(system=morning, station=station, note="Road works", **hours)
    page.goto("/")

    expect(page.locator("#attention").get_by_role("link", name="Home 2")).to_be_in_viewport()
    expect(page.locator("#attention").get_by_role("button", name="Lift")).to_have_count(8)
    page.get_by_role("link", name="8 orders").click()
    expect(page.get_by_text("Corner 7").first).to_be_visible()


def test_several_towns_open_on_the_chosen_trucks(town, clock, page, check_accessibility):
    for n in range(5):
        make_station(town, f"N{n}", f"North {n}", 120 + n, 0, group="Northam")
        make_station(town, f"E{n}", f"East {n}", n, 150)
    Station.objects.filter(code__in=["H2", "W2"]).update(lat=42.61)
    store_routes(town)
    clock(at("04:00"))
    page.goto("/")
    towns, trucks = page.get_by_label("Town"), page.locator(".truck-marker")
    chosen = towns.locator("option:checked")

    expect(trucks.filter(has_text="Truck 1")).to_be_in_viewport()
    expect(trucks.filter(has_text="Truck 2")).not_to_be_in_viewport()
    expect(chosen).to_contain_text("Around")
    check_accessibility(page)
    page.get_by_label("Truck", exact=True).select_option(label="Truck 2")
    expect(chosen).to_have_text("Northam")
    towns.select_option(label="Around East 2")
    expect(trucks.filter(has_text="Truck 2")).not_to_be_in_viewport()
    towns.select_option(label="All towns")
    for truck in trucks.all():
        expect(truck).to_be_in_viewport()


def test_a_broken_bikes_note_reaches_the_board_and_the_stations_page(morning, page):
    note = "4711, brakes fail, do not rent"
    report(morning, "broken", "07:01", station_code="H2", reason=note)
    page.goto("/")
    expect(page.locator("#attention")).to_contain_text(note)

    page.locator("#attention").get_by_role("link", name="Home 2", exact=True).click()
    page.get_by_role("link", name="Station page").click()
    expect(page.get_by_text(note)).to_be_visible()

"""From an empty installation and a feed to a published plan, with no file."""

import pytest

from planning.models import Plan, Stop
from stations.models import Station
from tests.browser.first_run import PATIENTLY, create_administrator_and_system, expect, press
from tests.planning.days import at
from tests.planning.jobs.feed import serving
from tests.workers import TEST_PROCESSES, running

pytestmark = pytest.mark.django_db(transaction=True)
STOCK = {"Hilltop": 0, "Riverside": 10, "Market": 5}


def test_a_feed_and_a_truck_are_enough_for_a_plan(clock, open_page, check_accessibility):
    clock(at("04:00"))  # 10:00 in Paris, on a working day
    stations = [
        Station(code=name, name=name, lat=48.85 + n / 200, lon=2.35, bikes=bikes)
        for n, (name, bikes) in enumerate(STOCK.items())
    ]
    page = open_page()
    with serving(stations) as feed, running("worker", **TEST_PROCESSES):
        create_administrator_and_system(page)
        press(page, "Start : Data")
        page.get_by_role("link", name="GBFS feed").first.click()
        page.get_by_label("Address of gbfs.json").fill(f"{feed.url}/gbfs.json")
        press(page, "Save and try it")
        press(page, "Next: Trucks")
        page.get_by_label("Starts at").select_option(label="Market (Market)")
        press(page, "Add trucks")
        press(page, "Next: Data check")
        expect(
            page.get_by_role("heading", name="estimated from its status readings")
        ).to_be_visible()
        press(page, "Next: First plan")
        page.get_by_label("Method").select_option("search")
        page.get_by_label("Time limit").fill("1")
        press(page, "Plan this day")
        page.get_by_role("link", name="Open the board").click(**PATIENTLY)

    expect(page.get_by_text("This plan rests on the stock alone")).to_be_visible()
    plan = Plan.objects.get(state=Plan.State.PUBLISHED)
    first, second = Stop.objects.filter(route__plan=plan)[:2]
    assert (first.station.name, first.pickup > 0) == ("Riverside", True)
    assert (second.station.name, second.dropoff > 0) == ("Hilltop", True)
    assert not plan.system.trips.exists()

    page.locator("#version-menu").click()
    press(page, "Set the kind of day")
    page.get_by_label("Plan this date as").select_option("off")
    check_accessibility(page)
    press(page, "Save")
    expect(
        page.get_by_text("The next plan or replan of this date expects a day off")
    ).to_be_visible()
    assert plan.system.calendar.get(date=plan.date).kind == "off"
    page.locator("#summary").get_by_role("link", name="Readiness at opening").click()
    expect(page.get_by_role("row", name="Hilltop")).to_be_visible()
    check_accessibility(page)

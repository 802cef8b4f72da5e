"""From an empty installation to a published plan and a backtest, with no terminal."""

import datetime as dt
import re

import pytest

from planning.models import Plan
from tests import factories
from tests.browser.first_run import PATIENTLY, create_administrator_and_system, expect, press
from tests.workers import running

pytestmark = pytest.mark.django_db(transaction=True)

STATIONS = """Station number;Name;Latitude;Longitude;Capacity
1;Hilltop <b>North</b>;48,860;2,340;10
2;Riverside;48,850;2,350;10
3;Market;48,855;2,360;10
"""


def commuters():
    """Two weeks of rides, under two headings that say nothing."""
    yield "Start time,End time,Alpha,Beta"
    for day in range(1, 15):
        for hour, ends in ((7, "1,2"), (17, "2,1")):
            for rider in range(12):
                start = dt.datetime(2025, 6, day, hour) + dt.timedelta(minutes=10 * rider)
                yield f"{start},{start + dt.timedelta(minutes=9)},{ends}"


def upload_and_correct(page, check_accessibility):
    files = {"stations.csv": STATIONS, "trips.csv": "\n".join(commuters())}
    page.get_by_label("Drop files here").set_input_files(
        [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
            for name, text in files.items()
        ]
    )
    press(page, "Read and preview")
    page.get_by_label("Alpha").select_option("start_station_id", **PATIENTLY)
    page.get_by_label("Beta").select_option("end_station_id")
    check_accessibility(page)
    press(page, "Read the files again")
    expect(page.get_by_role("row", name="Alpha Start station's id")).to_be_visible(**PATIENTLY)
    press(page, "Import these files")


def test_from_an_empty_installation_to_a_published_plan(open_page, check_accessibility):
    page = open_page()
    with running("worker"):
        create_administrator_and_system(page)
        press(page, "Start : Data")
        upload_and_correct(page, check_accessibility)

        press(page, "Next: Trucks")
        page.get_by_label("Starts at").select_option(label="Riverside (2)")
        press(page, "Add trucks")
        press(page, "Next: Data check")
        press(page, "Next: First plan")
        page.get_by_label("Day").fill("2025-06-16")
        page.get_by_label("Method").select_option("greedy")
        check_accessibility(page)
        press(page, "Plan this day")
        press(page, "Open the board")

    expect(page.get_by_text("Hilltop <b>North</b>").first).to_be_attached()
    plan = Plan.objects.get(state=Plan.State.PUBLISHED)
    assert plan.expected_failures < plan.expected_failures_without
    assert plan.system.trips.count() == 14 * 24


def test_a_backtest_is_started_cancelled_repeated_and_read(open_page, check_accessibility):
    town = factories.make_town()
    page = open_page(factories.make_member(town, "manager"))
    page.goto("/systems/town/studies/")
    press(page, "Set one up : Backtest")
    page.get_by_label("Search").uncheck()
    press(page, "Start the study")
    press(page, "Cancel")
    press(page, "Change and repeat")
    with running("worker"):
        press(page, "Start the study")
        verdict = page.get_by_text(re.compile(r"Greedy baseline would have avoided \d+%"))
        expect(verdict).to_be_visible(**PATIENTLY)

    chart = page.get_by_role("figure").filter(has_text="Failures by day")
    chart.get_by_text("As a table").click()
    day = town.runs.first().result["backtests"][0]["days"][-1]
    expect(chart.get_by_role("row").last).to_have_text(
        re.compile(rf"10 Jun\s*{day['failures_without']}\s*{day['failures']}")
    )
    check_accessibility(page)

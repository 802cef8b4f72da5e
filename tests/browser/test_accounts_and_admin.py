"""Logging in, the admin and the API's page, under the content security policy."""

import pytest
from django.urls import reverse

from tests.factories import PASSWORD, make_member
from tests.planned import fill_town

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def town(transactional_db):
    return fill_town("town")


def test_logging_in_leads_on_to_the_page_asked_for(town, open_page, check_accessibility):
    user = make_member(town, "viewer")
    page = open_page(phone=True)
    page.goto(reverse("password_reset"))
    check_accessibility(page)
    page.goto(reverse("password_change"))

    page.get_by_label("Username").fill(user.username)
    for password in ("wrong", PASSWORD):
        check_accessibility(page)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Log in").click()

    expect(page.get_by_label("Old password")).to_be_visible()
    check_accessibility(page)


def test_the_admins_suggestions_and_inlines_work(town, open_page):
    page = open_page(make_member(town, "manager"))
    page.goto(reverse("admin:stations_carrier_add"))

    page.get_by_label("Name").fill("Van")
    page.locator(".field-start_station .select2").click()
    page.get_by_role("option", name="town H1").click()
    page.get_by_text("Add another Shift").click()
    page.locator("#id_shifts-0-starts").fill("06:00")
    page.locator("#id_shifts-0-ends").fill("14:00")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.get_by_text("was added successfully")).to_be_visible()
    van = town.carriers.get(name="Van")
    assert (van.start_station.code, str(van.shifts.get())) == ("H1", "06:00–14:00")


def test_the_apis_page_sends_a_request_as_the_user(town, open_page):
    user = make_member(town, "dispatcher")
    page = open_page(user)
    page.goto(reverse("api:docs"))
    start_run = page.locator("#operations-runs-start_run")

    start_run.locator(".opblock-summary-control").click()
    start_run.get_by_role("button", name="Try it out").click()
    start_run.get_by_placeholder("slug").fill("town")
    start_run.locator("textarea").fill('{"method": "greedy"}')
    start_run.get_by_role("button", name="Execute").click()

    expect(start_run.locator(".live-responses-table")).to_contain_text("queued")
    assert town.runs.first().started_by == user

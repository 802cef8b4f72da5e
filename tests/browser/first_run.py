"""The first steps in an empty installation."""

import pytest

from drrp_site.setup.welcome import welcome_path
from tests import factories
from tests.workers import PATIENCE_SECONDS

expect = pytest.importorskip("playwright.sync_api").expect


PATIENTLY = {"timeout": PATIENCE_SECONDS * 1000}


def press(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).click(
        **PATIENTLY
    )


def create_administrator_and_system(page):
    page.goto(welcome_path())
    page.get_by_label("Username").fill("administrator")
    for field in page.get_by_label("Password").all():
        field.fill(factories.PASSWORD)
    press(page, "Create the administrator")
    page.get_by_label("Name of the city").fill("Hill Town")
    page.get_by_label("Time zone").select_option("Europe/Paris")
    press(page, "Create the system")

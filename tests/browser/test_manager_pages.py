import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from tests import factories
from tests.drrp_site.setup.pages import furnish

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.django_db(transaction=True)


def test_every_page_is_accessible_and_fits_a_phone(open_page, check_accessibility):
    town = factories.make_town()
    page = open_page(User.objects.create_superuser("administrator"), phone=True)
    for name, *keys in furnish(town):
        page.goto(reverse(name, args=[town.slug, *keys]))
        check_accessibility(page)


def test_all_stations_are_ticked_and_grouped(open_page):
    town = factories.make_town()
    page = open_page(factories.make_member(town, "manager"))
    page.goto("/systems/town/stations/?q=work")
    expect(page.get_by_role("button", name="Apply")).to_be_hidden()
    page.get_by_label("Tick all on this page").check()
    page.get_by_label("Group (empty for none)").fill("East")
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_role("cell", name="East")).to_have_count(2)

import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from tests import factories
from tests.comparisons import store_comparison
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


def test_a_comparisons_map_needs_no_tiles_and_names_a_station_as_text(open_page):
    town = factories.make_town()
    town.stations.filter(code="H1").update(name="<b>Quay</b>")
    page = open_page(factories.make_member(town, "viewer"))
    page.goto(reverse("study", args=[town.slug, store_comparison(town).pk]))

    expect(page.locator("#map .station-dot")).to_have_count(4)
    disc, ring = (page.locator(f"#map .{way}-failures") for way in ("actual", "planned"))
    assert disc.bounding_box()["width"] > 1.5 * ring.bounding_box()["width"]
    page.locator("#map .station-target").first.hover()
    expect(page.get_by_role("tooltip")).to_have_text("<b>Quay</b>No trucks900Your crews400DRRP100")

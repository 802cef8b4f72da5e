import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from drrp_site.setup import urls as setup_urls
from planning.pages.manager import urls as manager_urls
from tests import factories
from tests.visitor import Visitor

from .pages import PLAIN_PAGES, furnish

FOR_VIEWERS = {"results", "station_results", "month_results", "forecast", "measure_results"}
FOR_VIEWERS |= {"studies", "study", "study_file", "contract_results", "learned_times"}
FOR_VIEWERS |= {"weekly_report", "weekly_report_run"}


def routes(patterns, prefix=""):
    for each in patterns:
        route = prefix + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, route)
        elif route.startswith("systems/"):
            yield each.name, "/" + re.sub("<.*?>", "1", route.replace("<slug:slug>", "town"))


@pytest.mark.parametrize("role", ["viewer", "driver", "dispatcher", "outsider", "nobody"])
def test_every_address_keeps_out_those_without_the_role(town, client, role):
    if role == "outsider":
        client = Visitor(factories.make_member(factories.make_system("city"), "manager"), town)
    elif role != "nobody":
        client = Visitor(factories.make_member(town, role), town)
    refusal = {"outsider": 404, "nobody": 302}.get(role, 403)
    for name, path in routes(setup_urls.urlpatterns + manager_urls.urlpatterns):
        allowed = name in FOR_VIEWERS and role in ("viewer", "dispatcher")
        assert (client.post(path).status_code == refusal) != allowed, path


def test_another_systems_rows_are_not_found(manager):
    for name, *keys in furnish(factories.make_town("city")):
        if keys and name != "new_study":
            assert manager.open(name, *keys).status_code == 404, name


def test_an_empty_system_has_every_page(db):
    system = factories.make_system()
    manager = Visitor(factories.make_member(system, "manager"), system)
    for name in PLAIN_PAGES:
        assert manager.open(name).status_code == 200, name
    assert "needs trips or readings, and trucks" in manager.open("new_study", "backtest").text
    assert "needs trips and trucks" in manager.open("new_study", "experiments").text
    assert "needs status readings" in manager.open("new_study", "comparison").text


def test_names_stay_text(administrator, town):
    for page in furnish(town):
        response = administrator.open(*page)
        assert (response.status_code, "<b>" in response.text) == (200, False), page


def test_queries_do_not_grow_with_stations_trucks_or_stops(db):
    def queries(system):
        manager = Visitor(factories.make_member(system, "manager"), system)
        counts = []
        for page in furnish(system):
            with CaptureQueriesContext(connection) as captured:
                assert manager.open(*page).status_code == 200, page
            counts.append((page[0], len(captured)))
        return counts

    assert queries(factories.make_town()) == queries(
        factories.make_town("city", pairs=12, trucks=6)
    )

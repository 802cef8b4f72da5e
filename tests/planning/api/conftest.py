import pytest
from django.core.cache import cache

from tests.planned import DAWN, plan_town
from tests.planning.api.client import client_with_token


@pytest.fixture(autouse=True)
def _at_dawn_and_unthrottled(monkeypatch):
    monkeypatch.setattr("django.utils.timezone.now", lambda: DAWN)
    cache.clear()


@pytest.fixture
def plan(town):
    return plan_town(town)


@pytest.fixture
def route(plan):
    """The route with the most stops."""
    return max(plan.routes.all(), key=lambda route: route.stops.count())


@pytest.fixture
def dispatcher(town):
    return client_with_token(town, "dispatcher")


@pytest.fixture
def driver(town, route):
    return client_with_token(town, "driver", route.carrier)

import pytest
from django.core.cache import cache
from django.test import Client
from django.utils import timezone

from tests.factories import make_member
from tests.planning.days import at, store_routes


@pytest.fixture(autouse=True)
def set_time(monkeypatch):
    """Stops the clock at a time of the planned day; it starts at 04:00, before service."""

    def set_time(time):
        moment = at(time) if isinstance(time, str) else time
        monkeypatch.setattr(timezone, "now", lambda: moment)
        cache.clear()

    set_time("04:00")
    return set_time


@pytest.fixture
def plan(town):
    return store_routes(town)


@pytest.fixture
def log_in(town):
    def log_in(role, system=town):
        client = Client()
        client.force_login(make_member(system, role), "django.contrib.auth.backends.ModelBackend")
        return client

    return log_in


@pytest.fixture
def dispatcher(log_in):
    return log_in("dispatcher")

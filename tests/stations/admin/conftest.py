import pytest

from tests.factories import make_member
from tests.planned import DAWN, fill_town


@pytest.fixture
def town(db, monkeypatch):
    monkeypatch.setattr("django.utils.timezone.now", lambda: DAWN)
    return fill_town("town")


@pytest.fixture
def elsewhere(db):
    return fill_town("elsewhere")


@pytest.fixture
def log_in(client, town):
    def log_in(role):
        user = make_member(town, role)
        client.force_login(user)
        return user

    return log_in

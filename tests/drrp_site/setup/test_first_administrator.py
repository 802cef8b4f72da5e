import datetime as dt

import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from drrp_site.setup import welcome
from stations.models import System
from tests.factories import PASSWORD

pytestmark = pytest.mark.django_db
LOGIN = {"username": "administrator", "password1": PASSWORD, "password2": PASSWORD}


def test_the_link_creates_one_administrator_and_logs_them_in(client):
    link = welcome.welcome_path()
    page = client.post(link, LOGIN, follow=True)
    assert page.request["PATH_INFO"] == reverse("setup_system")
    assert User.objects.get().is_superuser

    client.logout()
    client.post(link, LOGIN | {"username": "second"})
    assert User.objects.count() == 1
    assert welcome.welcome_path() is None


def test_a_link_that_was_cut_short_creates_nobody(client):
    assert client.post(welcome.welcome_path()[:-3] + "/", LOGIN).status_code == 403
    assert not User.objects.exists()


def test_the_link_runs_out(client, monkeypatch):
    monkeypatch.setattr(welcome, "LINK_LIFETIME", dt.timedelta(seconds=-1))
    assert "more than a day old" in client.get(welcome.welcome_path()).text


def test_a_weak_password_is_named_and_the_login_name_kept(client):
    page = client.post(welcome.welcome_path(), LOGIN | {"password1": "123", "password2": "123"})
    assert "too short" in page.text
    assert 'value="administrator"' in page.text


def test_a_new_system_takes_its_short_name_from_its_name(administrator):
    city = {"name": "Vélo Nord", "timezone": "Europe/Paris", "holiday_region": "fr"}
    administrator.post(reverse("setup_system"), city)
    assert System.objects.get(slug="velo-nord").holiday_region == "FR"


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"name": "Town"}, "Another system has this short name"),
        ({"name": "서울"}, "Latin letters"),
        ({"holiday_region": "US-XX"}, "No holidays are known"),
        ({"timezone": "Mars/Olympus"}, "not one of the available choices"),
    ],
)
def test_a_new_system_is_refused_with_the_cause(administrator, wrong, complaint):
    page = administrator.post(reverse("setup_system"), {"name": "New", "timezone": "UTC"} | wrong)
    assert complaint in page.text
    assert System.objects.count() == 1


def test_only_administrators_create_systems(manager):
    assert manager.get(reverse("setup_system")).status_code == 403

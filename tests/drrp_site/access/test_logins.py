import re

import pytest
from django.core.cache import cache
from django.urls import reverse

from tests.factories import PASSWORD, make_member, make_system

NEW_PASSWORD = {"new_password1": "seven green bicycles", "new_password2": "seven green bicycles"}


@pytest.fixture
def user(db):
    cache.clear()
    return make_member(make_system(), "viewer")


def log_in(client, user, password, **extra):
    return client.post(reverse("login"), {"username": user.username, "password": password}, **extra)


def lock_out(client, user, **extra):
    return [log_in(client, user, "wrong", **extra).status_code for _ in range(5)]


def test_five_wrong_passwords_lock_out_that_name_at_that_address(client, user):
    assert lock_out(client, user) == [200, 200, 200, 200, 429]

    assert "Too many attempts" in log_in(client, user, PASSWORD).text
    assert log_in(client, user, PASSWORD, HTTP_X_FORWARDED_FOR="192.0.2.1").status_code == 429
    assert log_in(client, user, PASSWORD, REMOTE_ADDR="192.0.2.1").status_code == 302


def test_behind_a_proxy_the_address_is_the_one_that_it_saw(client, user, settings):
    settings.REST_FRAMEWORK = settings.REST_FRAMEWORK | {"NUM_PROXIES": 1}
    lock_out(client, user, HTTP_X_FORWARDED_FOR="192.0.2.1")

    forged = log_in(client, user, PASSWORD, HTTP_X_FORWARDED_FOR="192.0.2.2, 192.0.2.1")
    elsewhere = log_in(client, user, PASSWORD, HTTP_X_FORWARDED_FOR="192.0.2.2")

    assert (forged.status_code, elsewhere.status_code) == (429, 302)


def test_a_reset_link_works_once_and_lifts_a_lockout(client, user, mailoutbox):
    lock_out(client, user)
    client.post(reverse("password_reset"), {"email": user.email})
    link = re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1]

    client.post(client.get(link).url, NEW_PASSWORD)

    assert log_in(client, user, NEW_PASSWORD["new_password1"]).status_code == 302
    assert "no longer works" in client.get(link).text


def test_a_reset_link_names_the_sites_own_address(client, user, mailoutbox, settings):
    settings.DRRP_URL = "https://bikes.example.org"
    client.post(reverse("password_reset"), {"email": user.email})
    assert "https://bikes.example.org/accounts/reset/" in mailoutbox[0].body


def test_resets_neither_reveal_an_account_nor_flood_it(client, user, mailoutbox):
    def ask_six_times(email):
        return [
            client.post(reverse("password_reset"), {"email": email}).status_code for _ in range(6)
        ]

    assert ask_six_times(user.email) == ask_six_times("nobody@example.com") == [302] * 5 + [429]
    assert len(mailoutbox) == 5


def test_changing_a_password_takes_the_old_one(client, user):
    log_in(client, user, PASSWORD)

    for old, works in [("wrong", False), (PASSWORD, True)]:
        client.post(reverse("password_change"), {"old_password": old} | NEW_PASSWORD)
        user.refresh_from_db()
        assert user.check_password(NEW_PASSWORD["new_password1"]) == works


def test_a_login_never_leads_off_the_site(client, user):
    response = log_in(client, user, PASSWORD, QUERY_STRING="next=https://example.org/")
    assert response.url == "/"


def test_a_deactivated_user_is_out_at_once(client, user):
    log_in(client, user, PASSWORD)
    user.is_active = False
    user.save()

    assert client.get("/api/v1/systems/town/").status_code == 401

import socket

import pytest
import requests
from django.contrib.auth import get_user
from django.test import Client
from django.urls import reverse

from stations.models import AuditEntry
from tests.factories import PASSWORD, make_member, make_system, make_town
from tests.visitor import Visitor

from .provider import CLIENT, SECRET, Entra, Okta, Provider, new_key, running_provider

at_okta = pytest.mark.parametrize("provider", [Okta], indirect=True)
at_entra = pytest.mark.parametrize("provider", [Entra], indirect=True)
ONE, ANOTHER = "11111111-0000-4000-8000-000000000001", "22222222-0000-4000-8000-000000000002"


@pytest.fixture
def user(db):
    return make_member(make_system(), "viewer")


@pytest.fixture
def provider(request, settings, user, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with running_provider(getattr(request, "param", Provider)) as provider:
        settings.DRRP_OIDC_ISSUER, settings.DRRP_OIDC_NAME = provider.issuer, "Town ID"
        settings.DRRP_OIDC_CLIENT_ID, settings.DRRP_OIDC_CLIENT_SECRET = CLIENT, SECRET
        provider.claims = {"sub": "7", "email": user.email.upper(), "email_verified": True}
        yield provider


def way_back(client, **query):
    there = client.get(reverse("oidc_start"), query).url
    return requests.get(there, allow_redirects=False, timeout=10).headers["Location"]


def log_in(client, **query):
    return client.get(way_back(client, **query))


def who_gets_in():
    log_in(client := Client())
    return get_user(client)


def test_the_address_finds_the_login_once_and_the_providers_id_from_then_on(client, provider, user):
    assert "Log in with Town ID" in client.get(reverse("login")).text
    assert log_in(client, next="/systems/town/").url == "/systems/town/"
    assert get_user(client) == user

    provider.claims["email"] = "married-name@example.com"
    assert log_in(again := Client(), next="https://example.org/").url == "/"
    assert get_user(again) == user

    provider.claims |= {"sub": "a successor", "email": user.email}
    assert "belongs to another account" in log_in(Client()).text

    user.is_active, provider.claims["sub"] = False, "7"
    user.save()
    assert "switched off" in log_in(Client()).text


def test_the_address_may_come_apart_from_the_id_token(client, provider, user):
    provider.claims, provider.userinfo = {"sub": "7"}, provider.claims | {"sub": "8"}
    assert log_in(client).status_code == 403
    provider.userinfo["sub"] = "7"
    log_in(client)
    assert get_user(client) == user


def test_an_address_counts_if_verified_or_if_the_provider_is_trusted(client, provider, settings):
    del provider.claims["email_verified"]
    assert "has not confirmed" in log_in(client).text
    settings.DRRP_OIDC_TRUST_EMAIL = True
    provider.claims["email_verified"] = False
    assert "has not confirmed" in log_in(client).text
    del provider.claims["email_verified"]
    assert log_in(client).status_code == 302


@at_okta
def test_okta_confirms_the_address_at_userinfo_which_only_a_first_login_needs(provider, user):
    provider.sign_in("00u1", user.email, verified=True)
    assert who_gets_in() == user

    provider.userinfo_status = 503
    assert who_gets_in() == user


@at_okta
@pytest.mark.parametrize("is_trusted", [False, True])
def test_okta_admits_no_address_that_its_userinfo_does_not_confirm(
    provider, user, settings, caplog, is_trusted
):
    settings.DRRP_OIDC_TRUST_EMAIL = is_trusted
    for doubt in (
        {"email_verified": False},
        {"email_verified": "false"},
        {"sub": "00u2"},
        {"email": "their-real-address@example.com"},
    ):
        provider.sign_in("00u1", user.email, verified=True)
        provider.userinfo |= doubt
        assert log_in(Client()).status_code == 403, doubt
    assert "as unverified" in caplog.text

    provider.sign_in("00u1", user.email, verified=False)
    provider.userinfo_status = 503
    assert "Try again" in log_in(Client()).text
    assert not user.identities.exists()


@at_entra
@pytest.mark.parametrize("mark", [True, "1"])
def test_entra_confirms_the_address_by_its_domain(provider, user, settings, caplog, mark):
    provider.sign_in(ONE, user.email)
    assert who_gets_in().is_anonymous
    provider.sign_in(ONE, user.email, xms_edov=mark)
    assert who_gets_in() == user
    assert "xms_edov" in caplog.text


@at_entra
def test_a_trusted_entra_admits_an_address_unless_it_is_marked(provider, user, settings):
    settings.DRRP_OIDC_TRUST_EMAIL, provider.userinfo_status = True, 503
    provider.sign_in(ONE, user.email, xms_edov=False)
    assert who_gets_in().is_anonymous
    provider.sign_in(ONE, user.email)
    assert who_gets_in() == user


@at_entra
@pytest.mark.parametrize("is_tied_by_sub", [False, True])
def test_entra_knows_a_person_after_the_app_is_registered_again(
    provider, user, settings, is_tied_by_sub
):
    settings.DRRP_OIDC_TRUST_EMAIL = not is_tied_by_sub
    provider.sign_in(ONE, user.email)
    if is_tied_by_sub:  # as older stored ties are
        user.identities.create(issuer=provider.issuer, subject=provider.claims["sub"])
    assert who_gets_in() == user

    provider.client = settings.DRRP_OIDC_CLIENT_ID = "registered-again"
    provider.sign_in(ONE, "married-name@example.com")
    assert who_gets_in() == user
    assert sum(ONE in str(entry.changes) for entry in AuditEntry.objects.all()) == 1

    provider.sign_in(ANOTHER, user.email, xms_edov=True)
    assert "belongs to another account" in log_in(Client()).text


@at_entra
def test_the_log_gives_the_issuer_where_entras_tenant_is_named_otherwise(
    provider, user, settings, caplog
):
    settings.DRRP_OIDC_ISSUER = f"{provider.root}/town.example/v2.0"
    provider.sign_in(ONE, user.email, xms_edov=True)

    assert who_gets_in().is_anonymous
    assert f"the provider uses: {provider.issuer}" in caplog.text


def test_another_providers_oid_identifies_nobody_and_it_is_asked_for_no_profile(provider, user):
    assert "scope=openid+email&" in Client().get(reverse("oidc_start")).url
    provider.claims |= {"tid": ONE, "oid": ANOTHER}
    assert who_gets_in() == user

    provider.claims |= {"sub": "8", "email": "colleague@example.com"}
    assert who_gets_in().is_anonymous


def test_a_wrong_id_token_logs_nobody_in(client, provider):
    right = provider.claims
    for wrong, status in [
        ({"email": "stranger@example.com"}, 403),
        ({"iss": "https://example.org"}, 400),
        ({"aud": "another client"}, 400),
        ({"nonce": "replayed"}, 400),
        ({"exp": 1}, 400),
    ]:
        provider.claims = right | wrong
        assert log_in(client).status_code == status, wrong
    provider.claims, provider.signing_key = right, new_key()
    assert log_in(client).status_code == 400
    assert get_user(client).is_anonymous


def test_the_way_back_works_only_in_the_browser_that_set_out(client, provider):
    back = way_back(client)
    assert Client().get(back).status_code == 400
    assert client.get(reverse("oidc_callback"), {"error": "access_denied"}).status_code == 400
    assert client.get(back).status_code == 302


def test_a_provider_that_is_down_gives_a_message(client, provider, settings):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.DRRP_OIDC_ISSUER = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        page = client.get(reverse("oidc_start"))
    assert (page.status_code, "did not log you in" in page.text) == (502, True)


def test_passwords_can_be_left_to_drivers(client, provider, user, settings):
    settings.DRRP_PASSWORD_LOGIN = "drivers"
    driver, phone = make_member(city := make_town("city"), "driver"), Client()

    refused = client.post(reverse("login"), {"username": user.username, "password": PASSWORD})
    assert "Log in with Town ID." in refused.text
    log_in(client)
    assert client.get("/api/v1/").status_code == 200

    phone.post(reverse("login"), {"username": driver.username, "password": PASSWORD})
    assert phone.get("/api/v1/").status_code == 200
    driver.memberships.update(role="manager", carrier=None)
    assert phone.get("/api/v1/").status_code == 401

    manager = Visitor(driver, city)
    provider.claims |= {"sub": "8", "email": driver.email}
    log_in(manager)
    assert "could not log in" in manager.send("staff", username="new", role="viewer").text

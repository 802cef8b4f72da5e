"""Every address, by GET and POST, as every kind of visitor."""

import re
import socket

import pytest
from django.contrib.auth.models import User
from django.core.cache import cache
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from ingest.models import Feed
from stations.tokens import create_token
from tests.drrp_site.access.routes import OWN_ROWS, all_routes, rows_of
from tests.drrp_site.access.rules import LOGGED_IN, PUBLIC, RULES
from tests.factories import make_member
from tests.planned import DAWN, fill_town
from tests.planning.api.client import check_against_schema

ADMIN = [route for route in all_routes() if route.name.startswith("admin:")]
ROUTES = [route for route in all_routes() if route not in ADMIN]
API = [route for route in ROUTES if route.name.startswith("api:") and route.name != "api:docs"]
MEMBERS = ["viewer", "driver", "other driver", "dispatcher", "manager", "outsider"]
METHODS = ["GET", "POST"]
NOT_OFFERED = 405


@pytest.fixture
def towns(db, monkeypatch):
    monkeypatch.setattr("django.utils.timezone.now", lambda: DAWN)
    cache.clear()
    systems = fill_town("town", size=2), fill_town("elsewhere")
    with socket.socket() as deaf:  # one page asks the feed, and finds nobody listening here
        deaf.bind(("127.0.0.1", 0))
        Feed.objects.update(url=f"http://127.0.0.1:{deaf.getsockname()[1]}/gbfs.json")
        yield systems


def grant_of(who, town, elsewhere):
    if who == "outsider":
        return elsewhere, "manager", None
    trucks = {"driver": town.carriers.first(), "other driver": town.carriers.last()}
    return town, who.removeprefix("other "), trucks.get(who)


def logged_in(user):
    client = Client(raise_request_exception=False)
    client.force_login(user)
    return client


def visit(client, method, address):
    """The answer, and what it wrote. Nothing lasts, so that no visit depends on another."""
    cookies = dict(client.cookies.items())
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        media_type = (
            "application/json" if "/api/" in address else "application/x-www-form-urlencoded"
        )
        body = "" if method == "GET" else "{}"  # a form takes it for one unknown field
        response = client.generic(method, address, body, media_type)
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.update(cookies)
    writes = [query["sql"] for query in queries if re.match("INSERT|UPDATE|DELETE", query["sql"])]
    return response, [sql for sql in writes if "last_used_at" not in sql]


def is_sent_to_login(response):
    return response.status_code == 302 and "/login/" in response.url


def faults(client, who, routes, rows):
    for route in routes:
        for method, allowed in zip(METHODS, RULES[route.name], strict=False):
            response, writes = visit(client, method, route.address(rows))
            status = response.status_code
            if route in API:
                check_against_schema(response)
            if allowed == PUBLIC:
                fine = status not in (401, 500) and not is_sent_to_login(response)
            elif who == "nobody":
                fine = (
                    status == 401 if route in API else is_sent_to_login(response)
                ) and not writes
            elif allowed == LOGGED_IN:
                fine = status not in (401, 403, 500)
            elif who in allowed:
                fine = status in (200, 201, 202, 400, NOT_OFFERED, 409) or status == 302
                fine = fine and not is_sent_to_login(response)
                # An API view checks the role before it finds that it has no such method.
                fine = fine or (status == 403 and not offers(route, method))
            else:
                refusal = 404 if who == "outsider" and "slug" in route.parts else 403
                fine = status in (refusal, NOT_OFFERED) and not writes
            if "slug" in route.parts and who != "superuser" and not response.streaming:
                fine = fine and (who == "outsider" or b"elsewhere" not in response.content.lower())
            if not fine:
                yield f"{method} {route.name}: {status}"


def offers(route, method):
    return route not in API or hasattr(route.view.cls, method.lower())


def test_every_route_has_a_rule():
    assert sorted(route.name for route in ROUTES) == sorted(RULES)


def test_with_no_login(towns):
    assert not list(faults(Client(), "nobody", ROUTES, rows_of(towns[0])))


@pytest.mark.parametrize("who", MEMBERS)
def test_as_a_person(towns, who):
    client = logged_in(make_member(*grant_of(who, *towns)))
    assert not list(faults(client, who, ROUTES, rows_of(towns[0])))


def test_as_a_superuser(towns, admin_user):
    assert not list(faults(logged_in(admin_user), "superuser", ROUTES, rows_of(towns[0])))


@pytest.mark.parametrize("who", MEMBERS)
def test_with_a_token(towns, who):
    system, role, carrier = grant_of(who, *towns)
    _token, secret = create_token(system, role=role, carrier=carrier)
    client = Client(headers={"Authorization": f"Bearer {secret}"}, raise_request_exception=False)

    assert not list(faults(client, who, API, rows_of(towns[0])))
    assert is_sent_to_login(client.get(reverse("board", args=["town"])))


def test_another_systems_rows_are_not_found_under_ones_own(towns):
    client = logged_in(make_member(towns[0], "manager"))
    rows = rows_of(towns[1]) | {"slug": "town"}

    for route in (route for route in ROUTES if OWN_ROWS & set(route.parts)):
        for method in METHODS:
            response, writes = visit(client, method, route.address(rows))
            assert (response.status_code, writes) in [(404, []), (NOT_OFFERED, [])], route.name


@pytest.mark.parametrize("who", ["nobody", "driver", "staff without a role"])
def test_the_admin_is_shut(towns, who):
    client = {
        "nobody": Client,
        "driver": lambda: logged_in(make_member(towns[0], "driver")),
        "staff without a role": lambda: logged_in(User.objects.create(username="a", is_staff=True)),
    }[who]()
    named = [route for route in ADMIN if route.name not in ("admin:None", "admin:logout")]

    for route in named:
        parts = {part: "stations" if part == "app_label" else 1 for part in route.parts}
        response = client.get(reverse(route.name, kwargs=parts))
        assert is_sent_to_login(response) or response.status_code == 403, route.name
    assert client.get("/admin/", follow=True).status_code == (200 if who == "nobody" else 403)

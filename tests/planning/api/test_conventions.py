"""The schema, the one error shape, and throttling."""

import pytest
from django.core.management import call_command
from django.db import OperationalError

from planning.api.authentication import CallerThrottle
from tests.planning.api.client import CheckedClient, client_with_token

TOWN = "/api/v1/systems/town"


def test_the_schema_validates_without_a_warning(tmp_path):
    schema = tmp_path / "schema.yaml"
    call_command("spectacular", "--validate", "--fail-on-warn", f"--file={schema}")
    assert "/api/v1/systems/{slug}/plans/{date}/:" in schema.read_text()


@pytest.mark.parametrize(
    ("method", "address", "status", "code"),
    [
        ("GET", "/api/v1/nothing/", 404, "not_found"),
        ("GET", TOWN, 404, "not_found"),
        ("GET", f"{TOWN}/plans/2025-02-30/", 404, "not_found"),
        ("GET", f"{TOWN}/plans/2025-06-11/", 404, "not_found"),
        ("GET", f"{TOWN}/runs/{10**30}/", 404, "not_found"),
        ("GET", f"{TOWN}/stations/%00/", 404, "not_found"),
        ("GET", f"{TOWN}/stations/?page=9", 404, "not_found"),
        ("GET", f"{TOWN}/runs/?state=sleepy", 400, "invalid"),
        ("DELETE", f"{TOWN}/", 405, "method_not_allowed"),
    ],
)
def test_mistakes_share_one_shape(dispatcher, method, address, status, code):
    response = dispatcher.generic(method, address)
    assert (response.status_code, response.json()["error"]["code"]) == (status, code)


@pytest.mark.parametrize(
    ("body", "media_type", "status"),
    [
        ("{", "application/json", 400),
        ("[]", "application/json", 400),
        ("null", "application/json", 400),
        pytest.param("[" * 100_000, "application/json", 400, id="deep"),
        pytest.param(" " * 3_000_000 + "{}", "application/json", 400, id="huge"),
        ("kind=plan", "text/plain", 415),
    ],
)
def test_a_body_that_is_no_json_object_is_refused(dispatcher, body, media_type, status):
    assert dispatcher.post(f"{TOWN}/runs/", body, content_type=media_type).status_code == status


def test_a_lost_database_asks_for_a_retry_and_tells_nothing_more(dispatcher, monkeypatch):
    def fail(secret):
        raise OperationalError("password for db.internal")

    monkeypatch.setattr("planning.api.authentication.use_token", fail)
    response = dispatcher.get(f"{TOWN}/")

    assert (response.status_code, response["Retry-After"]) == (503, "5")
    assert b"db.internal" not in response.content


@pytest.mark.django_db
@pytest.mark.parametrize("header", ["", "Bearer", "Bearer drrp_0", "Bearer a b", "Bearer é"])
def test_without_a_good_token_the_answer_is_401(header):
    response = CheckedClient().get("/api/v1/", HTTP_AUTHORIZATION=header)
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_each_token_is_throttled_apart(town, dispatcher, monkeypatch):
    monkeypatch.setitem(CallerThrottle.THROTTLE_RATES, "caller", "2/minute")

    answers = [dispatcher.get(f"{TOWN}/") for _ in range(3)]

    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert 0 < int(answers[-1]["Retry-After"]) <= 60
    assert client_with_token(town, "viewer").get(f"{TOWN}/").status_code == 200

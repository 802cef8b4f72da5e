import io

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command

from stations.models import Token
from stations.tokens import create_token
from tests.factories import make_town


def drrp(*arguments):
    output = io.StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def test_the_command_prints_only_a_token_that_reads_and_starts_runs(town, client):
    (secret,) = drrp("create_token", "--system=town").splitlines()
    runs = "/api/v1/systems/town/runs/"

    assert client.get(runs, headers=bearer(secret)).status_code == 200
    assert client.post(runs, {}, "application/json", headers=bearer(secret)).status_code == 202
    assert Token.objects.get().last_used_at


def test_a_carrier_makes_it_a_drivers_token(town):
    drrp("create_token", "--system=town", "--carrier=Truck 2")
    token = Token.objects.get()
    assert (token.role, token.carrier.name) == ("driver", "Truck 2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--carrier=Truck 9"], "Choose from: Truck 1, Truck 2"),
        (["--carrier="], "has no carrier"),
        (["--role=driver"], "A driver needs a truck"),
        (["--role=manager", "--carrier=Truck 1"], "other roles have none"),
        ([f"--name={'x' * 101}"], "at most 100 characters"),
    ],
)
def test_bad_options_make_no_token(town, options, message):
    with pytest.raises(CommandError, match=message):
        drrp("create_token", "--system=town", *options)
    assert not Token.objects.exists()


def test_nothing_stored_opens_the_api(town, client):
    _token, secret = create_token(town, role="viewer")

    stored = Token.objects.values().get()

    assert secret not in str(stored)
    for value in (stored["digest"], stored["prefix"]):
        assert client.get("/api/v1/", headers=bearer(value)).status_code == 401


def test_a_revoked_token_stops_at_once(town, client):
    token, secret = create_token(town, role="viewer")
    assert client.get("/api/v1/", headers=bearer(secret)).status_code == 200

    drrp("revoke_token", "--system=town", token.prefix)

    assert client.get("/api/v1/", headers=bearer(secret)).status_code == 401
    with pytest.raises(CommandError, match="No token in force"):
        drrp("revoke_token", "--system=town", secret)


def test_a_token_cannot_name_another_systems_truck(town):
    with pytest.raises(ValidationError, match="own system"):
        create_token(town, role="driver", carrier=make_town("elsewhere").carriers.first())

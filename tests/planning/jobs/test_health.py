import datetime as dt

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from planning.jobs.claims import claim
from planning.jobs.presence import check_in
from planning.jobs.runs import start_run
from planning.models import Process, Run
from tests import factories


@pytest.fixture
def processes(db):
    check_in(Process.Role.WORKER, ["plans", "imports", "studies"])
    Process.objects.create(name="elsewhere", role="scheduler", seen_at=timezone.now())


def queue_run(kind, minutes_ago, slug):
    run = start_run(factories.make_system(slug), kind)
    Run.objects.filter(pk=run.pk).update(
        queued_at=timezone.now() - dt.timedelta(minutes=minutes_ago)
    )
    return run


def test_all_is_well_and_needs_no_login(client, processes):
    queue_run("plan", 1, "secret-town")

    response = client.get("/healthz")

    assert (response.status_code, response.json()["status"]) == (200, "ok")
    assert response.json()["queues"]["plans"]["oldest_seconds"] >= 60
    assert b"secret-town" not in response.content
    assert "no-store" in response["Cache-Control"]


@pytest.mark.parametrize("role", ["worker", "scheduler"])
def test_a_silent_process_fails_it_but_not_the_load_balancers_check(client, processes, role):
    Process.objects.filter(role=role).update(seen_at=timezone.now() - dt.timedelta(minutes=5))

    response = client.get("/healthz")

    assert response.status_code == 503
    assert f"Start `drrp {role}`" in response.json()["problems"][0]
    assert client.get("/healthz?only=database").status_code == 200
    with pytest.raises(CommandError, match=f"No {role}"):
        call_command("health")


@pytest.mark.parametrize(
    ("kind", "minutes", "busy", "status"),
    [
        ("plan", 3, False, 503),
        ("plan", 3, True, 200),
        ("plan", 40, True, 503),
        ("backtest", 3, False, 503),
        ("backtest", 400, True, 200),
    ],
)
def test_the_age_of_the_queue_counts(client, processes, kind, minutes, busy, status):
    queue_run(kind, minutes, "waiting")
    if busy:
        claim(queue_run(kind, minutes, "working").pk)

    assert client.get("/healthz").status_code == status


def test_a_container_checks_its_own_process(processes, capsys):
    call_command("health", here="worker")

    assert capsys.readouterr().out == "ok\n"
    with pytest.raises(CommandError, match="No scheduler is running on this machine"):
        call_command("health", here="scheduler")


@pytest.mark.parametrize("command", ["worker", "scheduler", "serve"])
def test_no_process_joins_others_with_another_secret_key(db, settings, command):
    check_in(Process.Role.WORKER, ["plans"])
    settings.SECRET_KEY = "another"

    with pytest.raises(CommandError, match="same DRRP_SECRET_KEY"):
        call_command(command)

"""`drrp serve` as an operator runs it, with a driver's app and a feed on loopback."""

import datetime as dt
import json
import signal
import socket
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from planning.jobs.runs import start_run
from planning.models import Process, Run
from stations.models import StatusReading
from stations.tokens import create_token
from tests import factories
from tests.factories import DATE, schedule_for
from tests.planning.days import at
from tests.planning.jobs.feed import feed_for
from tests.workers import (
    TEST_PROCESSES,
    family,
    finished,
    on_sqlite,
    running,
    wait_for,
    wait_until_gone,
)

pytestmark = pytest.mark.django_db(transaction=True)


class App:
    """A client of the site whose address `drrp serve` has printed."""

    def __init__(self, server, token=""):
        self.address = urlsplit(server.stdout.readline().split()[-1])
        self.headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def ask(self, path, body=None):
        connection = HTTPConnection(self.address.hostname, self.address.port, timeout=120)
        try:
            method = "POST" if body else "GET"
            connection.request(method, path, body and json.dumps(body), self.headers)
            response = connection.getresponse()
            return response.status, json.load(response)
        finally:
            connection.close()


def serving():
    return running("serve --port 0", stdout=subprocess.PIPE, **TEST_PROCESSES)


def wait_for_reading(station, bikes):
    wait_for(StatusReading.objects.filter(station=station, bikes=bikes).exists, "the feed's news")


def test_from_the_nightly_schedule_to_a_drivers_reports_and_a_replan(town, clock):
    schedule_for(town, replan_minutes=600)
    truck = town.carriers.first()
    base = f"/api/v1/systems/town/carriers/{truck.pk}"
    with feed_for(town) as feed, serving() as [server]:
        app = App(server, create_token(town, role="driver", carrier=truck)[1])
        wait_for(lambda: app.ask("/healthz")[0] == 200, "health")
        wait_for_reading(town.stations.first(), 5)
        assert app.ask(f"{base}/route/")[0] == 404

        clock(at("03:00"))
        night = finished(wait_for(town.runs.filter(kind="plan").first, "the nightly run"))
        assert (night.state, night.trigger) == ("succeeded", "Nightly schedule"), night.log
        first = app.ask(f"{base}/route/")[1]["stops"][0]

        clock(dt.datetime.fromisoformat(first["departure"]))
        for kind in ("arrived", "done"):
            report = {"id": kind, "kind": kind, "stop": first["id"]}
            assert app.ask(f"{base}/reports/", report)[0] == 201

        # Every bike turns up at the offices, so the homes will have none for the morning.
        feed.bikes = {code: 10 * code.startswith("W") for code in feed.bikes}
        clock(timezone.now() + dt.timedelta(minutes=2))
        wait_for_reading(town.stations.get(code="H2"), 0)
        schedule_for(town, replan_minutes=1)
        replan = finished(wait_for(town.runs.filter(kind="replan").last, "a replan"))
        assert replan.state == "succeeded", replan.log
        revised = app.ask(f"{base}/route/")[1]

        processes = family(server)
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0

    assert revised["version"] >= replan.plans.get().version > night.plans.get().version
    assert (revised["stops"][0]["id"], revised["stops"][0]["state"]) == (first["id"], "done")
    assert not town.notices.exists()
    assert not Process.objects.exists()
    wait_until_gone(processes)


@on_sqlite
def test_serve_revives_a_part_and_takes_all_along_when_killed(db, clock):
    with serving() as [server]:
        app = App(server)
        assert "Create the first administrator at http://" in server.stdout.readline()
        first = wait_for(Process.objects.filter(role="scheduler").first, "the scheduler")

        next(part for part in family(server) if "scheduler" in part.cmdline()).kill()

        wait_for(Process.objects.filter(role="scheduler").exclude(pk=first.pk).exists, "another")
        wait_for(lambda: app.ask("/healthz")[0] == 200, "health")
        processes = family(server)
        server.kill()
        wait_until_gone(processes)


def test_a_worker_that_is_stopped_hands_its_run_back_at_once(town, gate):
    run = start_run(town, "fleet_study", inputs={"script": "wait"})
    with running("worker --queue studies", **TEST_PROCESSES) as [worker]:
        wait_for(lambda: gate.waiting(run), "the run to start")
        processes = family(worker)

    run.refresh_from_db()
    assert (worker.returncode, run.state, run.crashes) == (0, "queued", 0)
    wait_until_gone(processes)


def test_with_no_worker_the_scheduler_makes_the_quick_plan_and_mails_staff(town, clock, tmp_path):
    schedule_for(town)
    factories.make_member(town, "dispatcher")
    clock(at("03:00"))
    with (
        (tmp_path / "mail").open("w") as mail,
        running("scheduler", stdout=mail, **TEST_PROCESSES),
    ):
        night = wait_for(Run.objects.first, "the nightly run")
        clock(at("04:45"))
        quick = finished(wait_for(Run.objects.exclude(pk=night.pk).first, "the quick run"))
        wait_for(town.notices.filter(mail_due_at=None).exists, "the mail")

    assert [plan.run for plan in town.plans.filter(date=DATE, state="published")] == [quick]
    assert "To: town-dispatcher@example.com" in (tmp_path / "mail").read_text()
    assert "No plan was ready for 2025-06-11" in (tmp_path / "mail").read_text()


def test_a_port_in_use_is_explained(db):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]

        with pytest.raises(CommandError, match=f"Cannot listen on 127.0.0.1, port {port}"):
            call_command("serve", port=port)

"""Real processes on a real PostgreSQL, and what can happen to them."""

import datetime as dt
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from django.core.management import call_command
from django.db import connection
from django_q.models import OrmQ

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.jobs.health import check_health
from planning.jobs.queues import deliver
from planning.jobs.runs import start_run
from planning.models import Plan, Process, Run
from planning.services.loading.problems import load_day
from planning.services.versions.drafts import draft_plan
from planning.services.versions.storage import save_draft
from stations.models import StatusReading
from tests import factories, workers
from tests.factories import DATE, schedule_for
from tests.planning.days import at
from tests.planning.jobs.feed import feed_for
from tests.postgres import temporary_postgres
from tests.workers import TEST_PROCESSES, family, finished, on_postgresql, wait_for, wait_until_gone

pytestmark = [on_postgresql, pytest.mark.django_db(transaction=True)]

PLAN_WORKER = "worker --queue plans"


def running(*commands, **variables):
    return workers.running(*commands, **TEST_PROCESSES, **variables)


def start_plan(town):
    return start_run(town, "plan", date=DATE, method="greedy")


def assert_planned_once(run, attempts):
    assert (finished(run).state, run.attempt) == ("succeeded", attempts), run.log
    assert [plan.state for plan in run.system.plans.filter(date=run.date)] == ["published"]


def test_a_worker_killed_mid_solve_leaves_no_child_and_its_run_is_tried_again(town, clock, gate):
    run = start_plan(town)
    with running(PLAN_WORKER):
        child = wait_for(lambda: gate.waiting(run), "the solve to start")

        child.parent().kill()

        wait_until_gone([child])
        gate.open()
        assert_planned_once(run, attempts=2)
    assert "stopped answering" in run.log


def test_an_idle_worker_killed_does_not_leave_the_queue_stuck(town, clock):
    with running(PLAN_WORKER, DRRP_PLAN_WORKERS=1) as [worker]:

        def cluster():
            """`drrp worker`, then django-q2's sentinel and its worker, monitor and pusher."""
            forks = []
            for process in family(worker):
                with suppress(psutil.NoSuchProcess):  # the compiler, which may end at any time
                    forks += [process] if "worker" in process.cmdline() else []
            return forks

        wait_for(lambda: len(cluster()) == 5, "the cluster to start")
        idle = min(cluster()[2:], key=lambda process: (process.create_time(), process.pid))

        idle.kill()

        assert_planned_once(start_plan(town), attempts=1)


def test_a_run_delivered_many_times_executes_once(town, clock, gate):
    run = start_plan(town)
    deliver(run)
    with running(PLAN_WORKER):
        wait_for(lambda: gate.waiting(run), "the solve to start")
        deliver(run)
        wait_for(lambda: OrmQ.objects.count() == 1, "deliveries during the solve to be dropped")
        gate.open()
        deliver(finished(run))
        wait_for(lambda: not OrmQ.objects.exists(), "a late delivery to be dropped")

    assert_planned_once(run, attempts=1)
    assert len(gate.arrivals(run)) == 1


def test_two_publishers_at_once_leave_one_published_plan_and_lose_none(town, clock):
    rounds, together = 5, threading.Barrier(2, timeout=workers.PATIENCE_SECONDS)
    day = load_day(town, DATE)
    solution = solve(day.problem, "greedy", Budget())

    def publisher():
        try:
            for draft in [draft_plan(day, solution) for _ in range(rounds)]:
                together.wait()
                save_draft(draft, user=None, reason="", publish_now=True)
                assert Plan.objects.filter(state="published").count() == 1
        except BaseException:
            together.abort()
            raise
        finally:
            connection.close()

    with ThreadPoolExecutor() as pool:
        outcomes = [pool.submit(publisher) for _ in range(2)]

    assert [outcome.exception() for outcome in outcomes] == [None, None]
    assert sorted(Plan.objects.values_list("version", flat=True)) == [*range(1, 2 * rounds + 1)]
    assert Plan.objects.get(state="published").version == 2 * rounds


@pytest.fixture
def own_server(monkeypatch):
    """Moves the test to a PostgreSQL of its own, which it may stop."""
    with temporary_postgres() as server, monkeypatch.context() as patch:
        connection.close()
        own = {"NAME": "postgres", "USER": "postgres", "HOST": server.folder, "PORT": ""}
        for name, value in (own | {"OPTIONS": {}}).items():
            patch.setitem(connection.settings_dict, name, value)
        patch.setenv("DATABASE_URL", server.url)
        call_command("migrate", verbosity=0)
        yield server
        connection.close()


def test_a_database_restart_mid_solve_loses_nothing(own_server, clock, gate, client):
    town = factories.make_town()
    schedule_for(town)
    clock(at("03:00"))
    with running(PLAN_WORKER, "scheduler") as processes:
        run = wait_for(Run.objects.first, "the nightly run")
        child = wait_for(lambda: gate.waiting(run), "the solve to start")

        own_server.stop()
        assert client.get("/healthz?only=database").status_code == 503
        gate.open()
        wait_until_gone([child])
        own_server.start()
        connection.close()

        assert_planned_once(run, attempts=2)
        clock(at("03:00", DATE + dt.timedelta(days=1)))
        next_night = wait_for(Run.objects.exclude(pk=run.pk).first, "the next nightly run")
        assert_planned_once(next_night, attempts=1)
        assert [process.poll() for process in processes] == [None, None]


def test_feeds_that_hang_or_send_rubbish_hold_up_nothing_else(town, clock):
    hanging, rubbish = factories.make_town("a-hanging"), factories.make_town("a-rubbish")
    schedule_for(hanging)
    with (
        feed_for(hanging, "hanging") as stuck,
        feed_for(rubbish, "rubbish") as bad,
        feed_for(town),
        running("scheduler"),
    ):
        wait_for(lambda: stuck.requests and bad.requests, "both feeds to be asked")
        wait_for(StatusReading.objects.filter(station__system=town).exists, "the good feed")
        wait_for(lambda: rubbish.feed.refresh_from_db() or rubbish.feed.error, "an error")
        assert not StatusReading.objects.exclude(station__system=town).exists()

        bad.mood = "well"
        clock(at("03:00"))

        wait_for(hanging.runs.filter(kind="plan").exists, "the nightly run")
        wait_for(StatusReading.objects.filter(station__system=rubbish).exists, "the feed to mend")


@pytest.mark.parametrize(
    ("date", "nightly", "hours_utc"),
    [
        (dt.date(2025, 3, 9), "02:30", (7, 8)),  # 03:30 and 04:30; there is no 02:30
        (dt.date(2025, 11, 2), "01:30", (5, 6)),  # 01:30 both times
    ],
)
def test_two_schedulers_plan_the_night_of_a_clock_change_once(clock, date, nightly, hours_utc):
    town = factories.make_town(date=date)
    schedule_for(town, nightly_time=nightly)
    first, second = (dt.datetime.combine(date, dt.time(hour, 30), dt.UTC) for hour in hours_utc)
    clock(first)
    with running("scheduler", "scheduler", PLAN_WORKER):
        run = finished(wait_for(Run.objects.first, "the nightly run"))
        clock(second)
        for _ in range(2):  # a scheduler checks in before it looks at the schedule
            latest = Process.objects.latest("seen_at").seen_at
            later = Process.objects.filter(role="scheduler", seen_at__gt=latest)
            wait_for(lambda later=later: later.count() == 2, "both schedulers to look again")

    assert (Run.objects.get().date, run.date) == (date, date)
    assert_planned_once(run, attempts=1)


def test_two_clusters_plan_ten_systems_once_each_while_one_is_killed(clock, gate, settings):
    settings.DRRP_SILENCE_SECONDS = TEST_PROCESSES["DRRP_SILENCE_SECONDS"]
    for number in range(10):
        schedule_for(factories.make_town(f"town-{number}"))
    clock(at("03:00"))
    with running(PLAN_WORKER, PLAN_WORKER, "scheduler") as [processes, *_]:

        def solving():
            return [run for run in Run.objects.all() if gate.arrivals(run)]

        wait_for(lambda: len(solving()) == 4, "both clusters to be busy")
        lost = [run.pk for run in solving() if f":{processes.pid}:" in run.worker]
        cluster = family(processes)

        processes.kill()

        wait_until_gone(cluster)
        gate.open()
        for run in Run.objects.all():
            assert_planned_once(run, attempts=2 if run.pk in lost else 1)
        assert (len(lost), Run.objects.count(), Plan.objects.count()) == (2, 10, 10)
        # The worker may have given its last sign of life a moment after its runs did.
        wait_for(lambda: check_health().queues["plans"].workers == 1, "it to count as gone")

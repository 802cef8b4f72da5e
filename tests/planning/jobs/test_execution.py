"""One run in a real child process, without the queue."""

import os
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from django.db import connection

from planning.jobs import execution
from planning.jobs.runs import cancel_run, start_run
from planning.models import Notice, Run
from tests import factories
from tests.workers import wait_for, wait_until_gone

pytestmark = pytest.mark.usefixtures("children")


def scripted(script=None, **options):
    return start_run(factories.make_system(), "fleet_study", inputs={"script": script}, **options)


def executed(run):
    try:
        execution.execute_run(run.pk)
        run.refresh_from_db()
        return run
    finally:
        connection.close()


def test_a_run_keeps_its_result_log_and_back_end_and_yields_the_processor(settings):
    settings.DRRP_NICENESS = 1

    run = executed(scripted())

    assert (run.state, run.progress, run.message) == ("succeeded", 1, "Counted.")
    assert (run.backend, run.attempt) == ("highs", 1)
    assert run.result["niceness"] == min(os.nice(0) + 2, 19)
    assert run.log.index("Started on") < run.log.index("Counting") < run.log.index("Done.")
    assert run.created_at <= run.started_at <= run.finished_at


def test_a_refusal_is_final_and_staff_hear_of_a_scheduled_one():
    run = executed(scripted("refuse", key="night"))

    assert (run.state, run.error) == ("failed", "No carrier is on shift.")
    assert "Traceback" not in run.log
    assert Notice.objects.get(run=run).text.endswith("failed. No carrier is on shift.")


def test_a_bug_leaves_its_traceback_in_the_log():
    run = executed(scripted("bug"))

    assert run.state == "failed"
    assert "KeyError: 'docks'" in run.log
    assert not Notice.objects.exists()


def test_a_child_that_keeps_dying_is_tried_three_times():
    run = scripted("die")

    assert [executed(run).state for _ in range(3)] == ["queued", "queued", "failed"]
    assert "lack of memory. Gave up after 3 attempts" in run.error


def test_output_that_no_database_would_take_is_tamed():
    run = executed(scripted("babble"))

    assert run.result == {"bound": None, "gap": None, "header": "a\ufffdb"}
    assert "not UTF-8 \ufffd and a NUL" in run.log
    assert len(run.log) < execution.LOG_CHARACTERS + 1000


def test_the_deadline_ends_a_child_that_hangs(gate, monkeypatch):
    monkeypatch.setattr(execution, "deadline_seconds", lambda run: 0)

    run = executed(scripted("wait"))

    assert run.state == "failed"
    assert "deadline" in run.error


@pytest.mark.parametrize("script", ["wait", "hang with a helper"])
def test_cancelling_ends_the_child_and_whatever_it_started(gate, monkeypatch, script):
    # The job that listens gets all the time it wants; the deaf one gets none.
    monkeypatch.setattr(execution, "SECONDS_TO_STOP", 3600 if script == "wait" else 0)
    run = scripted(script)
    with ThreadPoolExecutor() as pool:
        execution_ended = pool.submit(executed, run)
        process = wait_for(lambda: gate.waiting(run))
        wait_for(lambda: Run.objects.get().message == "Loading", "progress")

        cancel_run(run)

        assert execution_ended.result().state == "cancelled"
    wait_until_gone([process])


def test_a_child_that_did_well_is_kept_warm_for_the_next_run_and_one_that_failed_is_not(gate):
    gate.open()
    system = factories.make_system()
    pids = []
    for script in ("wait", "wait", "bug"):
        run = start_run(system, "fleet_study", inputs={"script": script})
        execution.execute_run(run.pk, keep_warm=True)
        run.refresh_from_db()
        assert run.log.count("Counting") == (script == "wait")
        pids += gate.arrivals(run)
    assert pids[0] == pids[1]
    assert not psutil.pid_exists(pids[0])

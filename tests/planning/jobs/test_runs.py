import math

import pytest
from django.db import transaction
from django_q.models import OrmQ

from planning.engine.support.errors import Cancelled, PlanningError
from planning.jobs.claims import claim, finish
from planning.jobs.queues import QUEUES, deadline_seconds
from planning.jobs.runs import RunOutcome, cancel_run, retry_run, start_run
from planning.models import Run
from planning.models.runs import LONGEST_TIME_LIMIT
from tests import factories
from tests.factories import schedule_for


@pytest.fixture
def system(db):
    return factories.make_system()


def test_a_run_takes_its_terms_from_the_schedule(system):
    schedule_for(system, nightly_method="ldd", nightly_time_limit=77, replan_time_limit=7)
    user = factories.make_member(system, "dispatcher")

    plan, replan = start_run(system, "plan", user=user), start_run(system, "replan")

    assert (plan.method, plan.time_limit, plan.started_by) == ("ldd", 77, user)
    assert (replan.method, replan.time_limit, replan.date) == ("greedy", 7, system.service_date())


def test_plans_imports_and_studies_wait_in_queues_of_their_own(system):
    for kind in ("replan", "import", "backtest"):
        start_run(system, kind)

    assert [task.key for task in OrmQ.objects.order_by("pk")] == ["plans", "imports", "studies"]


def test_every_kind_has_a_job_a_worker_and_a_deadline_inside_the_timeout(settings):
    queued_kinds = [kind for queue in QUEUES for kind in queue.kinds]

    assert sorted(queued_kinds) == sorted(settings.DRRP_JOBS) == sorted(Run.Kind.values)
    assert {queue.name for queue in QUEUES} == set(settings.DRRP_WORKERS)
    for kind in Run.Kind:
        deadline = deadline_seconds(Run(kind=kind, time_limit=LONGEST_TIME_LIMIT))
        assert LONGEST_TIME_LIMIT <= deadline < settings.Q_CLUSTER["timeout"]


def test_a_run_and_its_task_are_rolled_back_together(system):
    with transaction.atomic():
        start_run(system, "plan")
        assert (Run.objects.count(), OrmQ.objects.count()) == (1, 1)
        transaction.set_rollback(True)

    assert not Run.objects.exists()
    assert not OrmQ.objects.exists()


def test_a_second_click_joins_the_waiting_run(system):
    first = start_run(system, "replan")

    assert start_run(system, "replan") == first
    assert start_run(system, "replan", method="milp") != first
    claim(first.pk)
    assert start_run(system, "replan") != first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "nap"}, "no run 'nap'"),
        ({"kind": "plan", "method": "luck"}, "no method 'luck'"),
        *[({"kind": "plan", "time_limit": bad}, "time limit") for bad in (0, -1, math.nan, 1e9)],
    ],
)
def test_bad_terms_are_refused(system, options, message):
    with pytest.raises(PlanningError, match=message):
        start_run(system, **options)

    assert not Run.objects.exists()


def test_a_cancelled_run_cannot_be_claimed_and_can_be_retried(system):
    user = factories.make_member(system, "dispatcher")
    run = start_run(system, "backtest", method="greedy", inputs={"first": "2025-06-01"})

    cancel_run(run, user)
    again = retry_run(run, user)

    assert claim(run.pk) is None
    assert run.message == f"Cancelled by {user}."
    assert (again.state, again.method, again.inputs) == ("queued", "greedy", run.inputs)
    assert again.trigger == f"Retry of run {run.pk}"


def test_an_ended_run_is_not_cancelled_and_a_good_one_not_retried(system):
    run = claim(start_run(system, "plan").pk)
    finish(run, RunOutcome("Planned."))

    with pytest.raises(PlanningError, match="already ended"):
        cancel_run(run)
    with pytest.raises(PlanningError, match="Only a run that failed"):
        retry_run(run)


def test_an_attempt_that_was_replaced_can_neither_store_nor_finish(system):
    first = claim(start_run(system, "plan").pk)
    finish(first, RunOutcome(error="Its worker stopped answering.", worth_retrying=True))
    second = claim(first.pk)

    with pytest.raises(Cancelled):
        first.hold()
    finish(first, RunOutcome("Late.", stored=True))

    second.hold()
    assert Run.objects.get().state == "running"


@pytest.mark.parametrize(("stored", "state"), [(True, "succeeded"), (False, "cancelled")])
def test_a_cancellation_that_comes_too_late_does_not_hide_stored_data(system, stored, state):
    run = claim(start_run(system, "import").pk)
    cancel_run(Run.objects.get())

    finish(run, RunOutcome("Done.", stored=stored))

    assert Run.objects.get().state == state

"""Real threads on real connections. On PostgreSQL, a missing lock fails these."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.models import Plan, Report
from planning.services.dispatch import edits
from planning.services.replanning import replan
from planning.services.versions import storage
from planning.services.versions.storage import publish
from stations import clock
from tests.planning.days import ROUTES, at, report, stops, store_routes

pytestmark = pytest.mark.django_db(transaction=True)


def together(*jobs):
    """Each job's result, or the refusal that it met."""
    barrier = threading.Barrier(len(jobs))

    def run(job):
        barrier.wait()
        try:
            return job()
        except PlanningError as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def test_publishers_at_once_leave_the_last_version_published(town):
    together(*[lambda: store_routes(town)] * 4)
    states = list(town.plans.values_list("version", "state"))
    assert states == [(4, "published"), (3, "superseded"), (2, "superseded"), (1, "superseded")]


def test_two_approvals_of_one_version_publish_it_once(town, plan):
    waiting = store_routes(town, publish_now=False)
    assert together(*[lambda: publish(Plan.objects.get(pk=waiting.pk))] * 2) == [None, None]
    assert town.plans.get(state="published") == waiting


def test_of_two_edits_at_once_one_is_told_to_look_again(town, plan):
    def pin(key):
        return lambda: edits.pin_stop(Plan.objects.get(pk=plan.pk), key, None, now=at("04:00"))

    results = together(pin("c"), pin("d"))
    assert sum(isinstance(result, PlanningError) for result in results) == 1
    assert sum(stop.pinned for stop in stops(town).values()) == 1


def test_reports_during_a_replan_count_once_and_reach_the_new_version(town, plan):
    def done(key, time):
        return lambda: report(town, "done", time, key, client_id=key)

    replanning = [lambda: replan(town, "greedy", Budget(), now=at("05:40"))]
    together(*replanning, *[done("a", "05:07"), done("b", "05:37")] * 2)
    assert (Report.objects.count(), town.plans.count()) == (2, 2)
    assert [key for key, stop in stops(town).items() if stop.state == "done"] == ["a", "b"]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")
@pytest.mark.parametrize("kept", [True, False], ids=["a stop that stays", "one that is dropped"])
def test_a_report_does_not_wait_for_a_version_and_still_reaches_it(town, plan, monkeypatch, kept):
    lock = storage.lock

    def after_a_report(*parts):
        together(lambda: report(town, "done", "05:07", "a", bikes=3))
        return lock(*parts)

    monkeypatch.setattr(storage, "lock", after_a_report)
    newer = store_routes(town, ROUTES if kept else ((), ()))
    assert town.plans.get(state="published") == newer
    assert (stops(town)["a"].state, stops(town)["a"].moved) == ("done", 3)


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")
def test_a_versions_counts_follow_the_loads_before_drivers_must_wait(town, plan, monkeypatch):
    lock = storage.lock

    def after_a_report(*parts):
        assert stops(town)["b"].dropoff == 3
        together(lambda: report(town, "done", "05:08", "e", number=2, bikes=2))
        return lock(*parts)

    with clock.set_to(at("05:09")):
        report(town, "done", "05:07", "a", bikes=3)
        monkeypatch.setattr(storage, "lock", after_a_report)
        store_routes(town)
    assert stops(town, 2)["f"].dropoff == 2

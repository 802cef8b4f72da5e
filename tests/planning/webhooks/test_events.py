"""What is stored for webhooks when something happens."""

import datetime as dt
import io
import json

import pytest
from django.core.management import call_command
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django_q.models import OrmQ

from planning.jobs.claims import MOST_CRASHES, claim, finish, recover_lost_runs
from planning.jobs.notices import notify
from planning.jobs.runs import RunOutcome, cancel_run, start_run
from planning.models import Delivery, Run
from planning.services.dispatch import edits
from planning.services.replanning import approve, replan
from stations import clock
from tests import factories
from tests.planning.days import QUICK, ROUTES, at, counts, read, say, store_routes, truck
from tests.planning.webhooks.receiver import add_webhook, taken


@pytest.fixture
def ops(town):
    return add_webhook(town)


@pytest.fixture
def plan(town):
    with clock.set_to(at("04:00")):
        yield store_routes(town)


def versions(ops):
    return [data["version"] for data in taken(ops, "plan.published")]


def trucks(ops):
    return [data["carrier"] for data in taken(ops, "route.changed")]


def test_a_plan_is_told_of_once_it_is_approved_and_its_addresses_answer(town, ops, manager):
    with clock.set_to(at("04:00")):
        waiting = store_routes(town, publish_now=False)
        assert not ops.deliveries.exists()
        approve(waiting)
        approve(waiting)

    log = manager.open("webhook", ops.pk).text
    assert "2025-06-11, version 1" in log
    assert "Truck 2, version 1" in log
    message = json.loads(ops.deliveries.last().body)
    assert (message["type"], message["timestamp"]) == (
        "plan.published",
        "2025-06-11T08:00:00.000000Z",
    )
    (published,), routes = taken(ops, "plan.published"), taken(ops, "route.changed")
    document = manager.get(published["url"]).json()
    assert [published[key] for key in ("system", "date", "version")] == [
        "town",
        document["date"],
        1,
    ]
    assert [(each["carrier"], each["stops_left"]) for each in routes] == [
        ("Truck 1", 4),
        ("Truck 2", 2),
    ]
    assert [manager.get(each["url"]).json()["carrier_id"] for each in routes] == [
        each["carrier_id"] for each in routes
    ]


def test_an_edit_names_only_the_trucks_whose_work_it_changes(town, plan, ops):
    plan = edits.pin_stop(plan, "b", None)
    assert (versions(ops), trucks(ops)) == ([2], [])
    plan = edits.change_stop(plan, "f", dropoff=3, user=None)
    assert (versions(ops), trucks(ops)) == ([3], ["Truck 2"])
    plan = edits.move_stop(plan, "c", truck(town, 2), user=None)
    assert (versions(ops), trucks(ops)) == ([4], ["Truck 1", "Truck 2"])
    edits.take_out(plan, truck(town, 2), None)
    (out,) = taken(ops, "route.changed")
    assert (out["carrier"], out["out_of_service"], out["stops_left"]) == ("Truck 2", True, 0)


@pytest.mark.parametrize(("time", "told"), [("06:34", []), ("06:35", ["Truck 2"])])
def test_a_stop_must_shift_by_five_minutes_to_be_news(town, plan, ops, time, told):
    store_routes(town, (ROUTES[0], (ROUTES[1][0], ("f", "H2", time, -5))))
    assert (versions(ops), trucks(ops)) == ([2], told)


def test_a_replan_tells_of_its_version_and_of_a_truck_that_has_left(town, plan, ops):
    gone = truck(town, 2)
    town.carriers.filter(pk=gone.pk).update(active=False)
    replan(town, "greedy", QUICK, now=at("04:00"), date=plan.date)
    assert versions(ops) == [2]
    left = {data["carrier_id"]: data["stops_left"] for data in taken(ops, "route.changed")}
    assert left[gone.pk] == 0


def test_reports_and_fitted_counts_are_no_news_but_a_dropped_stop_is(town, plan, ops):
    say(town, "done", "05:07", "a", bikes=4)
    assert counts(town)["b"] == (-4, 0)
    assert not ops.deliveries.exists()
    edits.pin_stop(plan, "f", None, now=at("05:08"))
    assert (versions(ops), trucks(ops)) == ([2], [])

    read(town, "05:22", H1=10)
    assert "b" not in counts(town, "05:22") | counts(town, "05:23")
    (dropped,) = taken(ops, "route.changed")
    assert (dropped["carrier"], dropped["cause"], dropped["version"]) == (
        "Truck 1",
        "stop_dropped",
        2,
    )


def test_a_stop_that_a_report_makes_needless_is_told_of(town, plan, ops):
    say(town, "skipped", "05:02", "a", reason="Nowhere to park")
    assert [(data["cause"], data["stops_left"]) for data in taken(ops, "route.changed")] == [
        ("stop_dropped", 2)
    ]


def test_without_webhooks_a_version_costs_one_query_and_a_report_none(town, plan):
    def queries(action):
        with CaptureQueriesContext(connection) as made:
            action()
        return sum("webhook" in query["sql"] or "ormq" in query["sql"] for query in made)

    assert queries(lambda: edits.pin_stop(plan, "f", None)) == 1
    assert queries(lambda: say(town, "done", "05:07", "a", bikes=4)) == 0


def test_a_notice_goes_once_to_each_webhook_that_wants_it(system):
    wanting = [add_webhook(system), add_webhook(system, name="Paused", state="paused")]
    add_webhook(system, name="Plans", events=["plan.published"])
    add_webhook(system, name="Gone", state="disabled")
    add_webhook(factories.make_system("elsewhere"))
    for _ in range(2):
        notice = notify(system, "Le flux est muet", key="quiet")

    assert Delivery.objects.count() == 2
    told = {"system": "town", "id": notice.pk, "text": "Le flux est muet", "run_id": None}
    assert [taken(webhook, "notice.created") for webhook in wanting] == [[told], [told]]


def test_what_is_rolled_back_is_not_told(system):
    add_webhook(system)
    with transaction.atomic():
        notify(system, "Never mind")
        assert Delivery.objects.count() == OrmQ.objects.count() == 1
        transaction.set_rollback(True)
    assert Delivery.objects.count() == OrmQ.objects.count() == 0


def test_a_run_is_told_of_only_when_it_has_failed_for_good(town, ops, manager):
    finish(claim(start_run(town, "results").pk), RunOutcome("Measured."))
    cancel_run(start_run(town, "results"))
    lost = start_run(town, "plan", key="night")
    for _ in range(MOST_CRASHES):
        assert not ops.deliveries.exists()
        claim(lost.pk)
        Run.objects.filter(pk=lost.pk).update(heartbeat_at=timezone.now() - dt.timedelta(hours=1))
        recover_lost_runs()
    refused = claim(start_run(town, "import").pk)
    for _ in range(2):
        finish(refused, RunOutcome(error="No such column."))

    night, upload = taken(ops, "run.failed")
    assert (night["kind"], night["scheduled"]) == ("plan", True)
    assert "stopped answering" in night["error"]
    assert (upload["date"], upload["scheduled"], upload["error"]) == (
        None,
        False,
        "No such column.",
    )
    assert manager.get(upload["url"]).json()["state"] == "failed"
    assert [data["run_id"] for data in taken(ops, "notice.created")] == [lost.pk]


def test_a_rehearsal_tells_no_webhook(town, ops):
    line = json.dumps({"now": at("03:00").isoformat()})
    call_command("rehearse", system="town", method="greedy", stdin=[line], stdout=io.StringIO())
    assert town.plans.get().state == "published"
    assert not ops.deliveries.exists()

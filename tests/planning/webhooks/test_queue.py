"""Real workers, and receivers that fail."""

import datetime as dt
import threading

import pytest
from django.utils import timezone

from planning.jobs.claims import claim, finish
from planning.jobs.notices import notify
from planning.jobs.runs import RunOutcome, start_run
from planning.models import Process
from planning.services.dispatch import edits
from tests.planning.days import at, say, store_routes
from tests.planning.webhooks.receiver import Receiver, add_webhook, answering
from tests.workers import PATIENCE_SECONDS, TEST_PROCESSES, running, wait_for

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_receiver_that_is_down_then_slow_then_back_gets_every_event(town, clock, receiver):
    def is_done(webhook):
        return not webhook.deliveries.exclude(state="delivered").exists()

    released = threading.Event()

    def slowly(handler):
        released.wait(PATIENCE_SECONDS)
        answering(504)(handler)

    workers = ["worker --queue webhooks"] * 2
    variables = TEST_PROCESSES | {"DRRP_WEBHOOK_SECONDS": PATIENCE_SECONDS}
    with Receiver() as flaky, running(*workers, **variables):
        wait_for(lambda: Process.objects.count() == 2, "both workers")
        troubled, steady = add_webhook(town, flaky.url), add_webhook(town, receiver.url, "Steady")

        plan = store_routes(town)
        wait_for(troubled.deliveries.filter(failures__gt=0).exists, "a refused connection")
        wait_for(lambda: is_done(steady), "the other receiver")

        flaky.answer = slowly
        flaky.start()
        clock(at("04:00"))
        wait_for(lambda: flaky.requests, "a retry")
        edits.change_stop(plan, "f", dropoff=3, user=None)
        say(town, "skipped", "05:02", "a", reason="Nowhere to park")
        notify(town, "The feed is quiet")
        finish(claim(start_run(town, "results").pk), RunOutcome(error="It broke."))
        wait_for(lambda: is_done(steady), "the other receiver")
        assert len(flaky.requests) == 1  # neither worker sends beside the one that waits

        flaky.answer = answering(204)
        released.set()
        wait_for(troubled.deliveries.filter(log__icontains="overloaded").exists, "its answer")
        clock(timezone.now() + dt.timedelta(minutes=10))
        wait_for(lambda: is_done(troubled), "the receiver that is back")

    sent = receiver.verified(steady.secret)
    assert [message["type"] for message in sent] == [
        *("plan.published", "route.changed", "route.changed"),
        *("plan.published", "route.changed", "route.changed", "notice.created", "run.failed"),
    ]
    assert sorted(map(str, flaky.verified(troubled.secret)[1:])) == sorted(map(str, sent))
    ids = flaky.header("webhook-id")
    assert (len(set(ids)), ids[0] in ids[1:]) == (len(sent), True)

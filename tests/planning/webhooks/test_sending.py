"""Signing, and what follows from each answer of a receiver."""

import datetime as dt
from itertools import pairwise

import pytest
from django.utils import timezone
from django_q.models import OrmQ
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from planning.jobs.due_deliveries import offer_due_deliveries
from planning.jobs.health import check_health
from planning.jobs.notices import notify
from planning.jobs.webhooks import RETRY_SECONDS, send_next
from planning.models import Delivery, Webhook
from planning.services.webhooks import managing
from tests.planning.webhooks.receiver import (
    INNER,
    KEY,
    Receiver,
    add_webhook,
    answering,
    dripping,
    send_due,
)


def tell(webhook, *texts):
    for text in texts:
        notify(webhook.system, text)


def texts(receiver, webhook):
    return [message["data"]["text"] for message in receiver.verified(webhook.secret)]


def seconds_until(moment):
    return (moment - timezone.now()).total_seconds()


def later(**span):
    return timezone.now() + dt.timedelta(**span)


def test_messages_are_signed_and_sent_in_order(webhook, receiver):
    Webhook.objects.update(authorization="Bearer 123")
    tell(webhook, "Zürich “quoted”", "second")

    assert send_due(webhook) == 2
    assert texts(receiver, webhook) == ["Zürich “quoted”", "second"]
    assert set(receiver.header("content-type")) == {"application/json"}
    assert set(receiver.header("authorization")) == {"Bearer 123"}
    assert len(set(receiver.header("webhook-id"))) == 2
    assert {delivery.state for delivery in webhook.deliveries.all()} == {"delivered"}


def test_a_retry_has_the_same_id_and_body_and_the_time_of_its_attempt(webhook, receiver, clock):
    receiver.answer = answering(500)
    tell(webhook, "once")  # by a clock that is set years back
    assert send_due(webhook) == 1
    clock(later(seconds=7))
    receiver.answer = answering(200)
    assert send_due(webhook) == 1

    first, second = receiver.verified(webhook.secret)
    assert first == second
    assert first["timestamp"].startswith("2025-")
    assert set(receiver.header("webhook-id")) == {webhook.deliveries.get().message_id}
    assert [attempt.status for attempt in webhook.deliveries.get().attempts] == [500, 200]
    assert webhook.failing_since is None


def test_both_secrets_sign_for_a_day_after_a_rotation(webhook, receiver, clock):
    secrets = [webhook.secret]
    for _ in range(2):
        managing.rotate_secret(webhook)
        secrets.append(webhook.secret)
    tell(webhook, "soon")
    send_due(webhook)
    assert len(set(secrets)) == 3
    assert all(secret.startswith("whsec_") and receiver.verified(secret) for secret in secrets)

    clock(later(hours=25))
    tell(webhook, "late")
    send_due(webhook)
    headers, body = receiver.requests[-1]
    assert Verifier(secrets[-1]).verify(body, headers)
    with pytest.raises(WebhookVerificationError):
        Verifier(secrets[0]).verify(body, headers)


def test_a_redirect_is_a_failure_and_is_not_followed(webhook, receiver):
    with Receiver() as other:
        receiver.answer = answering(307, Location=other.start().url)
        tell(webhook, "a")
        send_due(webhook)
    assert not other.requests
    assert "not followed" in webhook.deliveries.get(state="waiting").attempts[0].error


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (answering(500), "did not accept"),
        (answering(401), "Check its secret"),
        (lambda handler: handler.wfile.write(f"{INNER}\r\n".encode()), "in HTTP"),
        (lambda handler: None, "was cut"),
    ],
)
def test_the_log_names_the_cause_and_quotes_nothing(webhook, receiver, answer, cause, caplog):
    receiver.answer = answer
    tell(webhook, "a")
    send_due(webhook)
    log = str(webhook.deliveries.get(state="waiting").log) + caplog.text
    assert cause in log
    assert not any(secret in log for secret in (INNER, KEY, webhook.secret))


def test_a_receiver_that_drips_its_answer_is_cut_off(webhook, receiver, settings):
    settings.DRRP_WEBHOOK_SECONDS = 0.5
    receiver.answer = dripping
    tell(webhook, "a")
    send_next(webhook.pk)
    assert "did not answer within" in webhook.deliveries.get(state="waiting").attempts[0].error
    assert receiver.hung_up.wait(60)


@pytest.mark.parametrize(
    ("answer", "seconds"),
    [
        (answering(429, Retry_After="600"), 600),
        (answering(503, Retry_After="Wed, 11 Jun 2025 07:00:00 GMT"), 3600),
        (answering(429, Retry_After="9" * 30), 86_400),
        (answering(502, Retry_After="soon"), 5),
    ],
)
def test_an_overloaded_receiver_is_left_alone(webhook, receiver, clock, answer, seconds):
    receiver.answer = answer
    tell(webhook, "a", "b")
    assert send_due(webhook) == 1
    assert seconds_until(webhook.throttled_until) == pytest.approx(seconds, abs=4)

    receiver.answer = answering(204)
    clock(later(seconds=seconds + 2))
    assert send_due(webhook) == 2
    assert texts(receiver, webhook) == ["a", "a", "b"]


@pytest.mark.parametrize("status", [500, 503])
def test_what_an_outage_held_back_follows_the_first_success(webhook, receiver, clock, status):
    receiver.answer = answering(status)
    tell(webhook, "old")
    for _ in range(6):
        clock(webhook.deliveries.get().next_attempt_at)
        send_due(webhook)
    receiver.answer = answering(204)
    clock(later(minutes=10))
    assert send_due(webhook) == 0

    tell(webhook, "new")
    assert send_due(webhook) == 2
    assert texts(receiver, webhook)[-2:] == ["new", "old"]


def test_a_refused_message_holds_up_no_other_and_is_given_up_aloud(webhook, receiver, clock):
    def choosy(handler):
        answering(400 if b"poison" in receiver.requests[-1][1] else 204)(handler)

    receiver.answer = choosy
    tell(webhook, "poison")
    poison = webhook.deliveries.get()
    while poison.next_attempt_at:
        clock(poison.next_attempt_at)
        tell(webhook, "fine")
        assert send_due(webhook) == 2
        poison.refresh_from_db()

    assert (poison.state, webhook.state) == ("failed", "active")
    gaps = [(b.at - a.at).total_seconds() for a, b in pairwise(poison.attempts)]
    shares = [gap / seconds for gap, seconds in zip(gaps, RETRY_SECONDS, strict=True)]
    assert min(shares) >= 1
    assert 1.001 < max(shares[3:]) < 1.25
    assert webhook.system.notices.filter(text__contains="given up").count() == 1


def test_a_dead_receiver_is_reported_and_then_disabled_without_a_loop(system, clock):
    with Receiver() as down:
        webhook, other = add_webhook(system, down.url), add_webhook(system, name="Other")
        tell(webhook, "a")
        while due := webhook.deliveries.get().next_attempt_at:
            clock(due)
            assert send_due(webhook) == 1

    disabled, given_up, failing, _ = (notice.text for notice in system.notices.all())
    assert "for over an hour" in failing
    assert "given up" in given_up
    assert "disabled because it has failed for 3 days" in disabled
    assert KEY not in failing + given_up + disabled
    assert (webhook.state, other.deliveries.count()) == ("disabled", 1)


def test_gone_disables_it_and_resuming_sends_what_waited(webhook, receiver):
    receiver.answer = answering(410)
    tell(webhook, "a", "b")
    assert send_due(webhook) == 1
    assert "its receiver asked" in webhook.system.notices.first().text
    tell(webhook, "not kept")

    receiver.answer = answering(204)
    managing.resume(webhook)
    send_due(webhook)
    assert texts(receiver, webhook) == ["a", "a", "b"]


def test_a_test_is_tried_once_even_while_paused(webhook, receiver):
    managing.pause(webhook)
    tell(webhook, "held")
    receiver.answer = answering(503)
    test = managing.queue_test(webhook)
    assert managing.queue_test(webhook) == test
    assert send_due(webhook) == 1

    assert [message["type"] for message in receiver.verified(webhook.secret)] == ["webhook.test"]
    assert [each.state for each in webhook.deliveries.all()] == ["failed", "waiting"]
    assert webhook.failing_since is None


def test_a_claim_keeps_others_out_until_its_holder_must_have_died(webhook):
    tell(webhook, "a")
    Webhook.objects.update(claim="another", claimed_at=later(seconds=-20))
    assert send_due(webhook) == 0
    Webhook.objects.update(claimed_at=later(minutes=-2))
    assert send_due(webhook) == 1


def test_a_lost_task_is_queued_again_once(webhook):
    tell(webhook, "a")
    OrmQ.objects.all().delete()
    for _ in range(2):
        offer_due_deliveries()
    assert OrmQ.objects.get().key == "webhooks"


def test_health_minds_the_queue_only_if_there_is_a_webhook(system):
    assert "webhooks" not in check_health().queues
    tell(add_webhook(system), "a")
    Delivery.objects.update(due_at=later(minutes=-3))
    health = check_health()
    assert "No worker serves the webhooks queue. Start `drrp worker`." in health.problems
    assert (health.queues["webhooks"].queued, health.queues["webhooks"].oldest_seconds // 60) == (
        1,
        3,
    )

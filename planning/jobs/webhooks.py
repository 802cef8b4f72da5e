"""Sends webhooks' deliveries, and decides what follows from each answer.

The queue's task starts a thread for each receiver that has something due, so that a slow one holds
up no other. A receiver gets one message at a time, from whoever holds its claim.
"""

import datetime as dt
import logging
import random
import secrets
import threading
from contextlib import closing
from http import HTTPStatus

from django.db import Error, connection, transaction
from django.db.models.functions import Now
from django.utils import timezone

from planning.models import Delivery, Webhook
from planning.models.webhooks import EventType
from planning.services.webhooks.managing import NOT_FAILING
from planning.services.webhooks.outbox import muted

from .due_deliveries import due_deliveries, wanting_a_sender
from .notices import notify
from .posting import Answer, post
from .queues import HOUR

logger = logging.getLogger(__name__)

# The seconds before each retry: the specification's schedule, with two more early on.
RETRY_SECONDS = (5, 30, 120, 300, 1800, *(hours * HOUR for hours in (2, 5, 10, 14, 20, 24)))
JITTER = 0.2
LONGEST_THROTTLE_SECONDS = 300
LONGEST_RETRY_AFTER_SECONDS = 24 * HOUR
TELL_STAFF_AFTER = dt.timedelta(hours=1)
GIVE_UP_AFTER = dt.timedelta(days=3)
ATTEMPTS_LOGGED = 50


def start_sending() -> None:
    for pk in wanting_a_sender().values_list("pk", flat=True):
        threading.Thread(target=_send_all, args=[pk], daemon=True).start()


def _send_all(webhook_id: int) -> None:
    with closing(connection):
        try:
            while send_next(webhook_id):
                pass
        except Error as error:
            logger.warning("Sending to a webhook was cut short by the database: %s", error)


def send_next(webhook_id: int) -> bool:
    """Try a webhook's test, or its oldest due delivery. False if none is due or another sends."""
    claim = secrets.token_hex(8)
    if not wanting_a_sender().filter(pk=webhook_id).update(claim=claim, claimed_at=Now()):
        return False
    ours = Webhook.objects.filter(pk=webhook_id, claim=claim)
    due = due_deliveries().filter(webhook=webhook_id).select_related("webhook").order_by("pk")
    delivery = due.filter(event=EventType.TEST).first() or due.first()
    if delivery is None:
        ours.update(claim="", claimed_at=None)
        return False
    answer = post(delivery.webhook, delivery)
    # A notice about a webhook goes to no webhook, or failures could feed on each other.
    with transaction.atomic(), muted():
        if ours.update(claim="", claimed_at=None):  # which locks the row
            _record(delivery, answer)
    return True


def _record(sent: Delivery, answer: Answer) -> None:
    delivery = Delivery.objects.select_related("webhook__system").filter(pk=sent.pk).first()
    if delivery is None:
        return
    webhook, used = delivery.webhook, sent.webhook
    delivery.log = [*delivery.log, answer.attempt.as_json()][-ATTEMPTS_LOGGED:]
    if not answer.attempt.error:
        delivery.state = Delivery.State.DELIVERED
        _note_success(webhook)
    elif (webhook.url, webhook.authorization) != (used.url, used.authorization):
        pass  # the failure says nothing of the new address, which is tried next
    elif delivery.is_test:
        delivery.state = Delivery.State.FAILED
    else:
        _retry_or_give_up(delivery, answer)
        _note_failure(webhook, answer)
    delivery.save(update_fields=["log", "state", "due_at", "failures"])


def _note_success(webhook: Webhook) -> None:
    # It is back, so what it missed need not wait for hours. One refused message is no outage.
    if webhook.throttled_until or webhook.failures > 1:
        missed = webhook.deliveries.filter(state=Delivery.State.WAITING)
        missed.filter(failures__range=(1, len(RETRY_SECONDS))).update(due_at=timezone.now())
    if webhook.failures:
        Webhook.objects.filter(pk=webhook.pk).update(**NOT_FAILING)


def _retry_or_give_up(delivery: Delivery, answer: Answer) -> None:
    delivery.failures += 1
    if not _is_hopeless(delivery.failures, delivery.created_at):
        seconds = RETRY_SECONDS[min(delivery.failures, len(RETRY_SECONDS)) - 1]
        delivery.due_at = _after(seconds * random.uniform(1, 1 + JITTER), answer)
        return
    delivery.state, webhook = Delivery.State.FAILED, delivery.webhook
    text = f"did not take a message in {delivery.failures} attempts, so it was given up."
    _tell_staff(webhook, text, answer, f"gave up {webhook.system.service_date()}")


def _note_failure(webhook: Webhook, answer: Answer) -> None:
    since = webhook.failing_since = webhook.failing_since or answer.attempt.at
    webhook.failures += 1
    if answer.is_outage:
        seconds = RETRY_SECONDS[0] * 2 ** min(webhook.failures - 1, 10)
        webhook.throttled_until = _after(min(seconds, LONGEST_THROTTLE_SECONDS), answer)
    webhook.save(update_fields=list(NOT_FAILING))
    if webhook.state != Webhook.State.ACTIVE:
        return
    if answer.attempt.status == HTTPStatus.GONE:
        _disable(webhook, "its receiver asked for that", answer)
    elif _is_hopeless(webhook.failures, since):
        _disable(webhook, f"it has failed for {GIVE_UP_AFTER.days} days", answer)
    elif timezone.now() - since >= TELL_STAFF_AFTER:
        text = "has failed for over an hour. Its messages are kept, and tried again."
        _tell_staff(webhook, text, answer, f"failing {since.timestamp():.0f}")


def _is_hopeless(failures: int, since: dt.datetime) -> bool:
    return failures > len(RETRY_SECONDS) and timezone.now() - since >= GIVE_UP_AFTER


def _after(seconds: float, answer: Answer) -> dt.datetime:
    """The time after so many seconds, or after the longer pause that the receiver asks for."""
    asked = min(answer.pause, LONGEST_RETRY_AFTER_SECONDS)
    return timezone.now() + dt.timedelta(seconds=max(seconds, asked))


def _disable(webhook: Webhook, cause: str, answer: Answer) -> None:
    webhook.state = Webhook.State.DISABLED
    webhook.state_reason = f"It was disabled because {cause}."
    webhook.save(update_fields=["state", "state_reason"])
    text = f"was disabled because {cause}. It gets no events until a manager resumes it."
    _tell_staff(webhook, text, answer, f"disabled {answer.attempt.at.timestamp()}")


def _tell_staff(webhook: Webhook, text: str, answer: Answer, occasion: str) -> None:
    status = f" (HTTP {answer.attempt.status})" if answer.attempt.status else ""
    notify(
        webhook.system,
        f"The webhook “{webhook}” {text} The last attempt{status}: {answer.attempt.error} "
        "See Manage › Webhooks.",
        key=f"webhook {webhook.pk} {occasion}",
    )

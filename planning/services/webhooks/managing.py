"""What staff do with a webhook, on its page or by command."""

import datetime as dt

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from planning.models import Delivery, Webhook
from planning.models.webhooks import EventType, new_secret

from .outbox import payload, store, wake_sender

OLD_SECRET_SIGNS_FOR = dt.timedelta(hours=24)
MOST_FORMER_SECRETS = 10  # or the header could outgrow what a receiver takes
NOT_FAILING = {"failures": 0, "failing_since": None, "throttled_until": None}


@transaction.atomic
def save_webhook(webhook: Webhook) -> None:
    """Add a webhook, or change one. A new address gets what waits at once."""
    if webhook.pk is None:
        webhook.save()
        return
    is_unmoved = _row(webhook).filter(url=webhook.url, authorization=webhook.authorization).exists()
    webhook.save(update_fields=["name", "url", "authorization", "events"])
    if not is_unmoved:
        start_afresh(webhook)


@transaction.atomic
def rotate_secret(webhook: Webhook) -> None:
    """Give the webhook a new secret. The old one signs too for a day, so no message is refused."""
    webhook.refresh_from_db(from_queryset=Webhook.objects.select_for_update())
    former = webhook.valid_former_secrets | {webhook.secret: timezone.now() + OLD_SECRET_SIGNS_FOR}
    # The oldest stay, since a receiver that has not been updated has one of those.
    kept = sorted(former, key=former.__getitem__)[:MOST_FORMER_SECRETS]
    webhook.former_secrets = {secret: former[secret].isoformat() for secret in kept}
    webhook.secret = new_secret()
    webhook.save(update_fields=["secret", "former_secrets"])


def pause(webhook: Webhook) -> None:
    _row(webhook).update(state=Webhook.State.PAUSED, state_reason="")


@transaction.atomic
def resume(webhook: Webhook) -> None:
    stopped = _row(webhook).exclude(state=Webhook.State.ACTIVE)
    if stopped.update(state=Webhook.State.ACTIVE, state_reason=""):
        start_afresh(webhook)


def start_afresh(webhook: Webhook) -> None:
    """Forget the receiver's failures, and make all that waits for it due at once."""
    _row(webhook).update(**NOT_FAILING)
    send_again(webhook, webhook.deliveries.filter(state=Delivery.State.WAITING))


def undelivered(webhook: Webhook) -> QuerySet[Delivery]:
    return webhook.deliveries.exclude(state=Delivery.State.DELIVERED).exclude(event=EventType.TEST)


@transaction.atomic
def send_again(webhook: Webhook, deliveries: QuerySet[Delivery]) -> int:
    """Start these deliveries' attempts anew, with the same ids. Gives how many there are."""
    now = timezone.now()
    _row(webhook).filter(throttled_until__gt=now).update(throttled_until=now)
    if count := deliveries.update(state=Delivery.State.WAITING, due_at=now, failures=0):
        wake_sender()
    return count


@transaction.atomic
def queue_test(webhook: Webhook) -> Delivery:
    """Queue a test, unless one waits already. It is tried once, even if the webhook is stopped."""
    test = webhook.deliveries.filter(event=EventType.TEST, state=Delivery.State.WAITING).first()
    if test is None:
        body = payload(webhook.system, EventType.TEST, {"webhook": webhook.name})
        store([test := Delivery(webhook=webhook, event=EventType.TEST, body=body)])
    return test


def _row(webhook: Webhook) -> QuerySet[Webhook]:
    return Webhook.objects.filter(pk=webhook.pk)

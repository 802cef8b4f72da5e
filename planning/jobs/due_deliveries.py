"""Which of webhooks' deliveries are due, and which receivers nobody is sending to."""

import datetime as dt

from django.conf import settings
from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce, Greatest, Now
from django.utils import timezone
from django_q.models import OrmQ

from planning.models import Delivery, Webhook
from planning.models.webhooks import EventType
from planning.services.webhooks.outbox import wake_sender

from .presence import live_processes
from .queues import WEBHOOKS

# Well beyond the longest attempt, so the holder of an older claim has died.
CLAIM_LASTS = dt.timedelta(seconds=settings.DRRP_WEBHOOK_SECONDS + 45)


def due_deliveries() -> QuerySet[Delivery]:
    now = timezone.now()
    is_open = Q(webhook__state=Webhook.State.ACTIVE) & (
        Q(webhook__throttled_until=None) | Q(webhook__throttled_until__lte=now)
    )
    waiting = Delivery.objects.filter(state=Delivery.State.WAITING, due_at__lte=now)
    return waiting.filter(is_open | Q(event=EventType.TEST))


def wanting_a_sender() -> QuerySet[Webhook]:
    unclaimed = Webhook.objects.filter(Q(claimed_at=None) | Q(claimed_at__lt=Now() - CLAIM_LASTS))
    return unclaimed.filter(Exists(due_deliveries().filter(webhook=OuterRef("pk"))))


def lacks_worker() -> bool:
    return not any(WEBHOOKS.name in process.queues for process in live_processes())


def offer_due_deliveries() -> None:
    """Queue the task again if a retry has fallen due, or if the task was lost with its worker."""
    tasks = OrmQ.objects.filter(key=WEBHOOKS.name, lock__lte=timezone.now())
    if wanting_a_sender().exists() and not tasks.exists():
        wake_sender()


def delivery_backlog() -> tuple[int, int, int]:
    """The deliveries being sent, those due that nobody sends, and the longest wait in seconds."""
    sending = Webhook.objects.filter(claimed_at__gte=Now() - CLAIM_LASTS).count()
    due = due_deliveries().filter(webhook__in=wanting_a_sender())
    due_since = Greatest("due_at", Coalesce("webhook__throttled_until", "due_at"))
    found = due.aggregate(count=Count("pk"), oldest=Min(due_since))
    waited = (timezone.now() - found["oldest"]).total_seconds() if found["count"] else 0
    return sending, found["count"], max(int(waited), 0)

"""Stores an event's deliveries in the transaction that causes it. Workers send them afterwards."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db.models import QuerySet
from django_q.tasks import async_task

from planning.models import Delivery, Webhook
from planning.models.webhooks import EventType
from stations import clock
from stations.models import System
from stations.sql import prepared

QUEUE_NAME = "webhooks"

_is_muted: ContextVar[bool] = ContextVar("webhooks_muted", default=False)


@contextmanager
def muted() -> Iterator[None]:
    """Tell no webhook of what this thread does meanwhile."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


class Outbox:
    """A system's webhooks, read in one query, and the way to leave events for them."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._webhooks = [] if _is_muted.get() else _listening(system.pk)

    def add(self, event: EventType, details: Iterable[dict[str, Any]]) -> None:
        """Store an event for each of `details`, which is not read unless a webhook wants them."""
        listeners = [pk for pk, events in self._webhooks if event in events]
        if listeners and (bodies := [payload(self._system, event, data) for data in details]):
            store(
                [Delivery(webhook_id=pk, event=event, body=b) for b in bodies for pk in listeners]
            )


def payload(system: System, event: EventType, data: dict[str, Any]) -> str:
    timestamp = clock.now().isoformat(timespec="microseconds").replace("+00:00", "Z")
    message = {"type": event, "timestamp": timestamp, "data": {"system": system.slug} | data}
    return json.dumps(message, separators=(",", ":"))


def store(deliveries: Sequence[Delivery]) -> None:
    Delivery.objects.bulk_create(deliveries)
    wake_sender()


def wake_sender() -> None:
    """Have a worker send what is due. The task appears when the caller's transaction commits."""
    async_task("planning.jobs.webhooks.start_sending", cluster=QUEUE_NAME)


@prepared
def _listening(system: int) -> QuerySet[Webhook, tuple[int, list[str]]]:
    webhooks = Webhook.objects.filter(system=system).exclude(state=Webhook.State.DISABLED)
    return webhooks.order_by().values_list("pk", "events")

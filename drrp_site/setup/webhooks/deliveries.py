"""A delivery's page, and the buttons that send something."""

import datetime as dt
import json

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_POST

from planning.jobs.due_deliveries import lacks_worker
from planning.models import Delivery, Webhook
from planning.services.webhooks import managing
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System

WATCHED_WITHIN = dt.timedelta(minutes=1)  # of its next attempt, the page keeps itself up to date


@for_roles(MANAGERS)
def delivery(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    shown = _delivery(system, pk)
    next_at, now = shown.next_attempt_at, timezone.now()
    context = {
        "system": system,
        "webhook": shown.webhook,
        "delivery": shown,
        "payload": json.dumps(json.loads(shown.body), indent=2, ensure_ascii=False),
        "is_due": next_at and next_at <= now,
        "is_watched": next_at and next_at <= now + WATCHED_WITHIN,
        "lacks_worker": next_at and lacks_worker(),
    }
    return render(request, "setup/delivery.html", context)


@require_POST
@for_roles(MANAGERS)
def send_test(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    test = managing.queue_test(get_object_or_404(system.webhooks, pk=pk))
    return redirect("delivery", system.slug, test.pk)


@require_POST
@for_roles(MANAGERS)
def send_again(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    webhook = _delivery(system, pk).webhook
    managing.send_again(webhook, webhook.deliveries.filter(pk=pk))
    return redirect("delivery", system.slug, pk)


@require_POST
@for_roles(MANAGERS)
def send_undelivered(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    webhook = get_object_or_404(system.webhooks, pk=pk)
    count = managing.send_again(webhook, managing.undelivered(webhook))
    text = ngettext("Queued %(count)d delivery.", "Queued %(count)d deliveries.", count)
    if webhook.state != Webhook.State.ACTIVE:
        text += " " + gettext("Nothing is sent until the webhook is resumed.")
    messages.success(request, text % {"count": count})
    return redirect("webhook", system.slug, pk)


def _delivery(system: System, pk: int) -> Delivery:
    return get_object_or_404(
        Delivery.objects.select_related("webhook"), pk=pk, webhook__system=system
    )

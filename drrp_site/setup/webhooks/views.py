"""The pages for webhooks. The server posts to their addresses, so administrators set those."""

from copy import copy

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count, OuterRef, Q, Subquery
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from planning.jobs.due_deliveries import lacks_worker
from planning.models import Delivery, Webhook
from planning.services.webhooks import managing
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System
from stations.stale_forms import editing

from .forms import DeliveryFilter, WebhookForm

DELIVERIES_A_PAGE = 25


@never_cache
@for_roles(MANAGERS)
def webhooks(request: SystemRequest, system: System) -> HttpResponse:
    if request.method == "POST":
        _require_administrator(request)
    with editing(request, system):  # so that two cannot take one name at once
        new = Webhook(system=system)
        form = WebhookForm(request.POST or None, instance=new, may_set_address=True)
        if form.is_valid():
            managing.save_webhook(new)
            return _show_secret(request, new)
    delivered = Delivery.objects.filter(webhook=OuterRef("pk"), state=Delivery.State.DELIVERED)
    listed = system.webhooks.order_by("name").annotate(
        waiting=Count("deliveries", filter=Q(deliveries__state=Delivery.State.WAITING)),
        last_delivered=Subquery(delivered.values("created_at")[:1]),
    )
    context = {"system": system, "webhooks": listed, "form": form}
    return render(request, "setup/webhooks.html", context | {"lacks_worker": lacks_worker()})


@for_roles(MANAGERS)
def webhook(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    stored = get_object_or_404(system.webhooks, pk=pk)
    with editing(request, stored):
        form = WebhookForm(
            request.POST or None, instance=copy(stored), may_set_address=request.user.is_superuser
        )
        if form.is_valid():
            managing.save_webhook(form.instance)
            messages.success(request, _("Saved the webhook."))
            return redirect("webhook", system.slug, pk)
    search = DeliveryFilter(request.GET)
    found = stored.deliveries.filter(**search.lookups())
    context = {
        "system": system,
        "webhook": stored,
        "form": form,
        "search": search,
        "page": Paginator(found, DELIVERIES_A_PAGE).get_page(request.GET.get("page")),
        "undelivered": managing.undelivered(stored).count(),
        "old_secret_until": max(stored.valid_former_secrets.values(), default=None),
        "lacks_worker": lacks_worker(),
    }
    return render(request, "setup/webhook.html", context)


@require_POST
@for_roles(MANAGERS)
def pause(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    managing.pause(get_object_or_404(system.webhooks, pk=pk))
    messages.success(request, _("Paused the webhook."))
    return redirect("webhook", system.slug, pk)


@require_POST
@for_roles(MANAGERS)
def resume(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    managing.resume(get_object_or_404(system.webhooks, pk=pk))
    messages.success(request, _("Resumed the webhook. Whatever waited is being sent."))
    return redirect("webhook", system.slug, pk)


@require_POST
@never_cache
@for_roles(MANAGERS)
@transaction.atomic
def rotate(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    stored = get_object_or_404(system.webhooks.select_for_update(), pk=pk)
    _require_administrator(request)
    managing.rotate_secret(stored)
    return _show_secret(request, stored)


@require_POST
@for_roles(MANAGERS)
def delete(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    stored = get_object_or_404(system.webhooks, pk=pk)
    _require_administrator(request)
    stored.delete()
    messages.success(request, _("Removed %(name)s and its deliveries.") % {"name": stored})
    return redirect("webhooks", system.slug)


def _require_administrator(request: SystemRequest) -> None:
    if not request.user.is_superuser:
        raise PermissionDenied


def _show_secret(request: SystemRequest, webhook: Webhook) -> HttpResponse:
    context = {"system": webhook.system, "webhook": webhook, "secret": webhook.secret}
    return render(request, "setup/webhook_secret.html", context)

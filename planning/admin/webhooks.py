"""Webhooks are changed on their own page, which never shows an address or a secret."""

from django.contrib import admin

from planning.models import Delivery, Webhook
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin


@admin.register(Webhook)
class WebhookAdmin(RecordAdmin):
    readers = MANAGERS
    fields = ["system", "name", "server", "events", "state", "state_reason", "failing_since"]
    list_display = ["name", "system", "server", "state", "failing_since"]
    list_filter = ["state"]
    search_fields = ["name"]


@admin.register(Delivery)
class DeliveryAdmin(RecordAdmin):
    readers = MANAGERS
    fields = ["webhook", "message_id", "event", "state", "created_at", "body", "log"]
    list_display = ["message_id", "webhook", "event", "state", "created_at"]
    list_filter = ["state", "event"]
    search_fields = ["message_id", "webhook__name"]

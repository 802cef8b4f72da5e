from django.contrib import admin

from planning.models import Message
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin


@admin.register(Message)
class MessageAdmin(RecordAdmin):
    deleters = MANAGERS
    list_display = ["text", "carrier", "sender", "sent_at", "read_at"]
    list_filter = ["sender", "sent_at"]
    list_select_related = ["carrier"]
    ordering = ["-pk"]
    search_fields = ["text", "carrier__name"]

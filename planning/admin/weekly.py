from django.contrib import admin

from planning.models import ReportMail, WeeklyReport
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin


@admin.register(WeeklyReport)
class WeeklyReportAdmin(RecordAdmin):
    list_display = ["week", "version", "system", "made_at"]
    list_filter = ["week"]
    search_fields = ["week"]


@admin.register(ReportMail)
class ReportMailAdmin(RecordAdmin):
    readers = MANAGERS  # it shows addresses
    list_display = ["address", "report", "sent_at", "error"]
    list_filter = [("sent_at", admin.EmptyFieldListFilter)]
    list_select_related = ["report"]
    search_fields = ["address"]

from django.contrib import admin

from stations.models import Break, Carrier, Shift

from .base import ScopedAdmin, ScopedInline


class ShiftInline(ScopedInline):
    model = Shift
    show_change_link = True  # to its breaks


class BreakInline(ScopedInline):
    model = Break


@admin.register(Carrier)
class CarrierAdmin(ScopedAdmin):
    autocomplete_fields = ["start_station", "end_station"]
    inlines = [ShiftInline]
    list_display = [
        "name",
        "system",
        "capacity",
        "batteries",
        "start_station",
        "end_station",
        "active",
    ]
    list_filter = ["active", "sends_reports"]
    list_select_related = ["system", "start_station", "end_station"]
    search_fields = ["name"]


@admin.register(Shift)
class ShiftAdmin(ScopedAdmin):
    autocomplete_fields = ["carrier"]
    inlines = [BreakInline]
    list_display = ["carrier", "starts", "ends", "weekdays", "date"]
    list_filter = ["date"]
    search_fields = ["carrier__name"]

"""Orders are given and lifted on the board, which also brings the plans into line with them."""

from django.contrib import admin

from planning.models import Closure, District, Event, Goal
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin

TIMES = ["starts_at", "ends_at", "lifted_at"]


class OrderAdmin(RecordAdmin):
    deleters = MANAGERS
    ordering = ["-starts_at"]
    readonly_fields = ["created_by", "created_at", "lifted_at"]
    search_fields = ["note"]


@admin.register(Closure)
class ClosureAdmin(OrderAdmin):
    list_display = ["__str__", "system", *TIMES, "weekdays", "note"]
    list_filter = ["to"]
    list_select_related = ["system", "station"]


@admin.register(Event)
class EventAdmin(OrderAdmin):
    list_display = ["__str__", "system", *TIMES, "arriving", "leaving"]


@admin.register(Goal)
class GoalAdmin(OrderAdmin):
    list_display = ["__str__", "system", *TIMES, "note"]
    list_select_related = ["system", "station"]


@admin.register(District)
class DistrictAdmin(RecordAdmin):
    deleters = MANAGERS
    list_display = ["carrier", "__str__"]
    list_select_related = ["carrier"]
    search_fields = ["carrier__name", "group"]

"""Orders are only read and deleted here. The board gives them, and brings the plans into line."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest

from planning.models import Closure, District, Event, Goal
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin

TIMES = ["starts_at", "ends_at", "lifted_at"]


class LiftedFirst(RecordAdmin):
    """Deleting an order or a district lifts it first, so that it leaves no trace in the plans."""

    deleters = MANAGERS

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        self.delete_queryset(request, self.model.objects.filter(pk=obj.pk))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        from planning.services.dispatch import orders  # loads the engine, which is slow

        user = request.user if isinstance(request.user, User) else None
        for row in queryset:
            if isinstance(row, District):
                orders.keep_to_district(row.carrier, user)
            else:
                orders.lift(row, user)
        super().delete_queryset(request, queryset)


class OrderAdmin(LiftedFirst):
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
class DistrictAdmin(LiftedFirst):
    list_display = ["carrier", "__str__"]
    list_select_related = ["carrier"]
    search_fields = ["carrier__name", "group"]

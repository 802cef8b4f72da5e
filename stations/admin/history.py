"""Trips, status readings, crews' moves, counts of unusable bikes and measured roads."""

import datetime as dt
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from stations.models import CrewMove, PackedReadings, Road, StatusReading, System, Trip, UpkeepCount
from stations.signals import history_changed

from . import scope
from .base import RecordAdmin
from .large import ByStationAdmin


class UpToDayFilter(admin.FieldListFilter):
    """A filter in which to type a date. Django's own, by year and month, reads the whole table."""

    template = "admin/day_filter.html"

    def expected_parameters(self) -> list[str | None]:
        return [f"{self.field_path}__lt"]

    def choices(self, changelist: Any) -> Any:
        (name,) = self.expected_parameters()
        others = {key: value for key, value in changelist.params.items() if key != name}
        yield {"name": name, "value": changelist.params.get(name, ""), "others": others}

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        name = f"{self.field_path}__lt"
        if not (text := request.GET.get(name)):
            return queryset
        try:
            midnight = dt.datetime.combine(dt.date.fromisoformat(text), dt.time())
        except ValueError as error:
            raise IncorrectLookupParameters(error) from error
        return queryset.filter(**{name: timezone.make_aware(midnight)})


class HistoryAdmin(ByStationAdmin):
    """An admin page that announces changes to history, so that results are measured again."""

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        self._announce(obj)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        super().delete_model(request, obj)
        self._announce(obj)

    def _announce(self, row: Any) -> None:
        history_changed.send(System, system=System.objects.get(pk=scope.system_id_of(row) or 0))


@admin.register(Trip)
class TripAdmin(HistoryAdmin):
    station_fields = ["start_station", "end_station"]
    list_display = ["started_at", "ended_at", "start_station", "end_station", "system"]
    list_filter = [("started_at", UpToDayFilter)]
    ordering = ["-system_id", "-started_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Trip]:
        return super().get_queryset(request).prefetch_related("system")


@admin.register(StatusReading)
class StatusReadingAdmin(HistoryAdmin):
    station_fields = ["station"]
    list_display = ["at", "station", "bikes", "free_docks", "disabled_bikes", "is_open"]
    list_filter = [("at", UpToDayFilter)]
    ordering = ["-station_id", "-at"]


@admin.register(CrewMove)
class CrewMoveAdmin(ByStationAdmin):
    station_fields = ["station"]
    list_display = ["at", "truck", "station", "picked_up", "dropped_off", "source"]
    list_filter = [("at", UpToDayFilter), "source"]
    ordering = ["-system_id", "-at"]


@admin.register(PackedReadings)
class PackedReadingsAdmin(ByStationAdmin, RecordAdmin):
    station_fields = ["station"]


@admin.register(UpkeepCount)
class UpkeepCountAdmin(ByStationAdmin):
    station_fields = ["station"]
    list_display = ["at", "station", "broken", "flat", "low", "unexplained", "source"]
    list_filter = [("at", UpToDayFilter)]
    ordering = ["-station_id", "-at"]


@admin.register(Road)
class RoadAdmin(ByStationAdmin):
    station_fields = ["origin", "destination"]
    list_display = ["origin", "destination", "km", "seconds"]
    ordering = ["-origin_id"]

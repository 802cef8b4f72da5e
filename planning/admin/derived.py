"""Figures that the product works out from other rows."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from planning.models import (
    Breach,
    CalendarDay,
    DayForecast,
    DaySum,
    ForecastTrial,
    FormerFigures,
    KeptChanges,
    LearnedTimes,
    StationDay,
    SystemDay,
)
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin
from stations.admin.large import NeverCounted

FIGURES = ["rentals", "returns", "times_empty", "times_full"]


@admin.register(SystemDay)
class SystemDayAdmin(RecordAdmin):
    deleters = MANAGERS  # a deleted day is measured again
    list_display = ["date", "system", *FIGURES]
    list_filter = ["date"]
    ordering = ["-date"]
    search_fields = ["date"]


@admin.register(StationDay)
class StationDayAdmin(NeverCounted, RecordAdmin):
    list_display = ["station", "day", *FIGURES]
    list_filter = ["day__date"]
    list_select_related = ["station", "day__system"]
    ordering = ["-day_id"]
    search_fields = ["station__code__exact", "station__name"]


@admin.register(Breach)
class BreachAdmin(NeverCounted, RecordAdmin):
    list_display = ["station", "rule", "side", "fined_from", "minutes"]
    list_filter = ["day__date"]
    list_select_related = ["station", "rule", "day__system"]
    ordering = ["-day_id"]
    search_fields = ["station__code__exact", "station__name"]


class ArraysAdmin(RecordAdmin):
    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).defer("arrays")


@admin.register(DayForecast)
class DayForecastAdmin(ArraysAdmin):
    list_display = ["date", "system", "updated_at"]
    list_filter = ["date"]
    ordering = ["-date"]
    readonly_fields = ["updated_at"]
    search_fields = ["date"]


@admin.register(DaySum)
class DaySumAdmin(ArraysAdmin):
    list_display = ["date", "system", "source", "is_doubted"]
    list_filter = ["date", "source"]
    search_fields = ["date"]


@admin.register(KeptChanges)
class KeptChangesAdmin(ArraysAdmin):
    list_display = ["since", "until", "system"]


@admin.register(FormerFigures)
class FormerFiguresAdmin(RecordAdmin):
    deleters = MANAGERS  # so that a day is estimated anew
    list_display = ["date", "system"]


@admin.register(CalendarDay)
class CalendarDayAdmin(RecordAdmin):
    list_display = ["date", "system", "kind"]
    list_filter = ["date", "kind"]
    search_fields = ["date"]


@admin.register(LearnedTimes)
class LearnedTimesAdmin(RecordAdmin):
    deleters = MANAGERS  # they are learned again
    list_display = ["system", "learned_at", "stops"]
    search_fields = ["system__name"]


@admin.register(ForecastTrial)
class ForecastTrialAdmin(RecordAdmin):
    list_display = ["date", "system", "pooled_error", "forecast_error", "outages"]
    list_filter = ["date"]
    search_fields = ["date"]

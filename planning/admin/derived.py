"""Figures that the product works out from other rows."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from planning import models
from stations.access import MANAGERS
from stations.admin.base import RecordAdmin
from stations.admin.large import NeverCounted

FIGURES = ["rentals", "returns", "times_empty", "times_full"]


class DatedAdmin(RecordAdmin):
    list_filter = ["date"]
    search_fields = ["date"]


class StationFiguresAdmin(NeverCounted, RecordAdmin):
    list_filter = ["day__date"]
    ordering = ["-day_id"]
    search_fields = ["station__code__exact", "station__name"]


@admin.register(models.SystemDay)
class SystemDayAdmin(DatedAdmin):
    deleters = MANAGERS  # a deleted day is measured again
    list_display = ["date", "system", *FIGURES]
    ordering = ["-date"]


@admin.register(models.StationDay)
class StationDayAdmin(StationFiguresAdmin):
    list_display = ["station", "day", *FIGURES]
    list_select_related = ["station", "day__system"]


@admin.register(models.Breach)
class BreachAdmin(StationFiguresAdmin):
    list_display = ["station", "rule", "side", "fined_from", "minutes"]
    list_select_related = ["station", "rule", "day__system"]


class ArraysAdmin(RecordAdmin):
    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).defer("arrays")


@admin.register(models.DayForecast)
class DayForecastAdmin(ArraysAdmin, DatedAdmin):
    list_display = ["date", "system", "updated_at"]
    ordering = ["-date"]
    readonly_fields = ["updated_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).defer("usual")


@admin.register(models.DaySum)
class DaySumAdmin(ArraysAdmin, DatedAdmin):
    list_display = ["date", "system", "source", "is_doubted"]
    list_filter = ["date", "source"]


@admin.register(models.KeptChanges)
class KeptChangesAdmin(ArraysAdmin):
    list_display = ["since", "until", "system"]


@admin.register(models.FormerFigures)
class FormerFiguresAdmin(RecordAdmin):
    deleters = MANAGERS  # so that a day is estimated anew
    list_display = ["date", "system"]


@admin.register(models.CalendarDay)
class CalendarDayAdmin(DatedAdmin):
    list_display = ["date", "system", "kind"]
    list_filter = ["date", "kind"]


@admin.register(models.LearnedTimes)
class LearnedTimesAdmin(RecordAdmin):
    deleters = MANAGERS  # they are learned again
    list_display = ["system", "learned_at", "stops"]
    search_fields = ["system__name"]


@admin.register(models.ForecastTrial)
class ForecastTrialAdmin(DatedAdmin):
    list_display = ["date", "system", "pooled_error", "forecast_error", "outages"]

"""The stored weekly reports, in the words that their pages and mails have."""

import datetime as dt
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.reverse import reverse

from planning.models import WeeklyReport
from planning.models.weekly import monday_of

from .base import SystemView, first_or_404
from .fields import texts_field


class VersionChoiceSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(required=False, help_text="Default: the latest.")


class WeeklyTableSerializer(serializers.Serializer[Any]):
    title = serializers.CharField()
    heads = texts_field()
    rows = serializers.ListField(child=texts_field(), help_text="Each starts with its heading.")
    note = serializers.CharField()
    has_total = serializers.BooleanField(help_text="Whether the last row is a total.")


class WeeklyContentSerializer(serializers.Serializer[Any]):
    period = serializers.CharField()
    summary = texts_field()
    gaps = texts_field(help_text="What the week's records lack.")
    headlines = serializers.ListField(
        child=texts_field(), help_text="Each as its name, its value and that of the week before."
    )
    tables = WeeklyTableSerializer(many=True)
    notes = texts_field()


class WeeklySummarySerializer(serializers.ModelSerializer[WeeklyReport]):
    url = serializers.SerializerMethodField()
    page = serializers.SerializerMethodField(help_text="Its page on the site.")
    week = serializers.DateField(help_text="Its Monday.")

    class Meta:
        model = WeeklyReport
        fields = ["week", "version", "made_at", "url", "page"]

    def get_url(self, report: WeeklyReport) -> str:
        return self._address("api:weekly-report", report)

    def get_page(self, report: WeeklyReport) -> str:
        return self._address("weekly_report", report)

    def _address(self, name: str, report: WeeklyReport) -> str:
        address = reverse(name, [report.system.slug, report.week], request=self.context["request"])
        return f"{address}?version={report.version}"


class WeeklyReportSerializer(WeeklySummarySerializer):
    content = WeeklyContentSerializer()

    class Meta(WeeklySummarySerializer.Meta):
        fields = [*WeeklySummarySerializer.Meta.fields, "content"]


class WeeklyReportList(SystemView, ListAPIView[WeeklyReport]):
    """Every version of every week's report, newest first."""

    serializer_class = WeeklySummarySerializer

    def get_queryset(self) -> QuerySet[WeeklyReport]:
        return self.system.weekly_reports.defer("content")


@extend_schema_view(get=extend_schema(parameters=[VersionChoiceSerializer]))
class WeeklyReportDetail(SystemView, RetrieveAPIView[WeeklyReport]):
    """The report on the week that holds this date."""

    serializer_class = WeeklyReportSerializer

    def get_object(self) -> WeeklyReport:
        date: dt.date = self.kwargs["date"]
        asked = self.query(VersionChoiceSerializer)
        versions = self.system.weekly_reports.filter(week=monday_of(date), **asked)
        return first_or_404(versions, f"There is no such report on the week of {date}.")

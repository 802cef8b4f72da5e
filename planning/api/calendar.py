"""Endpoints that read and set whether a date is planned as a working day or a day off."""

from typing import Any

from django.db.models import QuerySet, Value
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from planning.models import CalendarDay
from planning.models.learning import DayKind
from planning.services.dispatch.calendar import calendar_entry, set_day_kind

from .base import SystemView
from .fields import StrictSerializer


class CalendarEntrySerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    kind_of_day = serializers.ChoiceField(DayKind.choices, source="kind")
    set_by_staff = serializers.BooleanField()


class DayKindSerializer(StrictSerializer):
    kind_of_day = serializers.ChoiceField(
        DayKind.choices, allow_null=True, help_text="Null goes by the weekday and public holidays."
    )


class Calendar(SystemView, ListAPIView[CalendarDay]):
    """The dates whose kind of day staff have set."""

    serializer_class = CalendarEntrySerializer

    def get_queryset(self) -> QuerySet[CalendarDay]:
        return self.system.calendar.annotate(set_by_staff=Value(True))


class CalendarDate(SystemView):
    @extend_schema("read_kind_of_day", responses=CalendarEntrySerializer)
    def get(self, request: Request, **address: Any) -> Response:
        """The kind of day that the date is planned as."""
        return Response(CalendarEntrySerializer(calendar_entry(self.system, address["date"])).data)

    @extend_schema("set_kind_of_day", request=DayKindSerializer, responses=CalendarEntrySerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Set the date's kind of day. A plan that expects the other kind is replanned."""
        kind = self.body(DayKindSerializer)["kind_of_day"]
        entry = set_day_kind(self.system, address["date"], kind)
        return Response(CalendarEntrySerializer(entry).data)

"""What a driver's app reads and sends."""

import datetime as dt
import hashlib
from collections.abc import Callable
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.utils.cache import get_conditional_response
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import exceptions, serializers, status
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from planning.engine.errors import PlanningError
from planning.models import Plan, Report, Route
from planning.services.documents import Document
from planning.services.loading.trucks import (
    SHIFT,
    TruckStatus,
    date_worked,
    may_be_worked,
    truck_status,
)
from planning.services.messages import unread_by_crew
from planning.services.reports import record_report
from stations import clock
from stations.access import DISPATCHERS, EVERYONE
from stations.models import Carrier, Role

from .base import SystemView
from .documents import (
    CurrentRouteSerializer,
    NextStopSerializer,
    current_route_document,
    next_stop_document,
)
from .fields import FiniteFloatField
from .messages import MessageSerializer
from .plans import file_response, file_schema

MOST_COUNTED = 1000
# A version's times never change. These can, so they make up a route's ETag.
CHANGING = (
    *("pk", "is_out", "carrier__name"),
    *("stops__key", "stops__state", "stops__moved", "stops__pinned"),
    *("stops__pickup", "stops__dropoff", "stops__load_after"),
    *("stops__swapped", "stops__collected"),
    *(
        f"{place}__{field}"
        for place in ("start_station", "stops__station", "end_station")
        for field in ("code", "name", "lat", "lon")
    ),
)
# Made once, since naming so many columns takes Django longer than the database needs to answer.
POLLED = (
    Route.objects.filter(plan__state=Plan.State.PUBLISHED)
    .order_by("stops__position")
    .values_list(*SHIFT, *CHANGING)
)


class DaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="Default: that of the shift it is on.")


class ReportFilterSerializer(serializers.Serializer[Any]):
    date = serializers.DateField(required=False)
    kind = serializers.ChoiceField(Report.Kind.choices, required=False)


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(
        min_value=0, max_value=MOST_COUNTED, required=False, allow_null=True, help_text=help_text
    )


class ReportSerializer(serializers.Serializer[Report]):
    id = serializers.CharField(
        source="client_id",
        max_length=100,
        help_text="Chosen by the app, and new for each report: a UUID serves.",
    )
    kind = serializers.ChoiceField(Report.Kind.choices)
    at = serializers.DateTimeField(required=False, help_text="When it happened. Default: now.")
    stop = serializers.CharField(
        source="stop_key",
        max_length=16,
        required=False,
        allow_blank=True,
        help_text="The stop's id, for `arrived`, `done` and `skipped`.",
    )
    bikes = serializers.IntegerField(
        min_value=0,
        max_value=MOST_COUNTED,
        required=False,
        allow_null=True,
        help_text="With `done`: the bikes really moved. Default: as planned. "
        "With `broken`: how many were found. Default: 1.",
    )
    swapped = _count("With `done`: the batteries really swapped. Default: none.")
    collected = _count("With `done`: the broken bikes really taken on board. Default: none.")
    station = serializers.CharField(
        source="station_code",
        max_length=200,
        required=False,
        allow_blank=True,
        help_text="With `broken`: the operator's id. Default: the station at `lat` and `lon`.",
    )
    reason = serializers.CharField(
        max_length=1000,
        required=False,
        allow_blank=True,
        help_text="With `skipped`: why. With `broken`: a note.",
    )
    lat = FiniteFloatField(min_value=-90, max_value=90, required=False, allow_null=True)
    lon = FiniteFloatField(min_value=-180, max_value=180, required=False, allow_null=True)
    load = serializers.IntegerField(
        min_value=0, required=False, allow_null=True, help_text="The working bikes on board."
    )
    broken_load = _count("The broken bikes on board.")
    batteries = _count("The charged batteries on board.")
    received_at = serializers.DateTimeField(read_only=True)

    def validate_at(self, at: dt.datetime) -> dt.datetime:
        if not 2000 <= at.year < 3000:
            raise serializers.ValidationError("That cannot be right. Set the phone's clock.")
        return at


@extend_schema(parameters=[DaySerializer])
class RouteView(SystemView):
    readers = EVERYONE

    def published(self, carrier: Carrier) -> list[tuple[Any, ...]]:
        """What is `CHANGING` of the truck's route: a row for each stop."""
        date, now = self.query(DaySerializer).get("date"), clock.now()
        today = self.system.service_date(now)
        when = Q(plan__date=date) if date else may_be_worked(now, today)
        routes = POLLED.filter(when, carrier=carrier, plan__system=self.system)
        date = date or date_worked({row[:3] for row in routes}, now, today)
        if rows := [row[3:] for row in routes if row[0] == date]:
            return rows
        raise exceptions.NotFound(f"No route is published for {carrier} on {date}.", "no_route")

    def poll(self, describe: Callable[[TruckStatus], Document]) -> HttpResponseBase:
        """Nearly every poll finds nothing new, which two light queries are enough to tell."""
        carrier = self.carrier()
        rows = self.published(carrier)
        unread = list(unread_by_crew(carrier))
        state = repr([rows, [message.pk for message in unread]])
        etag = f'"{hashlib.sha256(state.encode()).hexdigest()[:32]}"'
        response = get_conditional_response(self.request, etag) or Response(
            describe(truck_status(Route(pk=rows[0][0]), clock.now()))
            | {"messages": MessageSerializer(unread, many=True).data}
        )
        response["ETag"] = etag
        return response


class CurrentRoute(RouteView):
    @extend_schema(responses=CurrentRouteSerializer)
    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        """A truck's published route, with its next stop. Poll it with `If-None-Match`."""
        return self.poll(current_route_document)


class NextStop(RouteView):
    @extend_schema(responses=NextStopSerializer)
    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        """The stop that a truck is heading for or working at."""
        return self.poll(next_stop_document)


class RouteExport(RouteView):
    @file_schema
    def get(self, request: Request, extension: str, **address: Any) -> HttpResponse:
        """A truck's published route as a file."""
        pk = self.published(self.carrier())[0][0]
        route = Route.objects.prefetch_related("stops__station").get(pk=pk)
        return file_response(route.plan, [route], extension)


@extend_schema_view(get=extend_schema(parameters=[ReportFilterSerializer]))
class ReportList(SystemView, ListAPIView[Report]):
    """What a truck's driver has reported, newest first."""

    readers = EVERYONE
    writers = DISPATCHERS | {Role.DRIVER}
    serializer_class = ReportSerializer

    def get_queryset(self) -> QuerySet[Report]:
        reports = self.carrier().reports.filter(**self.query(ReportFilterSerializer))
        return reports.select_related("station").order_by("-at", "-pk")

    @extend_schema("send_report", responses={201: ReportSerializer, 200: ReportSerializer})
    def post(self, request: Request, **address: Any) -> Response:
        """Report an arrival, a stop done or skipped, a position and load, or a broken bike.

        An `id` that was sent before gets 200 and the first report, so sending again is always
        safe. Reports may come late and in any order, even for a stop since replanned away.
        """
        carrier = self.carrier()
        said = self.body(ReportSerializer)
        said.setdefault("at", clock.now())
        try:
            report, is_new = record_report(carrier, user=self.user, **said)
        except PlanningError as error:
            # Not 409, which suggests trying again: this report will never be accepted.
            raise exceptions.ValidationError(str(error)) from error
        code = status.HTTP_201_CREATED if is_new else status.HTTP_200_OK
        return Response(ReportSerializer(report).data, code)

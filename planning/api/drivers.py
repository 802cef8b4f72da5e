"""The endpoints from which a driver's app reads its route, and to which it sends reports."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import exceptions, serializers, status
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from planning.engine.model.tasks import TAKE_FLAT, UPKEEP_REPORTED, UPKEEP_TASKS
from planning.engine.support.errors import PlanningError
from planning.models import Report
from planning.polling import Answer, answer_poll
from planning.services.crews.phones import PhoneView, phone_revision, phone_view
from planning.services.documents import Document
from planning.services.loading.fleet.trucks import TruckStatus
from planning.services.reports import record_report
from stations import clock
from stations.access import DISPATCHERS, EVERYONE
from stations.models import Carrier, Role

from . import documents
from .base import SystemView
from .fields import FiniteFloatField
from .messages import MessageSerializer
from .plans import file_response, file_schema

MOST_COUNTED = 1000
LONGEST_QUEUE = dt.timedelta(days=30)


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
    sent_at = serializers.DateTimeField(
        required=False,
        write_only=True,
        help_text="The time on the phone's clock as it sends this, each time that it does. "
        "That clock's error is then taken off `at`.",
    )
    stop = serializers.CharField(
        source="stop_key",
        max_length=16,
        required=False,
        allow_blank=True,
        help_text="The stop's id, for `arrived`, `done`, `skipped` and `reopened`.",
    )
    bikes = _count(
        "With `done`: the bikes really moved. Default: as planned. "
        "With `broken`: how many were found. Default: 1."
    )
    electric = _count("With `done`: how many of `bikes` were e-bikes. Default: an estimate.")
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
        help_text="With `skipped`: why. Otherwise a note for the dispatchers.",
    )
    lat = FiniteFloatField(min_value=-90, max_value=90, required=False, allow_null=True)
    lon = FiniteFloatField(min_value=-180, max_value=180, required=False, allow_null=True)
    load = serializers.IntegerField(
        min_value=0, required=False, allow_null=True, help_text="The working bikes on board."
    )
    received_at = serializers.DateTimeField(read_only=True)

    def get_fields(self) -> documents.Fields:
        fields = super().get_fields()
        for name in UPKEEP_REPORTED:
            done = " or ".join(t.words.counter[1] for t in UPKEEP_TASKS if t.reported == name)
            default = "an estimate" if name == TAKE_FLAT.reported else "none"
            fields[name] = _count(f"With `done`: the {done}. Default: {default}.")
        for load in documents.FURTHER_LOADS:
            fields[load.key] = _count(documents.on_board(load))
        return fields

    def validate(self, said: dict[str, Any]) -> dict[str, Any]:
        # With `sent_at` any clock will do, as long as it agrees with itself.
        if "at" not in said:
            return said | {"at": clock.now(), "sent_at": None}
        at, sent_at = said["at"], said.get("sent_at")
        if not (2000 <= at.year < 3000 and 1970 <= (sent_at or at).year < 3000) and not (
            sent_at and abs(sent_at - at) < LONGEST_QUEUE
        ):
            raise serializers.ValidationError(
                {"at": "That cannot be right. Set the phone's clock."}
            )
        return said


REPORTS = ReportSerializer()  # shared, since making one takes longer than using it


@extend_schema(parameters=[DaySerializer])
class RouteView(SystemView):
    readers = EVERYONE

    def route_of(self, carrier: Carrier) -> tuple[TruckStatus, PhoneView]:
        date, now = self.query(DaySerializer).get("date"), clock.now()
        phone = phone_view(carrier, now, date)
        if phone.truck is None:
            date = date or self.system.service_date(now)
            raise exceptions.NotFound(f"No route is published for {carrier} on {date}.", "no_route")
        return phone.truck, phone

    def poll(self, describe: Callable[[TruckStatus], Document]) -> HttpResponseBase:
        carrier = self.carrier()

        def answer() -> Answer:
            truck, phone = self.route_of(carrier)
            unread = [each for each in phone.messages if not (each.is_from_crew or each.read_at)]
            messages = MessageSerializer(unread, many=True).data
            return Response(describe(truck) | {"messages": messages}), phone.changes_at()

        return answer_poll(self.request, phone_revision(self.system.pk, carrier.pk), answer)


class CurrentRoute(RouteView):
    @extend_schema(responses=documents.CurrentRouteSerializer)
    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        """A truck's published route, with its next stop. Poll it with `If-None-Match`."""
        return self.poll(documents.current_route_document)


class NextStop(RouteView):
    @extend_schema(responses=documents.NextStopSerializer)
    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        """The stop that a truck is heading for or working at."""
        return self.poll(documents.next_stop_document)


class RouteExport(RouteView):
    @file_schema
    def get(self, request: Request, extension: str, **address: Any) -> HttpResponse:
        """A truck's published route as a file."""
        route = self.route_of(self.carrier())[0].route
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

        A report that was sent before gets 200 and changes nothing, so sending again is always
        safe. Reports may come late and in any order, even for a stop since replanned away.
        To correct a stop, send `done`, `skipped` or `reopened` under a new `id`.
        """
        carrier = self.carrier()
        said = REPORTS.run_validation(request.data)
        try:
            report, is_new = record_report(carrier, user=self.user, token=self.token, **said)
        except PlanningError as error:
            # Not 409, which suggests trying again: this report will never be accepted.
            raise exceptions.ValidationError(str(error)) from error
        code = status.HTTP_201_CREATED if is_new else status.HTTP_200_OK
        return Response(REPORTS.to_representation(report) | {"id": said["client_id"]}, code)

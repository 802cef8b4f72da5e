"""Plans, their versions, and their routes as files."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, serializers
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from planning import exports
from planning.models import Plan, Route
from planning.polling import Answer, answer_poll, next_minute
from planning.services.documents import plan_document
from planning.services.loading.fleet.routes import routes_of, with_stops
from planning.services.loading.fleet.trucks import truck_statuses
from stations import clock
from stations.revisions import Part, revision_of

from .base import SystemView, first_or_404
from .documents import PlanSerializer, TruckSerializer, truck_document

file_schema = extend_schema(
    parameters=[OpenApiParameter("extension", str, "path", enum=list(exports.FORMATS))],
    responses={(200, form.media_type): OpenApiTypes.BINARY for form in exports.FORMATS.values()},
)


class PlanSummarySerializer(serializers.ModelSerializer[Plan]):
    url = serializers.SerializerMethodField(help_text="This version's plan document.")
    created_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Plan
        fields = [
            *("date", "version", "url", "state", "reason", "method", "run"),
            *("expected_failures", "expected_failures_without"),
            *("created_by", "created_at", "published_at"),
        ]

    def get_url(self, plan: Plan) -> str:
        return version_url(plan, self.context["request"])


class PlanFilterSerializer(serializers.Serializer[Any]):
    date = serializers.DateField(required=False)
    state = serializers.ChoiceField(Plan.State.choices, required=False)


class ExportFilterSerializer(serializers.Serializer[Any]):
    carrier = serializers.IntegerField(required=False, help_text="A carrier's id, for one route.")


def version_url(plan: Plan, request: Request) -> str:
    return reverse("api:version", [plan.system.slug, plan.date, plan.version], request=request)


def file_response(plan: Plan, routes: Sequence[Route], extension: str) -> HttpResponse:
    form = exports.FORMATS[extension]
    disposition = content_disposition_header(True, exports.file_name(plan, routes, extension))
    return HttpResponse(
        form.write(plan, routes), form.media_type, headers={"Content-Disposition": disposition}
    )


class PlanView(SystemView):
    def plan(self) -> Plan:
        """The version that the address names, or else the date's published plan."""
        date, version = self.kwargs["date"], self.kwargs.get("version")
        plans: QuerySet[Plan] = self.system.plans.filter(date=date)
        if version is not None:
            return first_or_404(plans.filter(version=version), f"{date} has no version {version}.")
        return first_or_404(
            plans.filter(state=Plan.State.PUBLISHED),
            f"No plan is published for {date}. Start a run, or approve a version that waits.",
        )


@extend_schema(parameters=[PlanFilterSerializer])
class PlanList(SystemView, ListAPIView[Plan]):
    """Every version of every day's plan, newest first."""

    serializer_class = PlanSummarySerializer

    def get_queryset(self) -> QuerySet[Plan]:
        plans = self.system.plans.filter(**self.query(PlanFilterSerializer))
        return plans.select_related("created_by")


class VersionList(SystemView, ListAPIView[Plan]):
    """One day's versions, newest first, with who made each and why."""

    serializer_class = PlanSummarySerializer

    def get_queryset(self) -> QuerySet[Plan]:
        return self.system.plans.filter(date=self.kwargs["date"]).select_related("created_by")


@extend_schema(responses=PlanSerializer)
class PlanDetail(PlanView):
    """A day's published plan, as the plan document."""

    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        revision = revision_of(self.system.pk).number(without=(Part.STOCK, Part.NEWS))
        return answer_poll(request, revision, lambda: (Response(plan_document(self.plan())), ()))


@extend_schema(responses=PlanSerializer)
class VersionDetail(PlanDetail):
    """One version's plan document, whether it is published, waiting or superseded."""


@extend_schema(parameters=[ExportFilterSerializer])
class PlanExport(PlanView):
    """The published routes as a file."""

    @file_schema
    def get(self, request: Request, extension: str, **address: Any) -> HttpResponse:
        wanted = self.query(ExportFilterSerializer).get("carrier")
        plan = self.plan()
        routes = [route for route in routes_of(plan) if wanted in (None, route.carrier_id)]
        if wanted is not None and not routes:
            raise exceptions.NotFound(f"The plan has no route for a carrier with the id {wanted}.")
        return file_response(plan, with_stops(routes), extension)


class VersionExport(PlanExport):
    """One version's routes as a file."""


@extend_schema(responses=TruckSerializer(many=True))
class TruckList(PlanView):
    """Each truck's progress through the published plan, going by its driver's reports."""

    pagination_class = None

    def get(self, request: Request, **address: Any) -> HttpResponseBase:
        def answer() -> Answer:
            statuses = truck_statuses(self.plan(), now := clock.now())
            return Response([truck_document(status) for status in statuses]), next_minute(now)

        return answer_poll(request, revision_of(self.system.pk).number(), answer)

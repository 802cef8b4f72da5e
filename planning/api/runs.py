"""Starting, watching and cancelling long work."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, status
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from planning.jobs.runs import cancel_run, retry_run, start_run
from planning.models import Plan, Run
from planning.models.runs import LARGEST_FLEET_STUDIED, LONGEST_TIME_LIMIT, Method
from planning.permissions import roles_to_run
from planning.services.comparison import (
    COMPARISON_EFFORT,
    MOST_DRAWS,
    USUAL_DRAWS,
    USUAL_REPLAN_MINUTES,
)
from planning.services.loading.recorded import Riders

from .base import SystemView, first_or_404
from .fields import FiniteFloatField, StrictSerializer
from .plans import PlanSummarySerializer

REPLAY = {"first", "last", "replan_every", "effort"}
# What each kind takes besides a method and a time limit. Imports name files on the server, so
# they start only from an upload.
OPTIONS = {
    Run.Kind.PLAN: {"date"},
    Run.Kind.REPLAN: set(),
    Run.Kind.BACKTEST: REPLAY | {"continuous", "riders"},
    Run.Kind.FLEET_STUDY: REPLAY | {"continuous", "riders", "most_trucks"},
    Run.Kind.COMPARISON: REPLAY | {"draws"},
}
REQUIRED = {"first", "last", "most_trucks"}


class NewRunSerializer(StrictSerializer):
    kind = serializers.ChoiceField([kind.value for kind in OPTIONS], default="plan")
    date = serializers.DateField(required=False, help_text="A plan's day. Default: today.")
    method = serializers.ChoiceField(Method.choices, required=False)
    time_limit = FiniteFloatField(
        required=False, min_value=0.1, max_value=LONGEST_TIME_LIMIT, help_text="In seconds."
    )
    first = serializers.DateField(required=False, help_text="A study's first day.")
    last = serializers.DateField(required=False, help_text="A study's last day.")
    replan_every = serializers.IntegerField(
        required=False,
        min_value=0,
        max_value=1440,
        help_text="A study's minutes between replans, or 0 for none. Default: none, or "
        f"{USUAL_REPLAN_MINUTES} for a comparison.",
    )
    continuous = serializers.BooleanField(
        required=False,
        help_text="Whether a study carries stock and loads from day to day. Default: no.",
    )
    effort = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=100_000,
        help_text="A study's iterations for each truck and hour. Default: 100, if no time limit; "
        f"{COMPARISON_EFFORT} for a comparison.",
    )
    most_trucks = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=LARGEST_FLEET_STUDIED,
        help_text="A fleet study's largest fleet.",
    )
    riders = serializers.ChoiceField(
        [each.value for each in Riders],
        required=False,
        help_text="Whom a backtest or fleet study replays: the recorded trips, which is the "
        "default, or those and the riders who were turned away.",
    )
    draws = serializers.IntegerField(
        required=False,
        min_value=2,
        max_value=MOST_DRAWS,
        help_text=f"How often a comparison plays its days. Default: {USUAL_DRAWS}.",
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        kind, given = attrs["kind"], attrs.keys() - {"kind", "method", "time_limit"}
        faults = dict.fromkeys(given - OPTIONS[kind], f"A {kind} does not take this.")
        faults |= dict.fromkeys(OPTIONS[kind] & REQUIRED - given, f"A {kind} needs this.")
        if not faults and "first" in attrs and attrs["last"] < attrs["first"]:
            faults["last"] = "It must not be before the first day."
        if faults:
            raise serializers.ValidationError(faults)
        return attrs


class RunFilterSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(Run.Kind.choices, required=False)
    state = serializers.ChoiceField(Run.State.choices, required=False)
    date = serializers.DateField(required=False)


class RunSummarySerializer(serializers.ModelSerializer[Run]):
    url = serializers.SerializerMethodField()
    started_by = serializers.CharField(allow_null=True)
    is_over = serializers.BooleanField()

    class Meta:
        model = Run
        fields = [
            *("id", "url", "kind", "state", "is_over", "progress", "message", "error"),
            *("date", "method", "time_limit", "backend", "fallback_reason"),
            *("started_by", "trigger", "created_at", "started_at", "finished_at"),
        ]

    def get_url(self, run: Run) -> str:
        return reverse("api:run", [run.system.slug, run.pk], request=self.context["request"])


class RunSerializer(RunSummarySerializer):
    plans = PlanSummarySerializer(many=True)

    class Meta(RunSummarySerializer.Meta):
        fields = [*RunSummarySerializer.Meta.fields, "plans", "inputs", "result", "log"]


class RunView(SystemView):
    serializer_class: type[RunSummarySerializer] = RunSerializer

    def get_object(self) -> Run:
        plans = Prefetch("plans", Plan.objects.select_related("system", "created_by"))
        runs = self.system.runs.filter(pk=self.kwargs["run_id"]).prefetch_related(plans)
        return first_or_404(runs, "The system has no such run.")

    def queued(self, run: Run) -> Response:
        data = RunSerializer(run, context=self.get_serializer_context()).data
        return Response(data, status.HTTP_202_ACCEPTED, headers={"Location": data["url"]})


@extend_schema_view(get=extend_schema(parameters=[RunFilterSerializer]))
class RunList(RunView, ListAPIView[Run]):
    """The runs, newest first."""

    serializer_class = RunSummarySerializer

    def get_queryset(self) -> QuerySet[Run]:
        runs = self.system.runs.filter(**self.query(RunFilterSerializer))
        return runs.select_related("started_by").defer("log", "result")

    @extend_schema("start_run", request=NewRunSerializer, responses={202: RunSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue a run, then watch its `url` until `is_over`. Studies are for managers.

        The method and time limit default to the system's; a study without a time limit counts
        its effort. A like run that still waits is returned instead of a second one.
        """
        order = self.body(NewRunSerializer)
        kind = order.pop("kind")
        self.require(roles_to_run(kind))
        terms = {
            name: order.pop(name) for name in ("date", "method", "time_limit") if name in order
        }
        inputs = order | {day: order[day].isoformat() for day in ("first", "last") if day in order}
        if inputs.get("replan_every") == 0:
            inputs["replan_every"] = None
        return self.queued(
            start_run(
                self.system, kind, inputs=inputs, user=self.user, trigger=self.trigger, **terms
            )
        )


class RunDetail(RunView, RetrieveAPIView[Run]):
    """A run's progress, its log, and the plans that it made."""


class CancelRun(RunView):
    @extend_schema(request=None)
    def post(self, request: Request, **address: Any) -> Response:
        """Cancel a run that waits or works. Nothing that it computed is stored."""
        run = self.get_object()
        self.require(roles_to_run(run.kind))
        cancel_run(run, self.user)
        return Response(self.get_serializer(run).data)


class RetryRun(RunView):
    @extend_schema(request=None, responses={202: RunSerializer})
    def post(self, request: Request, **address: Any) -> Response:
        """Queue a new run with the inputs of one that failed or was cancelled."""
        run = self.get_object()
        self.require(roles_to_run(run.kind))
        return self.queued(retry_run(run, self.user))

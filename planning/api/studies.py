"""Studies and their findings. They are started, cancelled and repeated as runs."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.reverse import reverse

from planning.jobs.queues import STUDIES
from planning.models import Run

from .base import SystemView, first_or_404
from .findings import FINDINGS_SCHEMA

KINDS = [kind.value for kind in STUDIES.kinds]


class StudyFilterSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(KINDS, required=False)
    state = serializers.ChoiceField(Run.State.choices, required=False)


class StudySummarySerializer(serializers.ModelSerializer[Run]):
    url = serializers.SerializerMethodField()
    page = serializers.SerializerMethodField(help_text="Its page on the site.")
    kind = serializers.ChoiceField(KINDS)
    first = serializers.DateField(
        source="inputs.first", allow_null=True, help_text="Null for the paper's experiments."
    )
    last = serializers.DateField(source="inputs.last", allow_null=True)
    is_over = serializers.BooleanField()
    started_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Run
        fields = [
            *("id", "url", "page", "kind", "first", "last", "method", "state", "is_over"),
            *("progress", "error", "started_by", "created_at", "finished_at"),
        ]

    def get_url(self, run: Run) -> str:
        return reverse("api:study", [run.system.slug, run.pk], request=self.context["request"])

    def get_page(self, run: Run) -> str:
        return reverse("study", [run.system.slug, run.pk], request=self.context["request"])


class StudySerializer(StudySummarySerializer):
    findings = serializers.SerializerMethodField(help_text="Null unless the study has succeeded.")

    class Meta(StudySummarySerializer.Meta):
        fields = [*StudySummarySerializer.Meta.fields, "inputs", "findings"]

    @extend_schema_field(FINDINGS_SCHEMA)
    def get_findings(self, run: Run) -> dict[str, Any] | None:
        return run.result if run.state == Run.State.SUCCEEDED else None


class StudyView(SystemView):
    def studies(self) -> QuerySet[Run]:
        return self.system.runs.filter(kind__in=KINDS).select_related("started_by").defer("log")


@extend_schema_view(get=extend_schema(parameters=[StudyFilterSerializer]))
class StudyList(StudyView, ListAPIView[Run]):
    """The studies, newest first."""

    serializer_class = StudySummarySerializer

    def get_queryset(self) -> QuerySet[Run]:
        return self.studies().filter(**self.query(StudyFilterSerializer)).defer("result")


class StudyDetail(StudyView, RetrieveAPIView[Run]):
    """A study with its findings. Those of an earlier release may lack some keys."""

    serializer_class = StudySerializer

    def get_object(self) -> Run:
        wanted = self.studies().filter(pk=self.kwargs["study_id"])
        return first_or_404(wanted, "The system has no such study.")

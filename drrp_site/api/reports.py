"""How the API shows an upload, an import, and the importer's report."""

import re
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.reverse import reverse

from drrp_site.setup.imports.runs import names_of, paths_of
from drrp_site.setup.imports.uploads import still_there
from ingest.models import Import
from ingest.reports import FileReport, ImportReport
from planning.api.fields import texts_field
from planning.models import Run


def _counts() -> serializers.DictField:
    return serializers.DictField(
        child=serializers.IntegerField(), help_text="Such as `trips_added` and `rows_skipped`."
    )


def _with_field_names(refusal: str) -> str:
    """A refusal in which the command's options are spelt as the API's fields."""
    return re.sub(
        r"--(map|date-order|encoding|file-timezone)\b( (?=\S*=|dmy|mdy|ymd))?",
        lambda found: found[1].replace("-", "_") + ("=" if found[2] else ""),
        refusal,
    )


class SkippedRowsSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField()
    count = serializers.IntegerField()
    lines = serializers.ListField(child=serializers.IntegerField())


class FileReportSerializer(serializers.Serializer[FileReport]):
    name = serializers.CharField()
    checksum = serializers.CharField(help_text="SHA-256 of the file, or of its archive.")
    kind = serializers.CharField(help_text="What it holds, such as `trips`.")
    header = texts_field()
    columns = serializers.DictField(child=serializers.CharField(), help_text="Each field's column.")
    unread = texts_field(help_text="The columns that are not read.")
    counts = _counts()
    warnings = texts_field()
    skipped = SkippedRowsSerializer(many=True)


class ImportReportSerializer(serializers.Serializer[ImportReport]):
    counts = _counts()
    warnings = texts_field()
    files = FileReportSerializer(many=True)


class ImportSummarySerializer(serializers.ModelSerializer[Import]):
    url = serializers.SerializerMethodField()
    actor = serializers.SerializerMethodField(help_text="The person, token, command or source.")
    counts = serializers.SerializerMethodField()

    class Meta:
        model = Import
        fields = [
            *("id", "url", "label", "state", "error", "actor"),
            *("started_at", "finished_at", "counts"),
        ]

    def get_url(self, record: Import) -> str:
        address = [self.context["view"].system.slug, record.pk]
        return reverse("api:import", address, request=self.context["request"])

    def get_actor(self, record: Import) -> str:
        return record.actor or str(record.user or "")

    @extend_schema_field(_counts())
    def get_counts(self, record: Import) -> dict[str, int]:
        return ImportReport.of(record.slug, map(vars, record.files.all())).counts


class ImportSerializer(ImportSummarySerializer):
    report = serializers.SerializerMethodField()

    class Meta(ImportSummarySerializer.Meta):
        fields = [*ImportSummarySerializer.Meta.fields, "report"]

    @extend_schema_field(ImportReportSerializer)
    def get_report(self, record: Import) -> Any:
        report = ImportReport.of(record.slug, map(vars, record.files.all()))
        return ImportReportSerializer(report).data


class UndoneImportSerializer(ImportSummarySerializer):
    remarks = serializers.SerializerMethodField(help_text="What had to stay, and why.")

    class Meta(ImportSummarySerializer.Meta):
        fields = [*ImportSummarySerializer.Meta.fields, "remarks"]

    def get_remarks(self, record: Import) -> list[str]:
        return self.context["remarks"]


class QuestionSerializer(serializers.Serializer[Any]):
    option = serializers.CharField(help_text="The field that settles it: `map` or `date_order`.")
    header = texts_field(help_text="For `map`, the columns to choose from.")


class UploadSerializer(serializers.ModelSerializer[Run]):
    url = serializers.SerializerMethodField()
    is_over = serializers.BooleanField()
    error = serializers.SerializerMethodField(help_text="Why the files were refused.")
    dry_run = serializers.SerializerMethodField()
    names = serializers.SerializerMethodField()
    has_files = serializers.SerializerMethodField(help_text="Whether the server still has them.")
    question = serializers.SerializerMethodField()
    report = serializers.SerializerMethodField()
    import_url = serializers.SerializerMethodField(help_text="Once the files are imported.")

    class Meta:
        model = Run
        fields = [
            *("id", "url", "state", "is_over", "progress", "message", "error", "dry_run"),
            *("names", "has_files", "question", "report", "import_url"),
        ]

    def get_url(self, run: Run) -> str:
        return reverse("api:upload", [run.system.slug, run.pk], request=self.context["request"])

    def get_error(self, run: Run) -> str:
        return _with_field_names(run.error)

    def get_dry_run(self, run: Run) -> bool:
        return bool(run.inputs.get("dry_run"))

    def get_names(self, run: Run) -> list[str]:
        return names_of(run)

    def get_has_files(self, run: Run) -> bool:
        return still_there(paths_of(run))

    @extend_schema_field(QuestionSerializer(allow_null=True))
    def get_question(self, run: Run) -> dict[str, Any] | None:
        option = {"mapping": "map", "date_order": "date_order"}.get(run.result.get("option"))
        return {"option": option, "header": run.result["header"]} if option else None

    @extend_schema_field(ImportReportSerializer(allow_null=True))
    def get_report(self, run: Run) -> Any:
        if run.state != Run.State.SUCCEEDED:
            return None
        return ImportReportSerializer(ImportReport.of(run.system.slug, run.result["files"])).data

    def get_import_url(self, run: Run) -> str | None:
        if pk := run.result.get("import_id"):
            return reverse("api:import", [run.system.slug, pk], request=self.context["request"])
        return None

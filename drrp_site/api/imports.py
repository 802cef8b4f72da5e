"""Posting files, previewing and confirming them, and reading and undoing imports."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import exceptions, serializers, status
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from drrp_site.setup.imports.options import mapping_of, validate_encoding
from drrp_site.setup.imports.runs import UNDER_WAY, paths_of, runs_that_import, start_reading
from drrp_site.setup.imports.uploads import discard_uploads, save_uploads, still_there
from ingest.errors import ImportRefused
from ingest.models import Import
from planning.api.base import SystemView, first_or_404
from planning.api.errors import Refused
from planning.api.fields import StrictSerializer
from planning.api.formats import JSONParser
from planning.models import Run
from stations.access import MANAGERS
from stations.models.system import validate_timezone

from .multipart import FilesParser
from .reports import (
    ImportSerializer,
    ImportSummarySerializer,
    UndoneImportSerializer,
    UploadSerializer,
)

SEND_FILES = "Send multipart/form-data, with each file as in `curl -F files=@trips.csv`."


class ImportOptionsSerializer(StrictSerializer):
    map = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="Columns named by hand, each as `FIELD=COLUMN`. An import remembers them.",
    )
    date_order = serializers.ChoiceField(["dmy", "mdy", "ymd"], required=False)
    encoding = serializers.CharField(
        required=False, validators=[validate_encoding], help_text="Of files that are not Unicode."
    )
    file_timezone = serializers.CharField(
        required=False,
        validators=[validate_timezone],
        help_text="Of times without an offset, if it is not the system's.",
    )

    def validate_map(self, entries: list[str]) -> dict[str, str]:
        return mapping_of(entries)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return {"mapping" if name == "map" else name: value for name, value in attrs.items()}


class NewUploadSerializer(ImportOptionsSerializer):
    files = serializers.ListField(
        # The importer says which file is empty.
        child=serializers.FileField(allow_empty_file=True, error_messages={"invalid": SEND_FILES}),
        allow_empty=False,
        error_messages={"required": SEND_FILES},
    )
    dry_run = serializers.BooleanField(default=False, help_text="Preview, and store nothing yet.")


class ImportFilterSerializer(serializers.Serializer[Any]):
    state = serializers.ChoiceField(Import.State.choices, required=False)


class ImportsView(SystemView):
    readers = writers = MANAGERS
    parser_classes = [JSONParser, FilesParser]

    def imports(self) -> QuerySet[Import]:
        records = self.system.imports.select_related("user").defer("journal", "shared_rows")
        return records.prefetch_related("files")

    def record(self) -> Import:
        records = self.imports().filter(pk=self.kwargs["pk"])
        return first_or_404(records, "The system has no such import.")

    def upload(self) -> Run:
        runs = self.system.runs.filter(kind=Run.Kind.IMPORT, pk=self.kwargs["run_id"])
        return first_or_404(runs, "The system has no such upload.")

    def body(self, serializer: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        if self.request.query_params:  # or `?dry_run=true` would import
            raise exceptions.ValidationError("Give options in the body, not in the address.")
        if "Transfer-Encoding" in self.request.headers:  # Django would find its body empty
            raise exceptions.ParseError("Send the request with a Content-Length, not in chunks.")
        try:
            return super().body(serializer)
        except exceptions.UnsupportedMediaType:
            raise exceptions.UnsupportedMediaType("", SEND_FILES) from None

    def read(self, inputs: dict[str, Any]) -> Response:
        if not still_there(inputs.get("paths", [])):
            raise Refused("These files are no longer on the server. Post them again.")
        return self.queued(start_reading(self.system, inputs, self.user, self.trigger))

    def queued(self, run: Run) -> Response:
        data = UploadSerializer(run, context=self.get_serializer_context()).data
        return Response(data, status.HTTP_202_ACCEPTED, headers={"Location": data["url"]})


@extend_schema_view(get=extend_schema(parameters=[ImportFilterSerializer]))
class ImportList(ImportsView, ListAPIView[Import]):
    """The imports, newest first, however their files came."""

    serializer_class = ImportSummarySerializer

    def get_queryset(self) -> QuerySet[Import]:
        return self.imports().filter(**self.query(ImportFilterSerializer))

    @extend_schema(
        "post_files",
        request={"multipart/form-data": NewUploadSerializer},
        responses={202: UploadSerializer},
    )
    def post(self, request: Request, slug: str) -> Response:
        """Queue files to be imported or previewed, then watch the `url` until `is_over`.

        They are imported together, all or nothing. Rows that are stored already are not added.
        """
        inputs = self.body(NewUploadSerializer)
        paths = save_uploads(inputs.pop("files"))
        return self.read(inputs | {"paths": paths})


class ImportDetail(ImportsView, RetrieveAPIView[Import]):
    """An import, with the report on each of its files."""

    serializer_class = ImportSerializer

    def get_object(self) -> Import:
        return self.record()


class UndoImport(ImportsView):
    @extend_schema(request=None, responses=UndoneImportSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Take out what an import added, and put back what it changed."""
        from ingest.undoing import undo_import  # brings pandas

        record = self.record()
        try:
            context = {**self.get_serializer_context(), "remarks": undo_import(record)}
        except ImportRefused as refusal:
            raise Refused(str(refusal)) from None
        return Response(UndoneImportSerializer(record, context=context).data)


class UploadDetail(ImportsView, RetrieveAPIView[Run]):
    """How far posted files have been read, and then their report or their refusal."""

    serializer_class = UploadSerializer

    def get_object(self) -> Run:
        return self.upload()


class ConfirmUpload(ImportsView):
    @extend_schema(request=ImportOptionsSerializer, responses={202: UploadSerializer})
    def post(self, request: Request, **address: Any) -> Response:
        """Import files that were previewed or refused, with their options and any given here.

        Confirming again gives the same upload.
        """
        run, options = self.upload(), self.body(ImportOptionsSerializer)
        if earlier := runs_that_import(self.system, paths_of(run)).first():
            return self.queued(earlier)
        return self.read(_with_options(run, options) | {"dry_run": False})


class PreviewUpload(ImportsView):
    @extend_schema(request=ImportOptionsSerializer, responses={202: UploadSerializer})
    def post(self, request: Request, **address: Any) -> Response:
        """Preview the files again, with their options and any given here."""
        run, options = self.upload(), self.body(ImportOptionsSerializer)
        return self.read(_with_options(run, options) | {"dry_run": True})


def _with_options(run: Run, options: dict[str, Any]) -> dict[str, Any]:
    mapping = run.inputs.get("mapping", {}) | options.get("mapping", {})
    return run.inputs | options | {"mapping": mapping}


class DiscardUpload(ImportsView):
    serializer_class = UploadSerializer

    @extend_schema(request=None)
    def post(self, request: Request, **address: Any) -> Response:
        """Delete files that have not been imported. Otherwise they are kept for a day."""
        run = self.upload()
        if runs_that_import(self.system, paths_of(run)).filter(state__in=UNDER_WAY).exists():
            raise Refused("The files are being imported. Cancel that run, or undo the import.")
        discard_uploads(paths_of(run))
        return Response(self.get_serializer(run).data)

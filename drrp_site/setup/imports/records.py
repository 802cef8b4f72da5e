"""The pages that show what past imports did, and undo them."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from ingest.errors import ImportRefused
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System
from stations.spreadsheets import sheet_response


@for_roles(MANAGERS)
def import_record(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    records = system.imports.select_related("user").defer("journal", "shared_rows")
    record = get_object_or_404(records.prefetch_related("files"), pk=pk)
    return render(request, "setup/import_record.html", {"system": system, "record": record})


@for_roles(MANAGERS)
def skipped_rows(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    record = get_object_or_404(system.imports, pk=pk)
    rows = (
        [file.name, *row]
        for file in record.files.all()
        for row in sorted((line, each["reason"]) for each in file.skipped for line in each["lines"])
    )
    return sheet_response(f"import-{pk}-skipped-rows.csv", ["file", "line", "reason"], rows)


@require_POST
@for_roles(MANAGERS)
def undo(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    from ingest.undoing import undo_import  # brings pandas

    try:
        remarks = undo_import(get_object_or_404(system.imports, pk=pk))
    except ImportRefused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, " ".join([_("The import is undone."), *remarks]))
    return redirect("import_record", system.slug, pk)


@require_POST
@for_roles(MANAGERS)
def forget_mapping(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    get_object_or_404(system.column_mappings, pk=pk).delete()
    messages.success(
        request, _("Forgot the correction. Such files are recognised automatically again.")
    )
    return redirect("imports", system.slug)

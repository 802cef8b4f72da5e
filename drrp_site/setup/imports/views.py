"""The pages that lead from dropped files, through a preview and its corrections, to an import."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from planning.models import Run
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System

from .forms import ColumnsForm, DateOrderForm, UploadForm
from .runs import names_of, paths_of, start_reading
from .uploads import discard_uploads, save_uploads, still_there
from .wording import beside_a_form

IMPORTS_A_PAGE = 20


@for_roles(MANAGERS)
def imports(request: SystemRequest, system: System) -> HttpResponse:
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        paths = save_uploads(form.cleaned_data["uploads"])
        inputs = {"paths": paths, "dry_run": "at_once" not in request.POST}
        if zone := form.cleaned_data["file_timezone"]:
            inputs["file_timezone"] = zone
        return _read(request, system, inputs)
    records = system.imports.select_related("user").defer("journal", "shared_rows")
    pages = Paginator(records.prefetch_related("files"), IMPORTS_A_PAGE)
    context = {
        "system": system,
        "form": form,
        "most_files": settings.DATA_UPLOAD_MAX_NUMBER_FILES,
        "unfinished": _unfinished(system),
        "page": pages.get_page(request.GET.get("page")),
        "mappings": system.column_mappings.all(),
    }
    return render(request, "setup/imports.html", context)


def _unfinished(system: System) -> list[tuple[Run, str]]:
    """The latest run of each upload that has been neither imported nor discarded."""
    recent = system.runs.filter(kind=Run.Kind.IMPORT).defer("log", "result")[:IMPORTS_A_PAGE]
    latest = {tuple(paths_of(run)): run for run in reversed(recent)}
    return [
        (run, ", ".join(names_of(run))) for run in latest.values() if still_there(paths_of(run))
    ]


@for_roles(MANAGERS)
def import_run(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    """Show an import's progress, then its preview, or its refusal with a question to settle it."""
    run = _run(system, pk)
    if import_id := run.result.get("import_id"):
        return redirect("import_record", system.slug, import_id)
    question = _question(run, request.POST or None)
    if question and question.is_valid():
        return _answer(request, run, question)
    context = {
        "system": system,
        "run": run,
        "names": ", ".join(names_of(run)),
        "has_files": still_there(paths_of(run)),
        "question": question,
        "refusal": beside_a_form(run.error) if question else run.error,
    }
    return render(request, "setup/import_run.html", context)


def _question(run: Run, data: Any) -> forms.Form | None:
    option, header = run.result.get("option"), run.result.get("header")
    if not still_there(paths_of(run)):
        return None
    if option == "date_order":
        return DateOrderForm(data)
    return ColumnsForm(data, header=header, columns={}) if option == "mapping" and header else None


@for_roles(MANAGERS)
def correct_columns(request: SystemRequest, system: System, pk: int, number: int) -> HttpResponse:
    run = _run(system, pk)
    try:
        file = run.result["files"][number]
    except LookupError:
        raise Http404 from None
    understood = {key: file[key] for key in ("header", "columns", "kind")}
    form = ColumnsForm(request.POST or None, **understood)
    if form.is_valid():
        return _answer(request, run, form)
    context = {"system": system, "run": run, "file": file, "form": form}
    return render(request, "setup/columns.html", context)


def _answer(request: SystemRequest, run: Run, form: forms.Form) -> HttpResponse:
    inputs = run.inputs | {"dry_run": True}
    if isinstance(form, ColumnsForm):
        form.remember(run.system)
        return _read(request, run.system, inputs)
    return _read(request, run.system, inputs | form.cleaned_data)


@require_POST
@for_roles(MANAGERS)
def continue_import(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = _run(system, pk)
    if "discard" in request.POST:
        discard_uploads(paths_of(run))
        messages.success(request, _("Discarded the files."))
        return redirect("imports", system.slug)
    return _read(request, system, run.inputs | {"dry_run": "preview" in request.POST})


def _read(request: SystemRequest, system: System, inputs: dict[str, Any]) -> HttpResponse:
    if not still_there(inputs.get("paths", [])):
        messages.error(request, _("These files are no longer on the server. Upload them again."))
        return redirect("imports", system.slug)
    run = start_reading(system, inputs, request.user)
    url = reverse("import_run", args=[system.slug, run.pk])
    return HttpResponseClientRedirect(url) if request.htmx else redirect(url)


def _run(system: System, pk: int) -> Run:
    return get_object_or_404(system.runs, kind=Run.Kind.IMPORT, pk=pk)

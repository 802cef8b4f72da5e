"""Long work: the list of runs, and each one's page."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from planning.engine.support.errors import PlanningError
from planning.jobs.queues import STUDIES
from planning.jobs.runs import cancel_run, retry_run
from planning.models import Run
from planning.permissions import may_steer
from stations.access import DISPATCHERS, VIEWERS, SystemRequest, for_roles
from stations.models import System

from .charts import convergence_chart
from .forms import RunFilter

RUNS_A_PAGE = 40
# Runs whose results have a page of their own.
RESULT_PAGES = {
    Run.Kind.IMPORT: "import_run",
    Run.Kind.WEEKLY_REPORT: "weekly_report_run",
    **dict.fromkeys(STUDIES.kinds, "study"),
}


@for_roles(VIEWERS)
def run_list(request: SystemRequest, system: System) -> HttpResponse:
    form = RunFilter(request.GET)
    form.is_valid()  # a filter that is not understood is left out
    chosen = {name: value for name, value in form.cleaned_data.items() if value}
    runs = system.runs.filter(**chosen).select_related("started_by").defer("log", "result")
    page = Paginator(runs, RUNS_A_PAGE).get_page(request.GET.get("page"))
    context = {
        "system": system,
        "form": form,
        "page": page,
        "filtered": bool(chosen),
        "under_way": any(not run.is_over for run in page),
    }
    return render(request, "runs/list.html", context)


@for_roles(VIEWERS)
def run_page(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = get_object_or_404(system.runs.select_related("started_by"), pk=pk)
    history = run.result.get("history") or []
    context = {
        "system": system,
        "run": run,
        "plan": run.plans.first(),
        "history": history,
        "chart": convergence_chart(history) if len(history) > 1 else None,
        "result_page": RESULT_PAGES.get(Run.Kind(run.kind)),
    }
    return render(request, "runs/run.html", context)


@for_roles(VIEWERS)
def progress(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = get_object_or_404(system.runs.defer("log", "result"), pk=pk)
    context = {"run": run, "detailed": "detailed" in request.GET, "has_just_ended": run.is_over}
    response = render(request, "runs/_progress.html", context)
    if run.is_over:
        response["HX-Refresh"] = "true"  # a page with an edited form shows the body instead
    return response


@require_POST
@for_roles(DISPATCHERS)
def cancel(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    try:
        cancel_run(_steerable(request, system, pk), request.user)
        messages.info(request, _("The run was cancelled."))
    except PlanningError as error:
        messages.warning(request, str(error))
    return HttpResponseClientRefresh() if request.htmx else redirect("run", system.slug, pk)


@require_POST
@for_roles(DISPATCHERS)
def retry(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    try:
        pk = retry_run(_steerable(request, system, pk), request.user).pk
    except PlanningError as error:
        messages.error(request, str(error))
    return redirect("run", system.slug, pk)


def _steerable(request: SystemRequest, system: System, pk: int) -> Run:
    run = get_object_or_404(system.runs, pk=pk)
    if not may_steer(request.membership, run):
        raise PermissionDenied
    return run

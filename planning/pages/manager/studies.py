"""The pages that start and show comparisons, backtests, fleet-size studies and experiments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from planning.jobs.runs import run_folder, start_run
from planning.models import Run
from stations.access import MANAGERS, VIEWERS, SystemRequest, for_roles
from stations.models import System

from . import comparison_findings, study_findings
from .study_forms import BacktestForm, ComparisonForm, ExperimentsForm, FleetStudyForm, StudyForm

STUDIES_A_PAGE = 20


@dataclass(frozen=True)
class StudyKind:
    title: StrOrPromise
    question: StrOrPromise
    explanation: StrOrPromise
    symbol: str
    form: type[StudyForm]
    findings: Callable[[Run], dict[str, Any]]  # for the template of a run that has succeeded


KINDS: dict[str, StudyKind] = {
    "comparison": StudyKind(
        _("Comparison with your crews"),
        _("Would DRRP have beaten the dispatch that you have, with the same crews and hours?"),
        _(
            "The riders of past days, with those who were turned away, are played three ways: "
            "with no trucks, with your crews' real moves, and with DRRP. Nothing is published."
        ),
        "flag",
        ComparisonForm,
        lambda run: comparison_findings.findings(run.result, run.system),
    ),
    "backtest": StudyKind(
        _("Backtest"),
        _("How many failures would the plans have avoided on your own past days?"),
        _(
            "Each day is planned from earlier days only. Its riders are then replayed "
            "ride by ride, with the trucks and with none. Nothing is published."
        ),
        "versions",
        BacktestForm,
        lambda run: study_findings.backtest(run.result),
    ),
    "fleet_study": StudyKind(
        _("Fleet-size study"),
        _("What does each further truck gain, after the cost of truck and crew?"),
        _("The same past days are planned and replayed with one truck, two trucks and so on."),
        "truck",
        FleetStudyForm,
        lambda run: study_findings.fleet_study(run.result),
    ),
    "experiments": StudyKind(
        _("The paper's experiments"),
        _("How do the published methods compare on your stations and demand?"),
        _(
            "Section 7 of “Dynamic Redeployment to Counter Congestion or Starvation in Vehicle "
            "Sharing Systems” by Ghosh, Varakantham, Adulyasak and Jaillet, rerun on this system."
        ),
        "chart",
        ExperimentsForm,
        lambda run: {"report": run.result},
    ),
}


@for_roles(VIEWERS)
def studies(request: SystemRequest, system: System) -> HttpResponse:
    runs = system.runs.filter(kind__in=KINDS).select_related("started_by").defer("log")
    page = Paginator(runs, STUDIES_A_PAGE).get_page(request.GET.get("page"))
    context = {
        "system": system,
        "kinds": KINDS if request.membership.role in MANAGERS else {},
        "page": page,
        "under_way": not all(run.is_over for run in page),
        "rows": [(run, study_findings.days(run), study_findings.headline(run)) for run in page],
    }
    return render(request, "manager/studies.html", context)


@for_roles(MANAGERS)
def new_study(request: SystemRequest, system: System, kind: str) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    like = request.GET.get("like", "")
    earlier = system.runs.filter(kind=kind, pk=like).first() if like.isdecimal() else None
    initial = earlier and KINDS[kind].form.repeating(earlier)
    form = KINDS[kind].form(request.POST or None, system=system, initial=initial)
    if form.is_valid():
        run = start_run(system, kind, user=request.user, **form.terms())
        return redirect("study", system.slug, run.pk)
    context = {
        "system": system,
        "name": kind,
        "kind": KINDS[kind],
        "form": form,
    }
    return render(request, "manager/new_study.html", context)


@for_roles(VIEWERS)
def study(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = get_object_or_404(system.runs, kind__in=KINDS, pk=pk)
    if "json" in request.GET:
        attached = {"Content-Disposition": f'attachment; filename="{run.kind}-{pk}.json"'}
        return JsonResponse(run.result, headers=attached)
    if "csv" in request.GET and run.kind == Run.Kind.COMPARISON:
        return comparison_findings.sheet(run, request.GET["csv"])
    kind = KINDS[run.kind]
    context = {
        "system": system,
        "run": run,
        "kind": kind,
        "days": study_findings.days(run),
        "may_repeat": request.membership.role in MANAGERS,
    }
    if run.state != Run.State.SUCCEEDED:
        return render(request, "manager/study.html", context)
    return render(request, f"manager/{run.kind}.html", context | kind.findings(run))


@for_roles(VIEWERS)
def study_file(request: SystemRequest, system: System, pk: int, name: str) -> FileResponse:
    """Serve a table or a chart of the experiments, but only one that the run's result lists."""
    run = get_object_or_404(system.runs, kind=Run.Kind.EXPERIMENTS, pk=pk)
    listed = {each[key] for each in run.result.get("studies", []) for key in ("table", "chart")}
    path = run_folder(run) / name
    if name not in listed or not path.exists():
        raise Http404
    return FileResponse(path.open("rb"), as_attachment=path.suffix == ".csv")

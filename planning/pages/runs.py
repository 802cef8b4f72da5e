"""Long work: the list of runs, and each one's page."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django_htmx.http import HttpResponseClientRefresh

from stations.access import VIEWERS, SystemRequest, for_roles
from stations.models import System


@for_roles(VIEWERS)
def progress(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    run = get_object_or_404(system.runs.defer("log", "result"), pk=pk)
    if run.is_over:
        return HttpResponseClientRefresh()
    return render(request, "runs/_progress.html", {"run": run})

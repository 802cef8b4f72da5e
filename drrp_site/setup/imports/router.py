"""The pages for the OSRM address. The server fetches it, so only an administrator may set it."""

from copy import copy
from typing import Any
from urllib.parse import urlsplit

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.jobs.runs import start_run
from planning.models import Run
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import Router, RouterMatrix, System
from stations.router_matrix import Reach, points_of, stored_points
from stations.stale_forms import editing

from .forms import AddressForm


class RouterForm(AddressForm[Router]):
    class Meta(AddressForm.Meta):
        model = Router
        fields = ["url", "authorization", "forget_authorization"]
        help_texts = {"url": _("Such as http://osrm:5000. It needs a car map of this city.")}


@for_roles(MANAGERS)
def router(request: SystemRequest, system: System) -> HttpResponse:
    if request.POST and not request.user.is_superuser:
        raise PermissionDenied
    stored = Router.objects.filter(system=system).first()
    with editing(request, stored):
        form = RouterForm(request.POST or None, instance=copy(stored) or Router(system=system))
        if form.is_valid():
            form.instance.error, form.instance.failed_at = "", None
            form.save()
            return _fill(request, system)
    context = {
        "system": system,
        "router": stored,
        "host": stored and urlsplit(stored.url).hostname,  # the rest may hold a key
        "form": form,
        "run": system.runs.filter(kind=Run.Kind.ROADS).defer("log").first(),
    }
    return render(request, "setup/router.html", context | _coverage(system))


def _coverage(system: System) -> dict[str, Any]:
    matrix = RouterMatrix.objects.filter(router__system=system).defer("drives").first()
    if matrix is None:
        return {}
    stations = list(system.stations.filter(lat__isnull=False).order_by("name"))
    known = stored_points(matrix, points_of(stations))
    reach = {
        station: known[n][1].reach if n in known else None for n, station in enumerate(stations)
    }
    groups = {
        gettext("Off the router's map"): Reach.OFF_MAP,
        gettext("No route to or from most stations"): Reach.CUT_OFF,
        gettext("New or moved, and not asked about yet"): None,
    }
    lacking = {title: [s for s in stations if reach[s] == each] for title, each in groups.items()}
    return {
        "matrix": matrix,
        "stations": len(stations),
        "routed": sum(each == Reach.ROUTED for each in reach.values()),
        "lacking": [(title, found) for title, found in lacking.items() if found],
    }


@require_POST
@for_roles(MANAGERS)
def refill_roads(request: SystemRequest, system: System) -> HttpResponse:
    get_object_or_404(Router, system=system)
    return _fill(request, system)


def _fill(request: SystemRequest, system: System) -> HttpResponse:
    start_run(system, Run.Kind.ROADS, inputs={"anew": True}, user=request.user)
    return redirect("router", system.slug)


@require_POST
@for_roles(MANAGERS)
def delete_router(request: SystemRequest, system: System) -> HttpResponse:
    if not request.user.is_superuser:
        raise PermissionDenied
    Router.objects.filter(system=system).delete()
    messages.success(request, gettext("Removed the router and its roads."))
    return redirect("router", system.slug)

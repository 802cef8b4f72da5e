"""Staff's corrections to the stations, and the data check that asks for them."""

from copy import copy

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from stations.access import MANAGERS, SystemRequest, for_roles
from stations.data_check import check_data
from stations.docks import continue_dock_counts, largest_stocks, set_docks, without_docks
from stations.merging import MergeRefused, merge_stations
from stations.models import Station, System
from stations.stale_forms import editing

from ..steps import data_summary, note_data_check
from .forms import BulkChangeForm, MergeForm, MissingDocksForm, StationFilter, StationForm

STATIONS_A_PAGE = 50
# The page that fixes a finding, where it is not the imports.
FIXED_AT = {
    "no_carriers": "carriers",
    "readings_without_kind": "feed",
    "rush_at_night": "system_settings",
}


@for_roles(MANAGERS)
def station_list(request: SystemRequest, system: System) -> HttpResponse:
    bulk = BulkChangeForm(request.POST or None, system=system)
    if bulk.is_valid():
        count = bulk.save()
        done = ngettext("Changed %(count)d station.", "Changed %(count)d stations.", count)
        messages.success(request, done % {"count": count})
        return redirect(request.get_full_path())
    search = StationFilter(request.GET, system=system)
    pages = Paginator(search.stations(), STATIONS_A_PAGE)
    context = {
        "system": system,
        "search": search,
        "page": pages.get_page(request.GET.get("page")),
        "bulk": bulk,
        "ticked": request.POST.getlist("stations"),
    }
    return render(request, "setup/stations.html", context)


@for_roles(MANAGERS)
def edit_station(request: SystemRequest, system: System, pk: int | None = None) -> HttpResponse:
    station = get_object_or_404(system.stations, pk=pk) if pk else Station(system=system)
    with editing(request, station):
        form = StationForm(request.POST or None, instance=copy(station))
        if form.is_valid():
            save_station(form.instance, before=station)
            messages.success(request, _("Saved %(name)s.") % {"name": form.instance})
            return redirect("station_list", system.slug)
    context: dict[str, object] = {"system": system, "station": station, "form": form}
    if station.pk:
        context["aliases"] = station.aliases.all()
        context["dock_counts"] = station.dock_counts.order_by("-since")[:10]
    return render(request, "setup/station.html", context)


@transaction.atomic
def save_station(station: Station, before: Station) -> None:
    """Save an edited station. Its old id becomes an alias, and its new docks a dated count."""
    station.save()
    if before.pk and station.code != before.code:
        station.aliases.get_or_create(system=station.system, kind="id", value=before.code)
    if station.docks != before.docks:
        continue_dock_counts(station)


@for_roles(MANAGERS)
def merge_station(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    drop = get_object_or_404(system.stations, pk=pk)
    form = MergeForm(request.POST or None, drop=drop, initial={"keep": request.GET.get("keep")})
    if form.is_valid():
        keep = form.cleaned_data["keep"]
        names = {"drop": str(drop), "keep": keep}
        try:
            merge_stations(keep, drop)
        except MergeRefused as refusal:
            form.add_error("keep", str(refusal))
        else:
            messages.success(request, _("Merged %(drop)s into %(keep)s.") % names)
            return redirect("edit_station", system.slug, keep.pk)
    return render(request, "setup/merge.html", {"system": system, "station": drop, "form": form})


@for_roles(MANAGERS)
def data_check(request: SystemRequest, system: System) -> HttpResponse:
    docks = MissingDocksForm(request.POST or None)
    if docks.is_valid():
        count = set_docks(without_docks(system), docks.cleaned_data["docks"])
        done = ngettext(
            "Gave docks to %(count)d station.", "Gave docks to %(count)d stations.", count
        )
        messages.success(request, done % {"count": count})
        return redirect("data_check", system.slug)
    findings = check_data(system)
    note_data_check(request, system, passed=all(each.level != "error" for each in findings))
    context = {
        "system": system,
        "findings": [(each, FIXED_AT.get(each.code, "imports")) for each in findings],
        "docks": docks,
        "with_stock": len(largest_stocks(without_docks(system))),
        "summary": data_summary(system),
    }
    return render(request, "setup/data_check.html", context)

"""Trucks, their shifts and their breaks."""

from copy import copy

from django.contrib import messages
from django.db.models import RestrictedError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import Membership, Shift, System
from stations.stale_forms import editing

from .bulk import add_carriers, copy_shifts
from .forms import BreakFormSet, CarrierForm, NewCarriersForm, ShiftForm


@for_roles(MANAGERS)
def carriers(request: SystemRequest, system: System) -> HttpResponse:
    form = NewCarriersForm(request.POST or None, system=system)
    if form.is_valid():
        added = add_carriers(form.instance, form.cleaned_data["count"])
        names = ", ".join(carrier.name for carrier in added)
        messages.success(request, _("Added %(names)s.") % {"names": names})
        return redirect("carriers", system.slug)
    fleet = system.carriers.select_related("start_station", "end_station")
    context = {
        "system": system,
        "carriers": fleet.prefetch_related("shifts__breaks"),
        "has_stations": system.stations.filter(lat__isnull=False).exists(),
        "form": form,
    }
    return render(request, "setup/carriers.html", context)


@for_roles(MANAGERS)
def edit_carrier(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    carrier = get_object_or_404(system.carriers.prefetch_related("shifts__breaks"), pk=pk)
    with editing(request, carrier):
        form = CarrierForm(request.POST or None, system=system, instance=copy(carrier))
        if form.is_valid():
            messages.success(request, _("Saved %(name)s.") % {"name": form.save()})
            return redirect("carriers", system.slug)
    context = {"system": system, "carrier": carrier, "form": form}
    return render(request, "setup/carrier.html", context)


@require_POST
@for_roles(MANAGERS)
def delete_carrier(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    carrier = get_object_or_404(system.carriers, pk=pk)
    if Membership.objects.filter(carrier=carrier).exists():
        messages.error(request, _("This truck has a driver. Give the driver another truck first."))
        return redirect("edit_carrier", system.slug, pk)
    try:
        carrier.delete()
    except RestrictedError:
        messages.error(request, _("Plans use this truck. Untick “In the fleet” to retire it."))
        return redirect("edit_carrier", system.slug, pk)
    messages.success(request, _("Deleted %(name)s.") % {"name": carrier})
    return redirect("carriers", system.slug)


@for_roles(MANAGERS)
def edit_shift(
    request: SystemRequest, system: System, pk: int, shift_pk: int | None = None
) -> HttpResponse:
    carrier = get_object_or_404(system.carriers, pk=pk)
    shift = get_object_or_404(carrier.shifts, pk=shift_pk) if shift_pk else Shift(carrier=carrier)
    with editing(request, shift):
        form = ShiftForm(request.POST or None, instance=shift)
        breaks = BreakFormSet(request.POST or None, instance=shift)
        if form.is_valid() and breaks.is_valid():
            form.save()
            breaks.save()
            messages.success(request, _("Saved the shift. It counts from the next plan."))
            return redirect("edit_carrier", system.slug, pk)
    context = {"system": system, "carrier": carrier, "form": form, "breaks": breaks}
    return render(request, "setup/shift.html", context)


@require_POST
@for_roles(MANAGERS)
def delete_shift(request: SystemRequest, system: System, pk: int, shift_pk: int) -> HttpResponse:
    get_object_or_404(Shift, carrier__system=system, carrier=pk, pk=shift_pk).delete()
    messages.success(request, _("Deleted the shift."))
    return redirect("edit_carrier", system.slug, pk)


@require_POST
@for_roles(MANAGERS)
def share_shifts(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    carrier = get_object_or_404(system.carriers, pk=pk)
    copy_shifts(carrier, system.carriers.exclude(pk=pk))
    messages.success(request, _("Every truck now has the shifts of %(name)s.") % {"name": carrier})
    return redirect("carriers", system.slug)

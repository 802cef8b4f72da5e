"""The kind of day that a plan expects, which a dispatcher can set."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _

from planning.models.learning import DayKind
from planning.services.dispatch.calendar import calendar_entry, set_day_kind
from stations.access import DISPATCHERS, SystemRequest, for_roles
from stations.models import System
from stations.stale_forms import RefusesStale

from .editing import back_to_board, dialog, posted
from .viewing import viewed_day


class DayKindForm(RefusesStale, forms.Form):
    kind = forms.ChoiceField(
        label=_("Plan this date as"),
        choices=[("", _("The calendar has it")), *DayKind.choices],
        required=False,
    )


@for_roles(DISPATCHERS)
def day_kind(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)
    entry = calendar_entry(system, viewed.date)
    form = DayKindForm(posted(request), initial={"kind": entry.kind if entry.set_by_staff else ""})
    if not form.is_valid():
        return dialog(request, viewed, "day_kind", form=form)
    entry = set_day_kind(system, viewed.date, form.cleaned_data["kind"])
    if entry.kind == DayKind.OFF:
        messages.success(request, _("The next plan or replan of this date expects a day off."))
    else:
        messages.success(request, _("The next plan or replan of this date expects a working day."))
    return back_to_board(request, system, viewed.date, viewed.plan)

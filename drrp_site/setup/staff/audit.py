"""The audit log, to read and to export."""

import datetime as dt
from collections.abc import Iterator

from django import forms
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from planning.pages.manager.widgets import DateInput
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import AuditEntry, System
from stations.spreadsheets import sheet_response

ENTRIES_A_PAGE = 50
COLUMNS = ("time", "who", "through", "kind", "name", "action", "field", "before", "after")


class AuditFilter(forms.Form):
    q = forms.CharField(label=_("Person or name"), required=False, max_length=200)
    kind = forms.ChoiceField(
        label=_("Kind"), required=False, choices=[("", _("All")), *AuditEntry.Kind.choices]
    )
    first = forms.DateField(label=_("From"), required=False, widget=DateInput)
    last = forms.DateField(label=_("Until"), required=False, widget=DateInput)

    def entries(self, system: System) -> QuerySet[AuditEntry]:
        """The entries that match. A field that is wrong gives none, and not more than was asked."""
        entries = AuditEntry.objects.filter(system=system)
        if not self.is_valid():
            return entries.none()
        asked = self.cleaned_data
        lookups = {"kind": "kind", "first": "at__date__gte", "last": "at__date__lte"}
        return entries.filter(
            Q(actor__icontains=asked["q"]) | Q(name__icontains=asked["q"]),
            **{lookup: asked[name] for name, lookup in lookups.items() if asked[name]},
        )


@for_roles(MANAGERS)
def audit_log(request: SystemRequest, system: System) -> HttpResponse:
    search = AuditFilter(request.GET)
    page = Paginator(search.entries(system), ENTRIES_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "setup/audit.html", {"system": system, "search": search, "page": page})


@for_roles(MANAGERS)
def audit_sheet(request: SystemRequest, system: System) -> HttpResponse:
    entries = AuditFilter(request.GET).entries(system).reverse()
    rows = (row for entry in entries.iterator() for row in _rows(entry, system.zone))
    return sheet_response(f"{system.slug}-audit-log.csv", COLUMNS, rows)


def _rows(entry: AuditEntry, zone: dt.tzinfo) -> Iterator[list[str]]:
    """An entry's rows in the export, one for each field that changed."""
    at = entry.at.astimezone(zone).isoformat(timespec="seconds")
    for change in entry.changes or [("", "", "")]:
        yield [at, entry.actor, entry.via, entry.kind, entry.name, entry.action, *change]

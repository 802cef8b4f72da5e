from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from stations.access import MANAGERS
from stations.merging import MergeRefused, merge_stations
from stations.models import DockCount, FormerState, Station, StationAlias, VehicleType

from .actions import answers, ask
from .base import ScopedAdmin, ScopedInline


class IncompleteFilter(admin.SimpleListFilter):
    title = _("what is missing")
    parameter_name = "missing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("position", _("Position")), ("docks", _("Docks"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        missing = {"position": Q(lat=None), "docks": Q(docks=None) | Q(docks=0)}
        return queryset.filter(missing.get(self.value() or "", Q()))


class KeptStationForm(forms.Form):
    keep = forms.ModelChoiceField(
        Station.objects.none(),
        widget=forms.RadioSelect,
        label=_("Station to keep"),
        help_text=_("It takes over the others' history and ids. This cannot be undone."),
    )

    def __init__(self, data: Any, stations: QuerySet[Station]) -> None:
        super().__init__(data)
        keep: Any = self.fields["keep"]
        keep.queryset = stations
        keep.label_from_instance = lambda station: f"{station} ({station.code})"


class AliasInline(ScopedInline):
    model = StationAlias
    fields = ["kind", "value"]


class DockCountInline(ScopedInline):
    model = DockCount
    ordering = ["since"]


@admin.register(Station)
class StationAdmin(ScopedAdmin):
    actions = ["merge"]
    inlines = [AliasInline, DockCountInline]
    list_display = ["code", "name", "system", "docks", "bikes", "kind", "closed", "group"]
    list_display_links = ["code", "name"]
    list_filter = ["kind", "closed", "is_charging_station", IncompleteFilter]
    ordering = ["name", "code"]
    readonly_fields = ["parking", "left_feed_at", "history"]
    search_fields = ["code", "name", "aliases__value"]

    @admin.display(description=_("history"))
    def history(self, station: Station) -> str:
        if station.pk is None:
            return self.get_empty_value_display()
        query = urlencode({"system": station.system.slug, "q": station.code})
        links = [
            (reverse(f"admin:stations_{model}_changelist"), query, text)
            for model, text in (
                ("trip", _("Trips")),
                ("statusreading", _("Status readings")),
                ("crewmove", _("Crews' moves")),
            )
        ]
        return format_html_join(" · ", '<a href="{}?{}">{}</a>', links)

    def save_formset(self, request: HttpRequest, form: Any, formset: Any, change: bool) -> None:
        if formset.model is StationAlias:
            for alias_form in formset:
                alias_form.instance.system = form.instance.system
        super().save_formset(request, form, formset, change)

    @admin.action(description=_("Merge selected stations"), permissions=["change"])
    def merge(self, request: HttpRequest, stations: QuerySet[Station]) -> HttpResponse | None:
        if len(stations) < 2 or len({station.system_id for station in stations}) > 1:
            self.message_user(
                request, _("Select two or more stations of one system."), messages.ERROR
            )
            return None
        form = KeptStationForm(answers(request), stations)
        if not form.is_valid():
            return ask(self, request, stations, form, _("Merge stations"))
        keep = form.cleaned_data["keep"]

        def absorb(station: Station) -> str:
            merge_stations(keep, station)
            self.log_change(request, keep, f"Merged {station.code} into it.")
            return _("Merged into %(station)s.") % {"station": keep}

        self.act_on_each(request, stations.exclude(pk=keep.pk), MANAGERS, absorb, MergeRefused)
        return None


@admin.register(StationAlias)
class StationAliasAdmin(ScopedAdmin):
    autocomplete_fields = ["station"]
    list_display = ["value", "kind", "station", "system"]
    list_filter = ["kind"]
    search_fields = ["value", "station__code", "station__name"]


@admin.register(DockCount)
class DockCountAdmin(ScopedAdmin):
    autocomplete_fields = ["station"]
    list_display = ["station", "since", "docks"]
    list_filter = ["since"]
    search_fields = ["station__code", "station__name"]


@admin.register(FormerState)
class FormerStateAdmin(ScopedAdmin):
    autocomplete_fields = ["station"]
    list_display = ["station", "until", "docks", "closed"]
    search_fields = ["station__code", "station__name"]


@admin.register(VehicleType)
class VehicleTypeAdmin(ScopedAdmin):
    list_display = ["code", "system", "is_bike", "is_electric", "range_metres"]
    search_fields = ["code"]

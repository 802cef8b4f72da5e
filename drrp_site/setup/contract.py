"""The contract's rules, and the groups of stations whose riders count for more."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from planning.pages.lengths import ask_in_feet
from planning.pages.manager.contract import kinds_note
from planning.pages.manager.widgets import TimeInput
from planning.pages.order_forms import WeekdaysField, offer_bike_kinds
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import ContractRule, GroupPriority, System
from stations.models.contract import RIDER_WEIGHTS, WIDEST_CLUSTER
from stations.stale_forms import RefusesStale, editing


class RuleForm(RefusesStale, forms.ModelForm[ContractRule]):
    kind = forms.ChoiceField(
        label=_("An outage is when"), choices=ContractRule.Kind.choices, widget=forms.RadioSelect
    )
    group = forms.ChoiceField(label=_("Stations"), required=False)
    weekdays = WeekdaysField(
        label=_("On"), error_messages={"required": _("Tick at least one day.")}
    )

    class Meta:
        model = ContractRule
        fields = [
            *("kind", "radius_m", "min_neighbours", "group", "weekdays", "starts", "ends"),
            *("allowed_minutes", "cost_per_hour", "bike_kind"),
        ]
        widgets = {"starts": TimeInput, "ends": TimeInput}
        labels = {"bike_kind": _("Bikes that count")}
        help_texts = {
            "bike_kind": _(
                "With one kind, a station is empty while it has none of that kind, and is not "
                "fined for being full."
            )
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        groups = sorted({*_groups(self.instance.system), self.instance.group} - {""})
        field = self.fields["group"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [("", _("All stations")), *((group, group) for group in groups)]
        offer_bike_kinds(self, self.instance.system)
        if currency := self.instance.system.currency:
            self.fields["cost_per_hour"].label = _("Fine for an hour (%s)") % currency
        if self.instance.system.units.in_miles:
            ask_in_feet(self, "radius_m", (0, WIDEST_CLUSTER))

    def clean(self) -> None:
        if self.cleaned_data.get("kind") != ContractRule.Kind.CLUSTER:
            self.cleaned_data |= {"radius_m": 0, "min_neighbours": 0}


class PrioritiesForm(RefusesStale, forms.Form):
    """The weight of each group's riders, with a field for each group that has stations."""

    def __init__(self, system: System, *args: Any) -> None:
        super().__init__(*args)
        self.system = system
        weights = dict(system.group_priorities.values_list("group", "rider_weight"))
        for group, stations in _groups(system).items():
            self.fields[f"group-{group}"] = forms.FloatField(
                label=group,
                help_text=ngettext("%d station", "%d stations", stations) % stations,
                initial=weights.get(group, 1),
                min_value=RIDER_WEIGHTS[0],
                max_value=RIDER_WEIGHTS[1],
            )

    def save(self) -> None:
        for name, weight in self.cleaned_data.items():
            key: dict[str, Any] = {"system": self.system, "group": name.removeprefix("group-")}
            if weight == 1:
                GroupPriority.objects.filter(**key).delete()
            else:
                GroupPriority.objects.update_or_create(**key, defaults={"rider_weight": weight})


@for_roles(MANAGERS)
def contract(request: SystemRequest, system: System) -> HttpResponse:
    with editing(request, system):
        form = PrioritiesForm(system, request.POST or None)
        if form.is_valid():
            form.save()
            messages.success(request, _("The groups' values are saved."))
            return redirect("contract", system.slug)
    context = {"system": system, "rules": system.contract_rules.all(), "form": form}
    return render(request, "setup/contract.html", context | kinds_note(system))


@for_roles(MANAGERS)
def edit_rule(request: SystemRequest, system: System, pk: int | None = None) -> HttpResponse:
    rules = system.contract_rules
    rule = ContractRule(system=system) if pk is None else get_object_or_404(rules, pk=pk)
    with editing(request, rule):
        form = RuleForm(request.POST or None, instance=rule)
        if form.is_valid():
            form.save()
            messages.success(
                request, _("The rule is saved. It counts from the next plan or replan.")
            )
            return redirect("contract", system.slug)
    return render(request, "setup/contract_rule.html", {"system": system, "form": form})


@require_POST
@for_roles(MANAGERS)
def delete_rule(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    get_object_or_404(system.contract_rules, pk=pk).delete()
    messages.success(request, _("The rule is deleted."))
    return redirect("contract", system.slug)


def _groups(system: System) -> dict[str, int]:
    """The number of stations in each group."""
    stations = system.stations.exclude(group="").order_by("group")
    return dict(stations.values_list("group").annotate(Count("pk")))

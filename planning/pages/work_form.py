"""Asks a dispatcher for a stop's work, as far as the system has each kind of it."""

from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from planning.engine.model.scope import Scope
from planning.engine.model.tasks import DOCK_FLAT, MOVES, TAKE_FLAT, upkeep_tasks_in, work_of
from planning.models import Stop
from stations.directory import directory_of
from stations.models import Station

from .viewing import ViewedDay

MOST = 1000
HELP = {
    DOCK_FLAT.key: _("Only at a charging station."),
    TAKE_FLAT.key: _("Only where they do not charge."),
}


def _count(label: Any, help_text: Any = "") -> forms.IntegerField:
    return forms.IntegerField(
        label=label, help_text=help_text, required=False, min_value=0, max_value=MOST
    )


class WorkForm(forms.Form):
    work = forms.ChoiceField(
        label=_("Work"), choices=[("dropoff", _("Drop off")), ("pickup", _("Pick up"))]
    )
    bikes = forms.IntegerField(label=_("Bikes"), min_value=1, max_value=MOST)
    target = _count(_("Target"), _("The driver stops once the station holds so many."))

    def ask_for_work(self, viewed: ViewedDay) -> None:
        """Add the fields for the kinds of bike and the tasks that the system has."""
        scope = _scope_offered(viewed)
        self.tasks = upkeep_tasks_in(scope)
        if self.tasks:
            self.fields["bikes"].required = False
            self.fields["bikes"].help_text = _("Empty to move none.")
        added = {}
        if Scope.KINDS in scope:
            help_text = _("The rest are classic. Empty leaves the kinds to the crew.")
            added["electric"] = _count(_("Of which e-bikes"), help_text)
        for task in self.tasks:
            label = capfirst(getattr(Stop, task.key).field.verbose_name)
            added[task.key] = _count(label, HELP.get(task.key, ""))
        self.fields |= added
        self.counts = ["work", "bikes", *added]
        self.order_fields(self.counts)

    def station_meant(self) -> Station | None:
        return self.cleaned_data.get("station")

    def clean(self) -> None:
        if self.errors:
            return
        said, station = self.cleaned_data, self.station_meant()
        bikes, is_at_depot = said["bikes"] or 0, station and station.kind == Station.Kind.DEPOT
        if (said.get("electric") or 0) > bikes:
            too_many = _("The e-bikes count among the bikes. Give no more than %(bikes)d.")
            self.add_error("electric", too_many % {"bikes": bikes})
        elif not (bikes or is_at_depot or any(said[task.key] for task in self.tasks)):
            self.add_error("bikes", _("Give bikes to move, or a count for another task."))

    def asked(self) -> dict[str, Any]:
        """The valid form's counts, by the names that the services take."""
        said = self.cleaned_data
        counts = {move.key: 0 for move in MOVES} | {said["work"]: said["bikes"] or 0}
        counts |= {task.key: said[task.key] or 0 for task in self.tasks}
        electric = said.get("electric") if said["bikes"] else None
        return counts | {"electric": electric, "target": said["target"]}


class ChangeWorkForm(WorkForm):
    def __init__(self, viewed: ViewedDay, stop: Stop, data: Any) -> None:
        move = {"work": stop.move.key, "bikes": stop.bikes or None, "electric": stop.electric}
        super().__init__(data, initial={**work_of(stop), **move, "target": stop.target})
        self.stop = stop
        self.ask_for_work(viewed)

    def station_meant(self) -> Station:
        return self.stop.station


def _scope_offered(viewed: ViewedDay) -> Scope:
    directory = directory_of(viewed.system)
    scope = viewed.plan.scope & ~Scope.UPKEEP if viewed.plan else Scope.BIKES
    for part, has_it in {
        Scope.UPKEEP: directory.has_upkeep,
        Scope.KINDS: directory.has_kinds,
        Scope.CHARGING: directory.has_charging,
    }.items():
        if has_it:
            scope |= part
    return scope

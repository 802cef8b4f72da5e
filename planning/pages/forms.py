from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.models import Run
from planning.models.runs import LONGEST_TIME_LIMIT, Method
from planning.services.loading.trucks import TruckStatus
from stations.models import Station

from .viewing import ViewedDay
from .wording import clock


class RunFilter(forms.Form):
    kind = forms.ChoiceField(
        choices=[("", _("Every kind")), *Run.Kind.choices],
        required=False,
        widget=forms.Select({"aria-label": _("Kind")}),
    )
    state = forms.ChoiceField(
        choices=[("", _("Every state")), *Run.State.choices],
        required=False,
        widget=forms.Select({"aria-label": _("State")}),
    )


class SolveForm(forms.Form):
    """Left empty, both come from the system's schedule."""

    method = forms.ChoiceField(label=_("Method"), choices=Method.choices, required=False)
    time_limit = forms.FloatField(
        label=_("Time limit in seconds"), min_value=1, max_value=LONGEST_TIME_LIMIT, required=False
    )


class PlaceForm(forms.Form):
    """Where in which route a stop goes."""

    truck = forms.ChoiceField(label=_("Truck"))
    after = forms.ChoiceField(label=_("Place in its route"), required=False)

    def __init__(self, viewed: ViewedDay, *args: Any, moving: str = "", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.viewed = viewed
        trucks = [truck for truck in viewed.trucks if not truck.is_out]
        self._offer("truck", [(truck.carrier.pk, truck.carrier.name) for truck in trucks])
        # Choosing another truck fetches the form again, for that truck's stops.
        self.fields["truck"].widget.attrs |= {"data-reloads": "id_after"}
        if truck := viewed.truck(self["truck"].value()) or next(iter(trucks), None):
            self._offer("after", self._places(truck, moving))

    def clean_truck(self) -> TruckStatus | None:
        return self.viewed.truck(self.cleaned_data["truck"])

    def _offer(self, name: str, choices: list[tuple[Any, Any]]) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = choices

    def _places(self, truck: TruckStatus, moving: str) -> list[tuple[Any, Any]]:
        places: list[tuple[Any, Any]] = [("", _("As soon as possible"))]
        for stop in truck.remaining:
            if stop.key != moving:
                words = {"time": clock(stop.arrival), "station": stop.station}
                places.append((stop.key, _("After %(time)s, %(station)s") % words))
        return places


class NewStopForm(PlaceForm):
    station = forms.CharField(
        label=_("Station"),
        help_text=_("Its name or its id."),
        widget=forms.TextInput({"list": "stations", "autocomplete": "off"}),
    )
    work = forms.ChoiceField(
        label=_("Work"), choices=[("dropoff", _("Drop off")), ("pickup", _("Pick up"))]
    )
    bikes = forms.IntegerField(label=_("Bikes"), min_value=1, max_value=1000)

    def clean_station(self) -> Station:
        """Takes a name, an id, or both as the list of suggestions gives them: "Name (id)"."""
        text = self.cleaned_data["station"]
        code = text.removesuffix(")").rpartition(" (")[2]
        candidates = list(
            self.viewed.system.stations.filter(Q(code__in=[text, code]) | Q(name__iexact=text))
        )
        found = (
            [station for station in candidates if station_label(station) == text]
            or [station for station in candidates if station.code == text]
            or [station for station in candidates if station.name.lower() == text.lower()]
        )
        if not found:
            raise forms.ValidationError(_("No station has that name or id."))
        if len(found) > 1:
            raise forms.ValidationError(_("Several stations have that name. Give its id."))
        return found[0]


def station_label(station: Station) -> str:
    return f"{station} ({station.code})"

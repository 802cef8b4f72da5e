import datetime as dt
from collections.abc import Iterator
from typing import Any, cast

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.models import Run
from planning.models.runs import LONGEST_TIME_LIMIT, Method
from planning.services.dispatch.edits import HOLD_MINUTES, LONGEST_HOLD_MINUTES
from planning.services.loading.fleet.trucks import TruckStatus
from stations.models import Station, System

from .manager.widgets import TimeInput
from .viewing import ViewedDay
from .wording import clock
from .work_form import WorkForm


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
    """Asks for a method and a time limit. Left empty, both come from the system's schedule."""

    method = forms.ChoiceField(label=_("Method"), choices=Method.choices, required=False)
    time_limit = forms.FloatField(
        label=_("Time limit in seconds"), min_value=1, max_value=LONGEST_TIME_LIMIT, required=False
    )


class PlaceForm(forms.Form):
    """Asks for the truck that makes a stop, and for the stop's place in its route."""

    truck = forms.ChoiceField(label=_("Truck"))
    after = forms.ChoiceField(label=_("Place in its route"), required=False)

    def __init__(self, viewed: ViewedDay, *args: Any, moving: str = "", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.viewed = viewed
        trucks = [truck for truck in viewed.trucks if not truck.is_out]
        offer(self, "truck", [(truck.carrier.pk, truck.carrier.name) for truck in trucks])
        # Choosing another truck fetches the form again, for that truck's stops.
        self.fields["truck"].widget.attrs |= {"data-reloads": "id_after"}
        if truck := viewed.truck(self["truck"].value()) or next(iter(trucks), None):
            offer(self, "after", self._places(truck, moving))

    def clean_truck(self) -> TruckStatus | None:
        return self.viewed.truck(self.cleaned_data["truck"])

    def _places(self, truck: TruckStatus, moving: str) -> list[tuple[Any, Any]]:
        places: list[tuple[Any, Any]] = [("", _("As soon as possible"))]
        for stop in truck.remaining:
            if stop.key != moving:
                words = {"time": clock(stop.arrival), "station": stop.station}
                places.append((stop.key, _("After %(time)s, %(station)s") % words))
        return places


class StationByName(forms.CharField):
    """Takes a name, an id, or both as the list of suggestions gives them: "Name (id)"."""

    system: System  # set by the form

    def __init__(self, **options: Any) -> None:
        options.setdefault("label", _("Station"))
        super().__init__(
            **options,
            help_text=_("Its name or its id."),
            widget=forms.TextInput({"list": "stations", "autocomplete": "off"}),
        )

    def clean(self, value: Any) -> Any:
        if not (text := super().clean(value)):
            return None
        found = self.matches(text)
        if not found:
            raise forms.ValidationError(_("No station has that name or id."))
        if len(found) > 1:
            raise forms.ValidationError(_("Several stations have that name. Give its id."))
        return found[0]

    def matches(self, text: str) -> list[Station]:
        text = text.replace("\0", "")
        code = text.removesuffix(")").rpartition(" (")[2]
        stations = self.system.stations.filter(Q(code__in=[text, code]) | Q(name__iexact=text))
        return (
            [station for station in stations if station_label(station) == text]
            or [station for station in stations if station.code == text]
            or [station for station in stations if station.name.lower() == text.lower()]
        )


class NewStopForm(PlaceForm, WorkForm):
    station = StationByName()
    at = forms.TimeField(
        label=_("At"), required=False, widget=TimeInput, help_text=_("Empty for no set time.")
    )
    note = forms.CharField(label=_("Note for the driver"), required=False, max_length=200)
    hold_minutes = forms.IntegerField(
        label=_("Protect it for (minutes)"),
        help_text=_("Replans plan no other stop there for so long."),
        required=False,
        initial=HOLD_MINUTES,
        min_value=0,
        max_value=LONGEST_HOLD_MINUTES,
    )

    def __init__(self, viewed: ViewedDay, *args: Any, **kwargs: Any) -> None:
        super().__init__(viewed, *args, **kwargs)
        look_in(viewed.system, self)
        self.ask_for_work(viewed)
        self.order_fields(["station", *self.counts, "truck", "after", "at"])

    def clean_at(self) -> dt.datetime | None:
        # A time before the opening of service means the night that follows.
        time, day = self.cleaned_data["at"], self.viewed.day
        return None if time is None else day.moment(day.at(time, int(time < day.opens)))

    def clean_hold_minutes(self) -> int:
        minutes = self.cleaned_data["hold_minutes"]
        return HOLD_MINUTES if minutes is None else minutes


def offer(form: forms.BaseForm, name: str, choices: list[Any]) -> None:
    cast(forms.ChoiceField, form.fields[name]).choices = choices


def look_in(system: System, form: forms.BaseForm) -> StationByName:
    """Tell a form's field for a station whose stations it is to find."""
    field = cast(StationByName, form.fields["station"])
    field.system = system
    return field


def station_labels(system: System, *, depots: bool = False) -> Iterator[str]:
    kinds = [Station.Kind.PUBLIC, *([Station.Kind.DEPOT] if depots else [])]
    stations = system.stations.filter(kind__in=kinds, closed=False, lat__isnull=False)
    return map(station_label, stations)


def station_label(station: Station) -> str:
    return f"{station} ({station.code})"

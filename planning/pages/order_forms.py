"""The forms in which a dispatcher tells the planner something."""

import datetime as dt
from typing import Any

from django import forms
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from planning.models import Closure, District, Event, Goal
from planning.models.learning import DayKind
from planning.models.orders import EVENT_RADII, validate_area
from planning.services.loading.day import YEARS, service_day
from planning.services.loading.fleet.shifts import active_fleet, working_hours
from stations.directory import directory_of
from stations.models import BikeKind, Station, System
from stations.stale_forms import RefusesStale

from .forms import StationByName, look_in, offer
from .lengths import ask_in_feet
from .manager.widgets import TimeInput
from .viewing import ViewedDay

USUAL_LENGTH = dt.timedelta(hours=2)
# A longer shift that ends on the next day is more likely a slip of the hand.
LONGEST_NIGHT_HOURS = 12


class LocalTimeField(forms.DateTimeField):
    widget = forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")

    def validate(self, value: dt.datetime | None) -> None:
        super().validate(value)
        if value and value.year not in YEARS:
            raise forms.ValidationError(_("The year is out of range. Check it."))


class WeekdaysField(forms.MultipleChoiceField):
    """Ticks for the days, which are stored as digits from 1 (Monday)."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            choices=[(str(number + 1), name) for number, name in WEEKDAYS_ABBR.items()],
            widget=forms.CheckboxSelectMultiple(attrs={"class": "choices-in-a-row"}),
            **options,
        )

    def prepare_value(self, value: Any) -> list[str]:
        return list(value or "")

    def clean(self, value: Any) -> str:
        return "".join(sorted(set(super().clean(value))))


class AreaField(forms.JSONField):
    """The corners that were drawn on the map."""

    widget = forms.HiddenInput
    default_validators = [validate_area]

    def clean(self, value: Any) -> Any:
        return super().clean(value) or []


def offer_bike_kinds(form: forms.ModelForm[Any], system: System) -> None:
    """Keep a form's `bike_kind` only where the system has two kinds, or one is named already."""
    if directory_of(system).has_kinds or form.instance.bike_kind or form["bike_kind"].value():
        offer(form, "bike_kind", [("", _("Both kinds")), *BikeKind.choices])
    else:
        del form.fields["bike_kind"]


class OrderForm(RefusesStale, forms.ModelForm[Any]):
    station = StationByName()

    def __init__(self, viewed: ViewedDay, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.system = viewed.system
        look_in(viewed.system, self)
        starts = viewed.now if viewed.is_today else viewed.day.start
        self.initial.update(self.usual_times(starts.replace(second=0, microsecond=0)))

    def usual_times(self, now: dt.datetime) -> dict[str, dt.datetime]:
        return {"starts_at": now, "ends_at": now + USUAL_LENGTH}


TIMES = {"starts_at": LocalTimeField, "ends_at": LocalTimeField}


class ClosureForm(OrderForm):
    station = StationByName(required=False)
    area = AreaField(required=False)
    weekdays = WeekdaysField(
        label=_("Every week on"),
        required=False,
        help_text=_("Tick days, and the same hours come again until you lift it."),
    )

    class Meta:
        model = Closure
        fields = ["station", "area", "starts_at", "ends_at", "weekdays", "note"]
        field_classes = TIMES
        labels = {"note": _("Why")}


class ShutdownForm(ClosureForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, instance=Closure(to=Closure.To.RIDERS), **kwargs)


def _next_hour(now: dt.datetime) -> dt.datetime:
    """A full hour that is far enough ahead for trucks to do something by then."""
    return (now + USUAL_LENGTH).replace(minute=0)


class EventForm(OrderForm):
    station = StationByName(label=_("Around the station"))

    class Meta:
        model = Event
        fields = ["note", "radius_m", "starts_at", "ends_at", "arriving", "leaving"]
        field_classes = TIMES
        labels = {"note": _("What it is")}

    def __init__(self, viewed: ViewedDay, *args: Any, **kwargs: Any) -> None:
        super().__init__(viewed, *args, **kwargs)
        if viewed.system.units.in_miles:
            ask_in_feet(self, "radius_m", EVENT_RADII)

    def usual_times(self, now: dt.datetime) -> dict[str, dt.datetime]:
        return {"starts_at": _next_hour(now), "ends_at": _next_hour(now) + dt.timedelta(hours=1)}

    def clean_station(self) -> Station:
        station = self.cleaned_data["station"]
        if station.lat is None:
            raise forms.ValidationError(_("That station has no position. Choose another."))
        self.instance.lat, self.instance.lon = station.lat, station.lon
        return station


class GoalForm(OrderForm):
    class Meta:
        model = Goal
        fields = ["station", "least", "most", "bike_kind", "starts_at", "ends_at", "note"]
        field_classes = TIMES
        labels = {
            "least": _("At least so many bikes"),
            "most": _("At most so many bikes"),
            "bike_kind": _("Bikes that count"),
            "starts_at": _("By"),
            "ends_at": _("And keep it until"),
            "note": _("Why"),
        }

    def __init__(self, viewed: ViewedDay, *args: Any, **kwargs: Any) -> None:
        super().__init__(viewed, *args, **kwargs)
        offer_bike_kinds(self, viewed.system)

    def usual_times(self, now: dt.datetime) -> dict[str, dt.datetime]:
        return {"starts_at": _next_hour(now), "ends_at": Goal.usual_end(_next_hour(now))}


ORDER_FORMS: dict[str, type[OrderForm]] = {
    "ban": ClosureForm,
    "shutdown": ShutdownForm,
    "event": EventForm,
    "goal": GoalForm,
}


class NoteForm(RefusesStale, forms.Form):
    compared_fields = ["note"]

    station = StationByName()
    note = forms.CharField(
        label=_("Note for drivers"),
        required=False,
        max_length=Station._meta.get_field("note").max_length,
        help_text=_("Such as where to park. Leave it empty for none."),
    )

    def __init__(self, system: System, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if found := look_in(system, self).matches(self["station"].value() or ""):
            self.initial["note"] = found[0].note


class DistrictForm(RefusesStale, forms.Form):
    DRAWN = "(the drawn area)"
    compared_fields = ["group"]

    group = forms.ChoiceField(label=_("Keep it to"), required=False)
    area = AreaField(required=False)

    def __init__(self, system: System, kept: District, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kept, self.initial["group"] = kept, self.DRAWN if kept.area else kept.group
        groups = {kept.group, *system.stations.values_list("group", flat=True)} - {""}
        drawn = [(self.DRAWN, _("The area that is outlined on the map"))] if kept.area else []
        offer(self, "group", [("", _("Anywhere")), *drawn, *((g, g) for g in sorted(groups))])

    def clean(self) -> None:
        said = self.cleaned_data
        if said.get("area") or said.get("group") == self.DRAWN:
            said.update(group="", area=said.get("area") or self.kept.area)


class DayShiftForm(RefusesStale, forms.Form):
    compared_fields = ["starts", "ends"]

    carrier = forms.ModelChoiceField[Any](
        None, label=_("Truck"), empty_label=None, widget=forms.Select({"data-reloads": "hours"})
    )
    starts = forms.TimeField(label=_("Starts"), widget=TimeInput)
    ends = forms.TimeField(
        label=_("Ends"), widget=TimeInput, help_text=_("A time before the start is the next day.")
    )
    is_meant = forms.BooleanField(label=_("Yes, it ends on the next day"), required=False)

    def __init__(self, viewed: ViewedDay, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["carrier"]
        assert isinstance(field, forms.ModelChoiceField)
        field.queryset = viewed.system.carriers.filter(active=True)
        self.day, fleet = service_day(viewed.system, viewed.date), active_fleet(viewed.system)
        chosen = [truck for truck in fleet if str(truck.pk) == str(self["carrier"].value())]
        self.truck = next(iter(chosen or fleet), None)
        spans = working_hours(self.truck, self.day).spans if self.truck else []
        self.has_day_off, self.is_split = not spans, len(spans) > 1
        self.initial["carrier"] = self.truck and self.truck.pk
        if spans:
            starts, ends = (self.day.moment(at).time() for at in (spans[0][0], spans[-1][1]))
            self.initial.update(starts=starts, ends=ends)

    def clean(self) -> None:
        said = self.cleaned_data
        if said.pop("is_meant", False) or self.errors:
            return
        first, last = self.day.span(said["starts"], said["ends"])
        hours, is_overnight = (last - first) / 3600, dt.time() < said["ends"] <= said["starts"]
        if is_overnight and hours > LONGEST_NIGHT_HOURS:
            question = _(
                "That is %(hours)g hours, into the next day. Tick this, or correct a time."
            )
            self.add_error("is_meant", question % {"hours": round(hours, 1)})


class DayKindForm(RefusesStale, forms.Form):
    kind = forms.ChoiceField(
        label=_("Plan this date as"),
        choices=[("", _("The calendar has it")), *DayKind.choices],
        required=False,
    )

import heapq
from operator import itemgetter
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from stations.bike_kinds import kinds_of
from stations.docks import set_docks
from stations.geography import km_apart
from stations.models import BikeKind, Station, System
from stations.ranges import MOST_DOCKS
from stations.stale_forms import RefusesStale

INCOMPLETE = Q(lat__isnull=True) | Q(docks__isnull=True) | Q(docks=0)


class StationChoice(forms.ModelChoiceField[Station]):
    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault("empty_label", _("Choose a station"))
        super().__init__(None, **kwargs)

    def offer(self, stations: QuerySet[Station]) -> None:
        self.queryset = stations.order_by("name", "code")

    def label_from_instance(self, obj: Station) -> str:
        return f"{obj.name} ({obj.code})" if obj.name else obj.code


class TickedStations(forms.ModelMultipleChoiceField[Station]):
    def clean(self, value: Any) -> QuerySet[Station]:
        try:
            return super().clean(value)
        except OverflowError:  # SQLite's answer to an id beyond its integers
            raise forms.ValidationError(_("No station has that id. Reload the page.")) from None


class StationForm(RefusesStale, forms.ModelForm[Station]):
    class Meta:
        model = Station
        fields = [
            *("name", "code", "lat", "lon", "docks", "bikes", "kind", "group", "note"),
            *("closed", "is_charging_station"),
        ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.feed_id:
            charging = self.fields["is_charging_station"]
            overruled = _("If the feed says otherwise, the feed holds.")
            charging.help_text = f"{charging.help_text} {overruled}"

    def clean_code(self) -> str:
        code = self.cleaned_data["code"]
        others = self.instance.system.stations.exclude(pk=self.instance.pk)
        if other := others.filter(code=code).first():
            raise ValidationError(
                _("%(station)s has this id. If the two are one station, merge them."),
                params={"station": other},
            )
        return code


class MergeForm(forms.Form):
    keep = StationChoice(label=_("It is the same station as"))

    def __init__(self, *args: Any, drop: Station, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        keep = self.fields["keep"]
        assert isinstance(keep, StationChoice)
        keep.offer(drop.system.stations.exclude(pk=drop.pk))
        label, distance = keep.label_from_instance, drop.system.units.short_distance
        near = [(other.pk, f"{label(other)}, {distance(km)}") for km, other in _nearest(drop)]
        nothing, *everything = keep.widget.choices
        keep.widget.choices = [nothing, (_("Nearest"), near), (_("All stations"), everything)]


def _nearest(station: Station, count: int = 5) -> list[tuple[float, Station]]:
    if station.lat is None or station.lon is None:
        return []
    distances = [
        (km_apart((station.lat, station.lon), (other.lat, other.lon)), other)
        for other in station.system.stations.exclude(pk=station.pk)
        if other.lat is not None and other.lon is not None
    ]
    return heapq.nsmallest(count, distances, key=itemgetter(0))


def _leave_out(field: forms.Field, *keys: str) -> None:
    """Stop offering some choices. They stay valid, for a page that was opened before."""
    field.widget.choices = [choice for choice in field.widget.choices if choice[0] not in keys]


class StationFilter(forms.Form):
    SHOWN = {
        "": (_("All stations"), Q()),
        "incomplete": (_("Without position or docks"), INCOMPLETE & Q(kind=Station.Kind.PUBLIC)),
        "closed": (_("Closed"), Q(closed=True)),
        "depot": (_("Depots"), Q(kind=Station.Kind.DEPOT)),
        "test": (_("Test stations"), Q(kind=Station.Kind.TEST)),
        "charging": (_("Charging"), Q(is_charging_station=True)),
    }

    q = forms.CharField(label=_("Name, id or group"), required=False, widget=forms.SearchInput)
    show = forms.ChoiceField(
        label=_("Show"), required=False, choices={key: shown[0] for key, shown in SHOWN.items()}
    )

    def __init__(self, *args: Any, system: System) -> None:
        super().__init__(*args)
        self.system = system
        if not system.stations.filter(is_charging_station=True).exists():
            _leave_out(self.fields["show"], "charging")

    def stations(self) -> QuerySet[Station]:
        self.is_valid()  # a field that is wrong does not filter
        found = self.system.stations.filter(self.SHOWN[self.cleaned_data.get("show", "")][1])
        if text := self.cleaned_data.get("q"):
            found = found.filter(
                Q(name__icontains=text) | Q(code__icontains=text) | Q(group__iexact=text)
            )
        return found.order_by("name", "code")


def _docks_field() -> forms.IntegerField:
    return forms.IntegerField(
        label=_("Docks at each"), min_value=1, max_value=MOST_DOCKS, required=False
    )


class MissingDocksForm(forms.Form):
    """Asks for the docks of the stations that lack them. None means each one's largest stock."""

    docks = _docks_field()
    from_stock = forms.BooleanField(required=False)

    def clean(self) -> None:
        if self.cleaned_data.get("from_stock"):
            self.cleaned_data["docks"] = None
        elif not self.cleaned_data.get("docks") and not self.errors:
            self.add_error("docks", _("Give the number of docks."))


class BulkChangeForm(forms.Form):
    """One change to the stations ticked in the list."""

    FLAGS: dict[str, tuple[Any, dict[str, object]]] = {
        "depot": (_("Flag as depots"), {"kind": Station.Kind.DEPOT}),
        "test": (_("Flag as test stations"), {"kind": Station.Kind.TEST}),
        "public": (_("Flag as public"), {"kind": Station.Kind.PUBLIC}),
        "close": (_("Close"), {"closed": True}),
        "open": (_("Reopen"), {"closed": False}),
        "charging": (_("Flag as charging"), {"is_charging_station": True}),
        "not_charging": (_("Flag as not charging"), {"is_charging_station": False}),
    }

    stations = TickedStations(None, error_messages={"required": _("Tick the stations to change.")})
    change = forms.ChoiceField(
        label=_("With the ticked stations"),
        choices={
            "group": _("Put in a group"),
            "docks": _("Set the docks"),
            "stock": _("Set the docks to the largest stock seen"),
        }
        | {key: flag[0] for key, flag in FLAGS.items()},
    )
    group = forms.CharField(label=_("Group (empty for none)"), max_length=100, required=False)
    docks = _docks_field()

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.system = system
        self.fields["stations"].queryset = system.stations.all()  # type: ignore[attr-defined]
        if not (system.has_charging() or BikeKind.ELECTRIC in kinds_of(system)):
            _leave_out(self.fields["change"], "charging", "not_charging")

    def clean(self) -> None:
        if self.cleaned_data.get("change") == "docks" and not self.cleaned_data.get("docks"):
            raise ValidationError(_("Give the number of docks."))

    def save(self) -> int:
        data = self.cleaned_data
        if data["change"] in ("docks", "stock"):
            return set_docks(data["stations"], data["docks"] if data["change"] == "docks" else None)
        flag = self.FLAGS.get(data["change"])
        changes = flag[1] if flag else {"group": data["group"]}
        return data["stations"].update(**changes)

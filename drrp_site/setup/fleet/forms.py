import datetime as dt
import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.pages.manager.widgets import DateInput, TimeInput
from planning.pages.order_forms import WeekdaysField
from stations.models import Break, Carrier, Shift, System
from stations.stale_forms import RefusesStale, RowsRefuseStale

from ..stations.forms import StationChoice
from .bulk import free_names

MINUTES_A_DAY = 24 * 60
TRUCK_FIELDS = ("capacity", "start_load", "batteries", "start_station", "end_station")


class CarrierForm(RefusesStale, forms.ModelForm[Carrier]):
    start_station = StationChoice(label=_("Starts at"))
    end_station = StationChoice(label=_("Ends at"), required=False, empty_label=_("Anywhere"))
    days_off = forms.CharField(
        label=_("Days off"),
        required=False,
        max_length=5000,
        help_text=_("Dates on which its weekly shifts do not hold, like 2025-12-25, 2026-01-01."),
    )

    class Meta:
        model = Carrier
        fields = ["name", *TRUCK_FIELDS, "active", "sends_reports"]
        labels = {"capacity": _("Bikes it holds")}

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.system = system
        self.initial["days_off"] = ", ".join(self.instance.days_off)
        for field in self.fields.values():
            if isinstance(field, StationChoice):
                field.offer(system.stations.filter(lat__isnull=False))

    def clean_days_off(self) -> list[str]:
        texts = re.findall(r"[^\s,;]+", self.cleaned_data["days_off"])
        try:
            self.instance.days_off = sorted({str(dt.date.fromisoformat(text)) for text in texts})
        except ValueError:
            raise ValidationError(_("Write each date like 2025-12-25.")) from None
        return self.instance.days_off

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.instance.system.carriers.filter(name=name).exclude(pk=self.instance.pk).exists():
            raise ValidationError(_("The system already has a truck of that name."))
        return name


class NewCarriersForm(CarrierForm):
    days_off = None  # type: ignore[assignment]
    count = forms.IntegerField(
        label=_("How many"),
        initial=1,
        min_value=1,
        max_value=200,
        help_text=_("Several trucks are numbered."),
    )

    class Meta(CarrierForm.Meta):
        fields = ["name", "count", *TRUCK_FIELDS]

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, system=system, **kwargs)
        taken = set(system.carriers.values_list("name", flat=True))
        self.initial["name"] = next(free_names(taken, gettext("Truck")))


def _minutes(start: dt.time, end: dt.time) -> int:
    """The minutes from one time of day until the clock next shows the other."""
    return ((end.hour - start.hour) * 60 + end.minute - start.minute) % MINUTES_A_DAY


def _length(period: Shift | Break) -> int:
    return _minutes(period.starts, period.ends) or MINUTES_A_DAY


class ShiftForm(RefusesStale, forms.ModelForm[Shift]):
    weekdays = WeekdaysField(
        label=_("Every week on"), error_messages={"required": _("Tick at least one day.")}
    )

    class Meta:
        model = Shift
        fields = ["starts", "ends", "weekdays", "date"]
        labels = {"date": _("Or only on")}
        widgets = {"starts": TimeInput, "ends": TimeInput, "date": DateInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["weekdays"].required = not self.data.get("date")

    def clean_weekdays(self) -> str:
        return self.cleaned_data["weekdays"] or self.instance.weekdays


class BreaksWithinShift(RowsRefuseStale):
    def clean(self) -> None:
        super().clean()
        shift = self.instance
        if any(self.errors) or shift.starts is None or shift.ends is None:
            return
        kept = [
            form for form in self.forms if form.cleaned_data and not form.cleaned_data["DELETE"]
        ]
        free_from = 0
        for form in sorted(kept, key=lambda form: _minutes(shift.starts, form.instance.starts)):
            start = _minutes(shift.starts, form.instance.starts)
            end = start + _length(form.instance)
            if end > _length(shift):
                form.add_error("ends", _("The break must lie within the shift."))
            elif start < free_from:
                form.add_error("starts", _("This break starts before another has ended."))
            free_from = end


class BreakForm(forms.ModelForm[Break]):
    class Meta:
        model = Break
        fields = ["starts", "ends"]
        labels = {"starts": _("Break starts"), "ends": _("Break ends")}
        widgets = {"starts": TimeInput, "ends": TimeInput}


BreakFormSet = forms.inlineformset_factory(Shift, Break, BreakForm, BreaksWithinShift, extra=2)

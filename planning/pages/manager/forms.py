import datetime as dt
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from planning.models.runs import LONGEST_TIME_LIMIT, Method
from planning.services.results.totals import trip_period
from stations.models import System
from stations.readings import has_readings

from .widgets import DateInput

LONGEST_PERIOD_DAYS = 366


def time_limit_field(initial: int | None, help_text: Any = "") -> forms.FloatField:
    """A field for a time limit in seconds, which is optional if it has no `initial` value."""
    return forms.FloatField(
        label=_("Time limit (s)"),
        initial=initial,
        required=initial is not None,
        min_value=0.1,
        max_value=LONGEST_TIME_LIMIT,
        help_text=help_text,
    )


def method_field(initial: Method) -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Method"), choices=Method, initial=initial)


class TripsForm(forms.Form):
    """Asks for work that learns from the system's trips."""

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.system = system
        self.trips = trip_period(system)

    def after_first_trip(self, date: dt.date) -> dt.date:
        if self.trips is None:
            raise ValidationError(_("There are no trips to learn from. Import some first."))
        if date <= self.trips[0]:
            raise ValidationError(
                _("Choose a day after %(first)s: a plan learns from the trips before it."),
                params={"first": date_format(self.trips[0], "j M Y")},
            )
        return date


class FirstPlanForm(TripsForm):
    date = forms.DateField(label=_("Day"), widget=DateInput)
    method = method_field(Method.AUTO)
    time_limit = time_limit_field(30)

    def clean_date(self) -> dt.date:
        date = self.cleaned_data["date"]
        return date if has_readings(self.system) else self.after_first_trip(date)


class PeriodForm(forms.Form):
    first = forms.DateField(label=_("From"), widget=DateInput)
    last = forms.DateField(label=_("To"), widget=DateInput)

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first"), self.cleaned_data.get("last")
        if first and last and last < first:
            self.add_error("last", _("The last day comes before the first."))
        elif first and last and (last - first).days >= LONGEST_PERIOD_DAYS:
            self.add_error("last", _("Choose a period of up to a year."))

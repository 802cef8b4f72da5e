"""The form for each kind of study, whose answers become a run's inputs."""

import datetime as dt
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from planning.experiments.settings import STUDIES
from planning.models.runs import LARGEST_FLEET_STUDIED, Method
from planning.services.loading.recorded import QUICK_EFFORT, USUAL_EFFORT

from ..forms import offer
from .forms import PeriodForm, TripsForm, method_field, time_limit_field
from .widgets import DateInput

USUAL_DAYS = 7
EFFORTS = {QUICK_EFFORT: _("Quick"), USUAL_EFFORT: _("Usual"), 4 * USUAL_EFFORT: _("Thorough")}


class StudyForm(TripsForm):
    def terms(self) -> dict[str, Any]:
        """The form's answers as arguments for `start_run`."""
        inputs = {
            name: value.isoformat() if isinstance(value, dt.date) else value
            for name, value in self.cleaned_data.items()
        }
        method = inputs.pop("method", "") or inputs.get("methods", [""])[0]
        return {"method": method, "time_limit": inputs["time_limit"], "inputs": inputs}

    def last_week(self) -> dict[str, dt.date]:
        """The last finished days with trips that leave at least as many days to learn from."""
        if self.trips is None:
            return {}
        first, last = self.trips
        last = min(last, self.system.service_date() - dt.timedelta(1))
        days = min(USUAL_DAYS, max(1, (last - first).days // 2))
        return {"first": last - dt.timedelta(days - 1), "last": last}

    def recorded(self, date: dt.date) -> dt.date:
        if self.trips and date > self.trips[1]:
            raise ValidationError(
                _("The trips end on %(last)s, so there is nothing to replay after it."),
                params={"last": date_format(self.trips[1], "j M Y")},
            )
        return self.after_first_trip(date)


class ReplayForm(StudyForm, PeriodForm):
    effort = forms.TypedChoiceField(
        label=_("Effort for each plan"),
        choices=EFFORTS,
        initial=USUAL_EFFORT,
        coerce=int,
        empty_value=None,
        required=False,
        help_text=_("Work is counted, so the findings repeat however busy the machine is."),
    )
    time_limit = time_limit_field(
        None, _("Optional: for each plan and replan, in place of the effort. Findings then vary.")
    )
    replan_every = forms.TypedChoiceField(
        label=_("Replan during the day"),
        choices={
            "": _("No: follow the night's plan"),
            120: _("Every two hours"),
            60: _("Every hour"),
            30: _("Every half hour"),
        },
        coerce=int,
        empty_value=None,
        required=False,
        help_text=_("As with a live feed. It takes many times as long."),
    )
    continuous = forms.BooleanField(
        label=_("Carry stock and loads from day to day"),
        initial=True,
        required=False,
        help_text=_("As in the street. Otherwise each day starts from the morning stock."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = self.last_week() | dict(self.initial)
        self.order_fields(["first", "last", "effort", "time_limit"])
        effort = self.initial.get("effort") or USUAL_EFFORT  # the API takes any
        offer(self, "effort", sorted(({effort: str(effort)} | EFFORTS).items()))

    def terms(self) -> dict[str, Any]:
        terms = super().terms()
        if terms["time_limit"] or not terms["inputs"]["effort"]:
            del terms["inputs"]["effort"]
        return terms

    def clean_first(self) -> dt.date:
        return self.recorded(self.cleaned_data["first"])

    def clean_last(self) -> dt.date:
        return self.recorded(self.cleaned_data["last"])


class BacktestForm(ReplayForm):
    methods = forms.MultipleChoiceField(
        label=_("Methods to compare with no trucks"),
        choices=Method,
        initial=[Method.SEARCH, Method.GREEDY],
        widget=forms.CheckboxSelectMultiple({"class": "choices-in-a-row"}),
        error_messages={"required": _("Tick at least one method.")},
    )


class FleetStudyForm(ReplayForm):
    method = method_field(Method.SEARCH)
    most_trucks = forms.IntegerField(
        label=_("Largest fleet to try"),
        min_value=1,
        max_value=LARGEST_FLEET_STUDIED,
        help_text=_("Trucks beyond your fleet are copies of those in it."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["most_trucks"].initial = self.system.carriers.filter(active=True).count() + 2


class ExperimentsForm(StudyForm):
    date = forms.DateField(label=_("First day of the week to replay"), widget=DateInput)
    time_limit = time_limit_field(
        60, _("For each plan. All experiments together make several dozen plans.")
    )
    studies = forms.MultipleChoiceField(
        label=_("Experiments"),
        choices=STUDIES,
        initial=list(STUDIES),
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": _("Tick at least one experiment.")},
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["date"].initial = self.last_week().get("first")

    def clean_date(self) -> dt.date:
        return self.recorded(self.cleaned_data["date"])

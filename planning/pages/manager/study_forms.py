"""The form for each kind of study, whose answers become a run's inputs."""

import datetime as dt
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from planning.experiments.settings import STUDIES
from planning.models.runs import LARGEST_FLEET_STUDIED, Method, Run
from planning.services.comparison import (
    COMPARISON_EFFORT,
    MOST_DAYS,
    MOST_DRAWS,
    USUAL_DRAWS,
    USUAL_REPLAN_MINUTES,
)
from planning.services.loading.recorded import QUICK_EFFORT, USUAL_EFFORT, Riders

from ..forms import offer
from .forms import PeriodForm, TripsForm, method_field, time_limit_field
from .study_records import Period, Records
from .widgets import DateInput

EFFORT_NAMES = (_("Quick"), _("Usual"), _("Thorough"))
REPLANS = {120: _("Every two hours"), 60: _("Every hour"), 30: _("Every half hour")}


class StudyForm(TripsForm):
    """Asks for a study of days that have trips, and for trucks to plan."""

    # The page's title and text where the system lacks what the study needs.
    needs = (
        _("A study needs trips and trucks"),
        _("It replays your recorded trips against your own fleet. Readings alone will not do."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.records = Records.of(self.system)

    @classmethod
    def repeating(cls, run: Run) -> dict[str, Any]:
        """The initial answers that repeat a study."""
        return {**run.inputs, "method": run.method, "time_limit": run.time_limit}

    @property
    def is_possible(self) -> bool:
        return bool(self.records.trips) and self.has_trucks

    @property
    def has_trucks(self) -> bool:
        return self.system.carriers.filter(active=True).exists()

    def terms(self) -> dict[str, Any]:
        """The form's answers as arguments for `start_run`."""
        inputs = {
            name: value.isoformat() if isinstance(value, dt.date) else value
            for name, value in self.cleaned_data.items()
        }
        method = inputs.pop("method", "") or inputs.get("methods", [""])[0]
        return {"method": method, "time_limit": inputs["time_limit"], "inputs": inputs}

    def recorded(self, date: dt.date) -> dt.date:
        """The date, if the study can replay it."""
        if self.trips and date > self.trips[1]:
            raise _refusal(
                _("The trips end on %(day)s, so there is nothing to replay after it."),
                self.trips[1],
            )
        return self.after_first_trip(date)

    def within_records(self, date: dt.date) -> dt.date:
        """The date, if there are trips or readings for it and for a day before it."""
        if (known := self.records.riders) is None:
            raise ValidationError(_("There are no trips or readings to replay. Import some first."))
        if date > known.last:
            raise _refusal(_("Your records have no whole day after %(day)s."), known.last)
        if date <= known.first:
            raise _refusal(
                _("Choose a day after %(day)s: a plan learns from the days before it."), known.first
            )
        return date


def _refusal(message: StrOrPromise, day: dt.date) -> ValidationError:
    return ValidationError(message, params={"day": date_format(day, "j M Y")})


class ReplayForm(StudyForm, PeriodForm):
    """Asks for days to replay, and for how DRRP is to plan them."""

    efforts = (QUICK_EFFORT, USUAL_EFFORT, 4 * USUAL_EFFORT)
    time_replaces_effort = True

    effort = forms.TypedChoiceField(
        label=_("Effort for each plan"),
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
        coerce=int,
        empty_value=None,
        required=False,
        help_text=_("As with a live feed. It takes many times as long."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        week = self.usual_days()
        self.initial = (week._asdict() if week else {}) | dict(self.initial)
        self.order_fields(["first", "last", "riders", "effort", "time_limit"])
        self.fields["effort"].initial = self.efforts[1]
        # A study that is repeated may have come from the API, which takes any number.
        efforts: dict[int, StrOrPromise] = dict(zip(self.efforts, EFFORT_NAMES, strict=True))
        if effort := self.initial.get("effort"):
            efforts.setdefault(effort, str(effort))
        replans = dict(REPLANS)
        if minutes := self.initial.get("replan_every"):
            replans.setdefault(minutes, _("Every %d minutes") % minutes)
        offer(self, "effort", sorted(efforts.items()))
        offer(self, "replan_every", [("", _("No: follow the night's plan")), *replans.items()])

    def usual_days(self) -> Period | None:
        return self.records.last_week(self.records.trips or self.records.readings)

    def terms(self) -> dict[str, Any]:
        terms = super().terms()
        if (terms["time_limit"] and self.time_replaces_effort) or not terms["inputs"]["effort"]:
            del terms["inputs"]["effort"]
        return terms

    def clean_first(self) -> dt.date:
        return self.recorded(self.cleaned_data["first"])

    def clean_last(self) -> dt.date:
        return self.recorded(self.cleaned_data["last"])


class ComparisonForm(ReplayForm):
    needs = (
        _("A comparison needs status readings"),
        _(
            "Only they show when riders were turned away. Import some whole days of them, or let "
            "a GBFS feed gather them. Trips, trucks and a log of moves help, but are not needed."
        ),
    )
    efforts = (COMPARISON_EFFORT // 3, COMPARISON_EFFORT, 4 * COMPARISON_EFFORT)
    time_replaces_effort = False

    time_limit = time_limit_field(
        None, _("Optional: it cuts short a plan or a replan that takes longer. Findings then vary.")
    )
    draws = forms.IntegerField(
        label=_("Draws"),
        initial=USUAL_DRAWS,
        min_value=2,
        max_value=MOST_DRAWS,
        help_text=_("How often the days are played. The ranges are over the draws."),
    )
    method = method_field(Method.SEARCH)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["replan_every"].initial = USUAL_REPLAN_MINUTES

    @property
    def is_possible(self) -> bool:
        return bool(self.records.readings)

    def usual_days(self) -> Period | None:
        return self.records.week_to_compare()

    def recorded(self, date: dt.date) -> dt.date:
        if (known := self.records.readings) is None:
            raise ValidationError(self.needs[1])
        if date < known.first:
            raise _refusal(_("Your readings cover no whole day before %(day)s."), known.first)
        if date > known.last:
            raise _refusal(_("Your readings cover no whole day after %(day)s."), known.last)
        return self.within_records(date)

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first"), self.cleaned_data.get("last")
        if first and last and Period(first, last).days > MOST_DAYS:
            self.add_error("last", _("Choose a period of up to %d days.") % MOST_DAYS)
        super().clean()


class FleetReplayForm(ReplayForm):
    """Asks for a replay with the system's own trucks, and for the riders to replay."""

    needs = (
        _("A study needs trips or readings, and trucks"),
        _("It replays your past days against your own fleet."),
    )

    riders = forms.TypedChoiceField(
        label=_("Riders"),
        choices={
            Riders.RESTORED: _("Restored: with those who were turned away, as readings show"),
            Riders.RECORDED: _("Recorded: only the trips that were made"),
        },
        initial=Riders.RESTORED,
        empty_value=Riders.RECORDED,
        required=False,
        widget=forms.RadioSelect,
        help_text=_("Recorded trips alone understate what trucks can save."),
    )
    continuous = forms.BooleanField(
        label=_("Carry stock and loads from day to day"),
        initial=True,
        required=False,
        help_text=_("As in the street. Otherwise each day starts from the morning stock."),
    )

    @classmethod
    def repeating(cls, run: Run) -> dict[str, Any]:
        unsaid = {"riders": Riders.RECORDED, "continuous": False, "methods": [run.method]}
        return unsaid | super().repeating(run)

    @property
    def is_possible(self) -> bool:
        return bool(self.records.riders) and self.has_trucks

    def recorded(self, date: dt.date) -> dt.date:
        if self["riders"].data == Riders.RESTORED or not self.trips:
            return self.within_records(date)
        return super().recorded(date)

    def clean_riders(self) -> str:
        riders: str = self.cleaned_data["riders"]
        if riders == Riders.RECORDED and not self.trips:
            raise ValidationError(_("No trips are recorded. Import some, or restore the riders."))
        return riders


class BacktestForm(FleetReplayForm):
    methods = forms.MultipleChoiceField(
        label=_("Methods to compare with no trucks"),
        choices=Method,
        initial=[Method.SEARCH, Method.GREEDY],
        widget=forms.CheckboxSelectMultiple({"class": "choices-in-a-row"}),
        error_messages={"required": _("Tick at least one method.")},
    )


class FleetStudyForm(FleetReplayForm):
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
        if week := self.records.last_week(self.records.trips):
            self.fields["date"].initial = week.first

    def clean_date(self) -> dt.date:
        return self.recorded(self.cleaned_data["date"])

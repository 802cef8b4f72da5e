from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from planning.models import Schedule
from planning.pages.manager.widgets import TimeInput
from stations.models import System
from stations.stale_forms import RefusesStale


@cache
def _zones() -> list[tuple[str, str]]:
    return [(zone, zone.replace("_", " ")) for zone in sorted(available_timezones())]


class SystemForm(RefusesStale, forms.ModelForm[System]):
    timezone = forms.ChoiceField(
        label=_("Time zone"),
        choices=lambda: [("", _("Choose the city's zone")), *_zones()],
        help_text=_("Times without an offset in your files are read in this zone."),
    )

    def clean_currency(self) -> str:
        return self.cleaned_data["currency"].upper()

    def clean_holiday_region(self) -> str:
        import holidays  # slow to load

        region = self.cleaned_data["holiday_region"].upper()
        country, _dash, part = region.partition("-")
        parts = holidays.list_supported_countries().get(country)
        if region and (parts is None or (part and part not in parts)):
            raise ValidationError(_("No holidays are known there. Give a code like FR or US-MA."))
        return region


class NewSystemForm(SystemForm):
    class Meta:
        model = System
        fields = ["name", "timezone", "holiday_region", "slug"]
        labels = {
            "name": _("Name of the city or scheme"),
            "holiday_region": _("Public holidays (optional)"),
            "slug": _("Short name (optional)"),
        }
        help_texts = {"slug": _("Used in addresses and commands. It is made from the name.")}
        error_messages = {"slug": {"unique": _("Another system has this short name.")}}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["slug"].required = False

    def clean_slug(self) -> str:
        slug = self.cleaned_data["slug"] or slugify(self.cleaned_data.get("name", ""))[:50]
        if not slug and "name" in self.cleaned_data:
            raise ValidationError(_("Give a short name in Latin letters or digits."))
        return slug


Section = tuple[StrOrPromise, StrOrPromise, str]  # title, explanation, the fields' names

SYSTEM_SECTIONS: list[Section] = [
    (
        _("Service"),
        _("Where and when the system runs, and what it promises its riders."),
        "name timezone opens closes holiday_region service_level next_door_m",
    ),
    (
        _("Units"),
        _("How pages and printouts show figures. Exports and the API keep kilometres."),
        "distance_unit clock_hours currency",
    ),
    (
        _("Driving and handling"),
        _("These set the timetable. An imported road matrix replaces speed and detour."),
        "speed_kmh detour_factor parking_seconds seconds_per_bike learns_times trucks_keep_loads",
    ),
    (
        _("Batteries and repairs"),
        _("These matter once a truck holds batteries, or the system has a depot."),
        "seconds_per_swap flat_below_percent swap_below_percent repair_hours charging_hours",
    ),
    (
        _("E-bikes and classic bikes"),
        _("A rider who takes the other kind is no failure."),
        "other_kind_percent electric_ride_weight learns_other_kind",
    ),
    (
        _("Values and costs"),
        _("A stop is planned only if it is worth more than it costs."),
        "value_per_failure cost_per_km cost_per_stop cost_per_change cost_per_truck_day",
    ),
    (
        _("Fares"),
        _("The paper's methods and experiments value each ride by these."),
        "subscription_fee rides_per_subscription price_per_half_hour peak_surcharge",
    ),
]
REPORT_FIELDS = "weekly_report report_weekday report_time report_recipients"
SCHEDULE_SECTIONS: list[Section] = [
    (
        _("Every night"),
        _("If no plan is ready before service starts, a quick one is made and staff are told."),
        "nightly_method nightly_time_limit nightly_time enabled needs_approval",
    ),
    (
        _("During the day"),
        _("Replans start from live stock and the trucks' places. Routes change only for a gain."),
        "replan_method replan_time_limit replan_minutes replans_need_approval",
    ),
    (
        _("Every week"),
        _("The weekly report goes to the managers, and to any further recipients."),
        REPORT_FIELDS,
    ),
    (
        _("Station status"),
        _("How often the GBFS feed is polled, and how much of its history is kept."),
        "poll_seconds keep_status_days",
    ),
]
RETENTION_SECTIONS: list[Section] = [
    (
        _("Retention"),
        _("Trips, results, and each day's first and last published plans always stay."),
        "retention",
    ),
    (
        _("Days to keep plans and reports"),
        _("These grow fastest. Only a backup can bring back what is deleted."),
        "keep_versions_days keep_positions_days keep_reports_days keep_notices_days "
        "keep_caches_days",
    ),
    (
        _("Days to keep logs"),
        _("What was run, who logged in, and who changed what."),
        "keep_runs_days keep_logs_days keep_deliveries_days keep_logins_days keep_audit_days",
    ),
]


def _fields_of(sections: list[Section]) -> list[str]:
    return [name for _title, _text, names in sections for name in names.split()]


class SettingsForm(SystemForm):
    sections = SYSTEM_SECTIONS

    class Meta:
        model = System
        fields = _fields_of(SYSTEM_SECTIONS)
        widgets = {"opens": TimeInput, "closes": TimeInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.trips.exists():
            self.fields["timezone"].help_text = _(
                "Stored trips keep their moments. To read them in another zone, undo their "
                "import and import them again."
            )


class ScheduleForm(RefusesStale, forms.ModelForm[Schedule]):
    sections = SCHEDULE_SECTIONS

    class Meta:
        model = Schedule
        fields = _fields_of(SCHEDULE_SECTIONS)
        widgets = {
            "nightly_time": TimeInput,
            "report_time": TimeInput,
            "report_recipients": forms.Textarea({"rows": 2}),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names = REPORT_FIELDS.split()
        if self.is_bound and not any(name in self.data for name in names):
            for name in names:  # a program that knows no weekly report leaves it as it is
                del self.fields[name]


class RetentionForm(RefusesStale, forms.ModelForm[Schedule]):
    sections = RETENTION_SECTIONS

    class Meta:
        model = Schedule
        fields = _fields_of(RETENTION_SECTIONS)

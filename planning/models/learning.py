"""The summaries of history that plans learn from, what they learn, and the staff's calendar."""

import datetime as dt
from typing import Any

from django.db import models
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.audit import Audited
from stations.models import Station, System
from stations.signals import history_changed, stations_merging


class DaySum(models.Model):
    """A calendar day's trips and readings, reduced once to the arrays that learning needs."""

    class Source(models.TextChoices):
        TRIPS = "trips", _("Trips")
        READINGS = "readings", _("Status readings")
        NONE = "", _("No rides")

    system = models.ForeignKey(System, models.CASCADE, related_name="day_sums", db_index=False)
    date = models.DateField(_("date"))
    source = models.CharField(_("rides are known from"), max_length=8, choices=Source, blank=True)
    arrays = models.BinaryField()  # planning.services.loading.demand.records.Records, packed
    # Of the rows that it was made from: trips and imported readings, and polled readings.
    checksum = models.CharField(max_length=32, editable=False)
    polled_checksum = models.CharField(max_length=32, editable=False)
    is_doubted = models.BooleanField(_("to be checked again"), default=False)

    class Meta:
        ordering = ["-date"]
        constraints = [models.UniqueConstraint(name="day_sum_unique", fields=["system", "date"])]

    def __str__(self) -> str:
        return f"Sum of {self.date}"


@receiver(history_changed)
def mark_day_sums_stale(
    system: System, since: dt.date = dt.date.min, until: dt.date = dt.date.max, **_: Any
) -> None:
    """Mark the period's sums as stale. A blank row tells of the change if no day had a sum."""
    DaySum.objects.bulk_create([DaySum(system=system, date=since)], ignore_conflicts=True)
    system.day_sums.filter(date__range=(since, until)).update(is_doubted=True)


class KeptChanges(models.Model):
    """The changes of stock that a period's polls showed before its readings were thinned."""

    system = models.ForeignKey(System, models.CASCADE, related_name="kept_changes")
    since = models.DateTimeField(_("since"))
    until = models.DateTimeField(_("until"))
    arrays = models.BinaryField()  # as in a `DaySum`
    merges = models.JSONField(default=list, editable=False)  # made since, as [dropped pk, kept pk]

    class Meta:
        verbose_name_plural = "kept changes"

    def __str__(self) -> str:
        return f"Changes of stock since {self.since:%Y-%m-%d %H:%M} UTC"


@receiver(stations_merging)
def merge_kept_changes(keep: Station, drop: Station, **_: Any) -> None:
    for pk, merges in keep.system.kept_changes.values_list("pk", "merges"):
        KeptChanges.objects.filter(pk=pk).update(merges=[*merges, [drop.pk, keep.pk]])


class DayKind(models.TextChoices):
    WORKING = "working", _("Working day")
    OFF = "off", _("Day off")

    @classmethod
    def of(cls, is_day_off: bool) -> "DayKind":
        return cls.OFF if is_day_off else cls.WORKING


class CalendarDay(Audited):
    """A date whose kind staff have set, whatever its weekday and the public holidays say."""

    audit_kind = "settings"

    system = models.ForeignKey(System, models.CASCADE, related_name="calendar", db_index=False)
    date = models.DateField(_("date"))
    kind = models.CharField(_("kind of day"), max_length=7, choices=DayKind)

    class Meta:
        ordering = ["date"]
        constraints = [
            models.UniqueConstraint(name="calendar_day_unique", fields=["system", "date"])
        ]

    def __str__(self) -> str:
        return f"{self.date}: {self.get_kind_display()}"


class LearnedTimes(models.Model):
    """How long drives and stops really take, from drivers' reports."""

    system = models.OneToOneField(System, models.CASCADE, related_name="learned_times")
    learned_at = models.DateTimeField(_("learned"), default=clock.now)
    set_times = models.CharField(max_length=100, editable=False)  # what the factors apply to
    # Each as [working day or day off][hour]: factors on the set times, and what they rest on.
    driving = models.JSONField(_("factors on driving"), default=list)
    parking = models.JSONField(_("factors on parking"), default=list)
    drives = models.JSONField(_("drives timed"), default=list)
    stops = models.PositiveIntegerField(_("stops timed"), default=0)
    seconds_per_bike = models.FloatField(_("seconds to move a bike"), default=0)
    # Standard deviations, as shares of the mean.
    driving_spread = models.FloatField(_("spread of drives"), default=0)
    parking_spread = models.FloatField(_("spread of parking"), default=0)

    class Meta:
        verbose_name_plural = "learned times"

    def __str__(self) -> str:
        return f"Times learned in {self.system}"


class ForecastTrial(models.Model):
    """How the learned forecast did against the pooled means on the days before `date`.

    Errors are root mean squares, in bikes, of a station's returns less rentals over three hours.
    """

    system = models.ForeignKey(System, models.CASCADE, related_name="forecast_trials")
    date = models.DateField(_("service date"))
    first = models.DateField(_("first day compared"))
    last = models.DateField(_("last day compared"))
    days = models.PositiveSmallIntegerField(_("days compared"))
    pooled_error = models.FloatField(_("error of the pooled means"))
    forecast_error = models.FloatField(_("error of the forecast"))
    outages = models.PositiveIntegerField(_("empty or full spells corrected for"), default=0)

    class Meta:
        ordering = ["-date"]
        constraints = [
            models.UniqueConstraint(name="forecast_trial_one_a_day", fields=["system", "date"])
        ]

    def __str__(self) -> str:
        return f"Forecast trial for {self.date}"

    @property
    def forecast_wins(self) -> bool:
        return self.forecast_error < self.pooled_error


class DayForecast(models.Model):
    """The stock and demand that a date was last planned with, so that pages need not learn them."""

    system = models.ForeignKey(System, models.CASCADE, related_name="day_forecasts")
    date = models.DateField(_("service date"))
    arrays = models.BinaryField()  # planning.services.loading.forecasts.StoredForecast, packed
    # planning.services.loading.usual_demand.UsualDemand, packed. Only the latest dates keep it.
    usual = models.BinaryField(null=True)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="day_forecast_one_a_day", fields=["system", "date"])
        ]

    def __str__(self) -> str:
        return f"Forecast for {self.date}"

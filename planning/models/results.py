"""What a past day's trips and readings add up to, so that a year of results reads in a moment."""

import datetime as dt
from typing import Any

from django.db import models
from django.db.models.signals import post_save
from django.dispatch import receiver

from stations.models import ContractRule, Station, System
from stations.signals import history_changed


class Tally(models.Model):
    rentals = models.PositiveIntegerField(default=0)
    returns = models.PositiveIntegerField(default=0)

    # Service time for which status readings tell how the station stood.
    minutes_seen = models.FloatField(default=0)
    minutes_empty = models.FloatField(default=0)
    minutes_full = models.FloatField(default=0)
    times_empty = models.PositiveIntegerField(default=0)
    times_full = models.PositiveIntegerField(default=0)

    # Minutes that bikes stood in docks, where the feed counts the disabled ones.
    usable_bike_minutes = models.FloatField(default=0)
    unusable_bike_minutes = models.FloatField(default=0)

    # Estimates: the riders who usually come in the minutes that were empty or full.
    lost_rentals = models.FloatField(default=0)
    failed_returns = models.FloatField(default=0)

    class Meta:
        abstract = True


class SystemDay(Tally):
    """The sum of a day's stations. A day without one has not been measured yet."""

    system = models.ForeignKey(System, models.CASCADE, related_name="measured_days")
    date = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(name="system_day_unique", fields=["system", "date"])]

    def __str__(self) -> str:
        return f"{self.system} on {self.date}"


class StationDay(Tally):
    day = models.ForeignKey(SystemDay, models.CASCADE, related_name="stations")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"{self.station} on {self.day.date}"


class Breach(models.Model):
    """The fined part of an outage, as far as it lies in one calendar day."""

    day = models.ForeignKey(SystemDay, models.CASCADE, related_name="breaches")
    rule = models.ForeignKey(ContractRule, models.CASCADE, related_name="+")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    side = models.CharField(max_length=5, choices=[("empty", "Empty"), ("full", "Full")])
    outage_since = models.DateTimeField()
    fined_from = models.DateTimeField()
    minutes = models.FloatField()
    is_continued = models.BooleanField(default=False)  # from the day before, where it counts

    class Meta:
        verbose_name_plural = "breaches"

    def __str__(self) -> str:
        return f"{self.station} on {self.day.date}"


TALLIED = tuple(field.name for field in Tally._meta.fields)


@receiver(history_changed)
def forget_measured_days(system: System, since: dt.date = dt.date.min, **_: Any) -> None:
    system.measured_days.filter(date__gte=since).delete()


@receiver(post_save, sender=ContractRule)
def measure_under_changed_rule(instance: ContractRule, raw: bool, **_: Any) -> None:
    if not raw:
        forget_measured_days(instance.system)

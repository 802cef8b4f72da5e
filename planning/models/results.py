"""The stored totals of past days, which let a year of results be read in a moment."""

import datetime as dt
from typing import Any

from django.db import models, transaction
from django.db.models import Q
from django.db.models.signals import post_save
from django.dispatch import receiver

from stations.models import ContractRule, Station, System
from stations.signals import history_changed, rows_changed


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

    # The part of `minutes_seen` for which the readings tell the kinds of bike apart.
    minutes_kinds_seen = models.FloatField(default=0)
    minutes_no_electric = models.FloatField(default=0)
    minutes_no_classic = models.FloatField(default=0)

    class Meta:
        abstract = True


class SystemDay(Tally):
    """The sum of a day's stations. A day without one has not been measured yet."""

    system = models.ForeignKey(System, models.CASCADE, related_name="measured_days")
    date = models.DateField()
    # Measured by a release that knew one kind of bike, so its minutes by kind are still to come.
    awaits_kinds = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(name="system_day_unique", fields=["system", "date"])]

    def __str__(self) -> str:
        return f"{self.system} on {self.date}"


class StationDay(Tally):
    day = models.ForeignKey(SystemDay, models.CASCADE, related_name="stations")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"{self.station} on {self.day.date}"


SIDES = [
    ("empty", "Empty"),
    ("full", "Full"),
    ("no_electric", "No e-bike"),
    ("no_classic", "No classic bike"),
]


class Breach(models.Model):
    """The fined part of an outage, as far as it lies in one calendar day."""

    day = models.ForeignKey(SystemDay, models.CASCADE, related_name="breaches")
    rule = models.ForeignKey(ContractRule, models.CASCADE, related_name="+")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    side = models.CharField(max_length=12, choices=SIDES)
    outage_since = models.DateTimeField()
    fined_from = models.DateTimeField()
    minutes = models.FloatField()
    is_continued = models.BooleanField(default=False)  # from the day before, where it counts

    class Meta:
        verbose_name_plural = "breaches"

    def __str__(self) -> str:
        return f"{self.station} on {self.day.date}"

    @property
    def fine(self) -> float:
        return self.minutes / 60 * self.rule.cost_per_hour


class FormerFigures(models.Model):
    """A day's earlier figures by station, set aside when the day had to be measured again.

    Some figures cannot be worked out a second time, and are taken from here while they still hold.
    """

    system = models.ForeignKey(System, models.CASCADE, related_name="former_figures")
    date = models.DateField()
    stations = models.JSONField(editable=False)  # each as its pk and then the fields of `Tally`
    # The only stations whose readings or hours have changed since; null if any may have.
    reread = models.JSONField(null=True, editable=False)

    class Meta:
        verbose_name_plural = "former figures"

    def __str__(self) -> str:
        return f"Former figures of {self.date}"


TALLIED = tuple(field.name for field in Tally._meta.fields)


@receiver(history_changed)
@transaction.atomic
def forget_measured_days(
    system: System, since: dt.date = dt.date.min, until: dt.date = dt.date.max, **change: Any
) -> None:
    days, reread = system.measured_days.filter(date__range=(since, until)), change.get("reread")
    standing = system.former_figures.filter(date__range=(since, until), reread__isnull=False)
    for former in standing.only("system", "reread"):
        former.reread = None if reread is None else sorted({*former.reread, *reread})
        former.save(update_fields=["reread"])
    # Nothing is estimated for a station while it is incomplete, which must not stand afterwards.
    lacking = Q(lat=None) | Q(docks=None) | Q(docks=0) | Q(pk__in=change.get("completed", ()))
    blank = Q(station__in=system.stations.filter(lacking), lost_rentals=0, failed_returns=0)
    for day in days.filter(minutes_seen__gt=0):
        rows = day.stations.filter(~blank, minutes_seen__gt=0).values_list("station", *TALLIED)
        system.former_figures.create(date=day.date, stations=list(rows), reread=reread)
    days.delete()


@receiver(post_save, sender=ContractRule)
def measure_under_new_rule(instance: ContractRule, created: bool, raw: bool, **_: Any) -> None:
    if created and not raw:
        forget_measured_days(instance.system, reread=[])


@receiver(rows_changed, sender=ContractRule)
def measure_under_changed_rules(pairs: list[tuple[ContractRule, ContractRule]], **_: Any) -> None:
    for system in {rule.system for rule, _new in pairs}:
        forget_measured_days(system, reread=[])

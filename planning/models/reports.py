from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import Carrier, Station


class Report(models.Model):
    """What a driver's phone said, as it said it. The states of stops are derived from these."""

    class Kind(models.TextChoices):
        ARRIVED = "arrived", _("Arrived")
        DONE = "done", _("Done")
        SKIPPED = "skipped", _("Skipped")
        POSITION = "position", _("Position")
        BROKEN = "broken", _("Broken bike found")

    carrier = models.ForeignKey(Carrier, models.CASCADE, related_name="reports", db_index=False)
    # Chosen by the phone, so that a report sent twice is known again.
    client_id = models.CharField(_("sender's id"), max_length=100)
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    date = models.DateField(_("service date"))
    at = models.DateTimeField(_("time"))
    received_at = models.DateTimeField(_("received"), default=clock.now, editable=False)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    rehearsed = models.BooleanField(_("from a rehearsal"), default=False, editable=False)

    stop_key = models.CharField(_("stop"), max_length=16, blank=True)
    bikes = models.PositiveSmallIntegerField(_("bikes moved"), null=True, blank=True)
    swapped = models.PositiveSmallIntegerField(_("batteries swapped"), null=True, blank=True)
    collected = models.PositiveSmallIntegerField(_("broken bikes collected"), null=True, blank=True)
    # Where `bikes` broken ones were found, unless that was away from any station.
    station = models.ForeignKey(
        Station, models.SET_NULL, null=True, blank=True, related_name="+", db_index=False
    )
    reason = models.TextField(_("reason"), blank=True)
    lat = models.FloatField(_("latitude"), null=True, blank=True)
    lon = models.FloatField(_("longitude"), null=True, blank=True)
    load = models.PositiveSmallIntegerField(_("bikes on board"), null=True, blank=True)
    broken_load = models.PositiveSmallIntegerField(_("broken on board"), null=True, blank=True)
    batteries = models.PositiveSmallIntegerField(_("batteries on board"), null=True, blank=True)

    class Meta:
        # Two are partial, because the few counts and stops hide among thousands of positions.
        indexes = [
            models.Index(name="report_by_time", fields=["carrier", "date", "at"]),
            models.Index(
                name="report_loads",
                fields=["carrier", "date", "at"],
                condition=Q(load__isnull=False),
            ),
            models.Index(
                name="report_cargo",
                fields=["carrier", "date", "at"],
                condition=Q(broken_load__isnull=False) | Q(batteries__isnull=False),
            ),
            models.Index(
                name="report_stops", fields=["carrier", "date"], condition=~Q(kind="position")
            ),
        ]
        constraints = [
            models.UniqueConstraint(name="report_counts_once", fields=["carrier", "client_id"]),
            models.CheckConstraint(
                name="report_names_its_stop",
                condition=Q(kind__in=["position", "broken"], stop_key="")
                | ~Q(kind__in=["position", "broken"]) & ~Q(stop_key=""),
            ),
            models.CheckConstraint(
                name="report_position_on_earth",
                condition=Q(lat__isnull=True, lon__isnull=True)
                | Q(lat__isnull=False, lon__isnull=False)
                & Q(lat__range=(-90, 90), lon__range=(-180, 180)),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.carrier}: {self.get_kind_display()} at {self.at:%Y-%m-%d %H:%M}"

    @property
    def station_code(self) -> str:
        return self.station.code if self.station else ""

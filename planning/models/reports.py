from functools import reduce
from operator import or_

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.engine.model.cargo import Counts
from stations import clock
from stations.models import Carrier, Station, Token
from stations.sql import QuickToLoad

from .cargo_columns import ON_BOARD, cargo_in

# The reports that say more than where the truck is.
TELLS_OF_WORK = reduce(
    or_, (Q(**{f"{key}__isnull": False}) for key in ON_BOARD), Q(stop_key__gt="")
)


class Report(QuickToLoad):
    """A message from a driver's phone. The states of stops and trucks are derived from these."""

    class Kind(models.TextChoices):
        ARRIVED = "arrived", _("Arrived")
        DONE = "done", _("Done")
        SKIPPED = "skipped", _("Skipped")
        REOPENED = "reopened", _("Not done after all")
        POSITION = "position", _("Position")
        BROKEN = "broken", _("Broken bike found")

    carrier = models.ForeignKey(Carrier, models.CASCADE, related_name="reports", db_index=False)
    # Chosen by the phone, so that a report sent twice is known again.
    client_id = models.CharField(_("sender's id"), max_length=100)
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    date = models.DateField(_("service date"))
    at = models.DateTimeField(_("time"))
    received_at = models.DateTimeField(_("received"), default=clock.now, editable=False)
    # By how much the phone's clock was fast, or slow if negative. It has been taken off `at`.
    clock_error = models.FloatField(_("clock's error (s)"), default=0, editable=False)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    token = models.ForeignKey(
        Token, models.SET_NULL, null=True, editable=False, related_name="+", db_index=False
    )
    rehearsed = models.BooleanField(_("from a rehearsal"), default=False, editable=False)

    stop_key = models.CharField(_("stop"), max_length=16, blank=True)
    bikes = models.PositiveSmallIntegerField(_("bikes moved"), null=True, blank=True)
    electric = models.PositiveSmallIntegerField(_("of which e-bikes"), null=True, blank=True)
    flat_moved = models.PositiveSmallIntegerField(_("flat bikes moved"), null=True, blank=True)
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
    electric_load = models.PositiveSmallIntegerField(_("e-bikes on board"), null=True, blank=True)
    flat_load = models.PositiveSmallIntegerField(_("flat on board"), null=True, blank=True)

    class Meta:
        # The partial ones find the few counts and stops that hide among thousands of positions.
        indexes = [
            models.Index(name="report_by_time", fields=["carrier", "date", "at"]),
            models.Index(
                name="report_loads",
                fields=["carrier", "date", "at"],
                condition=Q(load__isnull=False),
            ),
            models.Index(name="report_work", fields=["carrier", "date"], condition=TELLS_OF_WORK),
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

    @property
    def counts(self) -> Counts:
        """The report's count of each load on board, or None for it, in the order of `Cargo`."""
        return tuple(getattr(self, key) for key in ON_BOARD)

    @property
    def tells_of_work(self) -> bool:
        return bool(self.stop_key) or any(count is not None for count in self.counts)


class TruckState(QuickToLoad):
    """A truck's position and cargo, as its reports of one service date add up."""

    carrier = models.ForeignKey(Carrier, models.CASCADE, related_name="states", db_index=False)
    date = models.DateField(_("service date"))
    lat = models.FloatField(_("latitude"), null=True)
    lon = models.FloatField(_("longitude"), null=True)
    position_at = models.DateTimeField(_("seen there"), null=True)
    load = models.PositiveSmallIntegerField(_("bikes on board"), default=0)
    broken_load = models.PositiveSmallIntegerField(_("broken on board"), default=0)
    batteries = models.PositiveSmallIntegerField(_("batteries on board"), default=0)
    electric_load = models.PositiveSmallIntegerField(_("e-bikes on board"), default=0)
    flat_load = models.PositiveSmallIntegerField(_("flat on board"), default=0)
    # Null while no report has told of a stop or a count.
    cargo_at = models.DateTimeField(_("cargo known at"), null=True)

    cargo = cargo_in(ON_BOARD)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="truck_state_unique", fields=["carrier", "date"])
        ]

    def __str__(self) -> str:
        return f"{self.carrier} on {self.date}"

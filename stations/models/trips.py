import datetime as dt

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from stations.plurals import counted
from stations.ranges import COUNT_RANGE
from stations.revisions import Part, Revising
from stations.sql import QuickToLoad

from .batches import BARE_KEY, Batched
from .stations import Station
from .system import System


class Trip(Batched):
    """A ride. With a station at one end only, it is demand at that end."""

    system = models.ForeignKey(System, models.CASCADE, related_name="trips", **BARE_KEY)
    started_at = models.DateTimeField(_("start"))
    ended_at = models.DateTimeField(_("end"))
    start_station = models.ForeignKey(
        Station, models.CASCADE, null=True, blank=True, related_name="+", **BARE_KEY
    )
    end_station = models.ForeignKey(
        Station, models.CASCADE, null=True, blank=True, related_name="+", **BARE_KEY
    )
    is_electric = models.BooleanField(_("on an e-bike"), null=True, blank=True)
    # A hash of the operator's trip id, by which overlapping files store a trip once.
    reference = models.BigIntegerField(null=True, editable=False)

    class Meta:
        indexes = [models.Index(name="trip_by_start", fields=["system", "started_at"])]
        constraints = [
            models.CheckConstraint(
                name="trip_ends_after_start", condition=Q(ended_at__gte=F("started_at"))
            ),
            models.CheckConstraint(
                name="trip_has_a_station",
                condition=Q(start_station__isnull=False) | Q(end_station__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return f"Trip at {self.started_at:%Y-%m-%d %H:%M}"


class StatusReading(QuickToLoad, Revising, Batched):
    """How a station stood from `at` on. Polls that bring nothing new only move `confirmed_at`."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="readings", **BARE_KEY)
    at = models.DateTimeField(_("time"))
    bikes = models.PositiveIntegerField(_("bikes"), validators=COUNT_RANGE)
    free_docks = models.PositiveIntegerField(
        _("free docks"), null=True, blank=True, validators=COUNT_RANGE
    )
    is_open = models.BooleanField(_("open"), default=True)  # none of the next three is false
    is_installed = models.BooleanField(_("on the street"), null=True, blank=True)
    is_renting = models.BooleanField(_("rents bikes"), null=True, blank=True)
    is_returning = models.BooleanField(_("takes bikes back"), null=True, blank=True)
    ebikes = models.PositiveSmallIntegerField(
        _("of which e-bikes"), null=True, blank=True, validators=COUNT_RANGE
    )
    disabled_bikes = models.PositiveSmallIntegerField(
        _("disabled bikes"), null=True, blank=True, validators=COUNT_RANGE
    )
    disabled_docks = models.PositiveSmallIntegerField(
        _("disabled docks"), null=True, blank=True, validators=COUNT_RANGE
    )
    confirmed_at = models.DateTimeField(_("last confirmed"), null=True, editable=False)
    # Set where the feed repeats the counts of a station that it has not heard from for a while.
    silent_since = models.DateTimeField(_("station silent since"), null=True, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(name="reading_unique", fields=["station", "at"])]

    def __str__(self) -> str:
        return f"{counted(self.bikes, 'bike')} at {self.at:%Y-%m-%d %H:%M}"

    def revised_part(self) -> tuple[int, int]:
        return self.station.system_id, Part.STOCK

    @property
    def seen_at(self) -> dt.datetime:
        """When the feed last gave these counts."""
        return self.confirmed_at or self.at

    @property
    def measured_at(self) -> dt.datetime:
        """When the station itself last reported these counts."""
        return self.silent_since or self.seen_at

    @property
    def is_outdated(self) -> bool:
        """Whether the feed has lost touch with the station, and only repeats its last counts."""
        return self.seen_at - self.measured_at > dt.timedelta(days=1)


class PackedReadings(models.Model):
    """An empty table. Release 0.2.0 kept old readings here, and programs may still name it."""

    station = models.ForeignKey(
        Station, models.CASCADE, related_name="packed_readings", db_index=False
    )
    until = models.DateTimeField()
    packed = models.BinaryField()

    class Meta:
        indexes = [models.Index(name="packed_readings_by_time", fields=["station", "until"])]
        verbose_name_plural = "packed readings"

    def __str__(self) -> str:
        return f"Readings until {self.until:%Y-%m-%d %H:%M}"

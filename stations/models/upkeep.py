"""What a system's bikes are, and which of them need a crew."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations.ranges import COUNT_RANGE, between
from stations.sql import QuickToLoad

from .stations import Station
from .system import System


class BikeKind(models.TextChoices):
    ELECTRIC = "electric", _("E-bikes")
    CLASSIC = "classic", _("Classic bikes")


class VehicleType(models.Model):
    """A kind of vehicle, as the feed's vehicle_types describes it."""

    system = models.ForeignKey(System, models.CASCADE, related_name="vehicle_types")
    code = models.CharField(_("operator's id"), max_length=200)
    is_bike = models.BooleanField(
        _("is a bike"), default=True, help_text=_("Other vehicles are left out of every count.")
    )
    is_electric = models.BooleanField(_("has a battery"), default=False, null=True, blank=True)
    range_metres = models.FloatField(
        _("range on a full battery (m)"), null=True, blank=True, validators=between(0, 2_000_000)
    )

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(name="vehicle_type_unique", fields=["system", "code"])
        ]

    def __str__(self) -> str:
        return self.code


class UpkeepCount(QuickToLoad):
    """The bikes at a station that need a crew, from a moment until the station's next count."""

    class Source(models.TextChoices):
        STATUS = "status", _("The feed's count of disabled bikes")
        VEHICLES = "vehicles", _("The feed's docked vehicles")
        OPERATOR = "operator", _("The operator's own system")
        CREW = "crew", _("A crew")

    station = models.ForeignKey(
        Station, models.CASCADE, related_name="upkeep_counts", db_index=False
    )
    at = models.DateTimeField(_("time"))
    source = models.CharField(_("source"), max_length=8, choices=Source)
    broken = models.PositiveSmallIntegerField(_("broken bikes"), default=0, validators=COUNT_RANGE)
    flat = models.PositiveSmallIntegerField(_("flat batteries"), default=0, validators=COUNT_RANGE)
    low = models.PositiveSmallIntegerField(
        _("low batteries"),
        default=0,
        validators=COUNT_RANGE,
        help_text=_("Worth a swap, but not yet flat."),
    )
    unexplained = models.PositiveSmallIntegerField(
        _("disabled for an unknown cause"),
        default=0,
        validators=COUNT_RANGE,
        help_text=_("Either broken or flat."),
    )
    dismissed = models.PositiveSmallIntegerField(
        _("disabled, but no crew's work"),
        default=0,
        validators=COUNT_RANGE,
        help_text=_("A crew found nothing to swap or collect."),
    )
    not_bikes = models.PositiveSmallIntegerField(
        _("disabled vehicles that are not bikes"),
        default=0,
        validators=COUNT_RANGE,
        help_text=_("Such as scooters, which the feed counts among its disabled bikes."),
    )
    # Those of the broken and the flat ones that the feed counts as available.
    offered_broken = models.PositiveSmallIntegerField(default=0, editable=False)
    offered_flat = models.PositiveSmallIntegerField(default=0, editable=False)

    # Rises since the count before, so that rates are learned by a sum and not by a scan.
    new_unusable = models.PositiveSmallIntegerField(default=0, editable=False)
    new_broken = models.PositiveSmallIntegerField(default=0, editable=False)
    new_flat = models.PositiveSmallIntegerField(default=0, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(name="upkeep_unique", fields=["station", "at"])]
        indexes = [
            models.Index(
                name="upkeep_rises",
                fields=["station", "at"],
                condition=Q(new_unusable__gt=0) | Q(new_broken__gt=0) | Q(new_flat__gt=0),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.broken} broken and {self.flat} flat at {self.at:%Y-%m-%d %H:%M}"

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations.ranges import COUNT_RANGE

from .batches import BARE_KEY, Batched
from .stations import Station
from .system import System


class CrewMove(Batched):
    """Bikes that a crew picked up or dropped off, as an imported file tells it. It is no demand."""

    class Source(models.TextChoices):
        LOG = "log", _("A log of moves")
        STAFF_ROWS = "staff_rows", _("A staff row of a trip file")

    system = models.ForeignKey(System, models.CASCADE, related_name="crew_moves", **BARE_KEY)
    at = models.DateTimeField(_("time"))
    # Text, since a log may name trucks that are not in the fleet.
    truck = models.CharField(_("truck"), max_length=200, blank=True)
    station = models.ForeignKey(Station, models.CASCADE, related_name="+", **BARE_KEY)
    picked_up = models.PositiveSmallIntegerField(_("picked up"), default=0, validators=COUNT_RANGE)
    dropped_off = models.PositiveSmallIntegerField(
        _("dropped off"), default=0, validators=COUNT_RANGE
    )
    source = models.CharField(_("source"), max_length=10, choices=Source, default=Source.LOG)

    class Meta:
        verbose_name = _("crew's move")
        verbose_name_plural = _("crews' moves")
        indexes = [models.Index(name="crew_move_by_time", fields=["system", "at"])]
        constraints = [
            models.CheckConstraint(
                name="crew_move_has_bikes",
                condition=Q(picked_up__gt=0) | Q(dropped_off__gt=0),
                violation_error_message=_("Give the bikes that were picked up or dropped off."),
            )
        ]

    def __str__(self) -> str:
        return f"Move at {self.at:%Y-%m-%d %H:%M}"

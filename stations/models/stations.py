from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from stations.audit import Audited
from stations.plurals import counted
from stations.ranges import COUNT_RANGE, between
from stations.revisions import Part, Revising

from .batches import BARE_KEY, Batched
from .system import System


class Station(Audited):
    audit_kind = "station"
    is_cached = True

    class Kind(models.TextChoices):
        PUBLIC = "public", _("Public")
        DEPOT = "depot", _("Depot")
        TEST = "test", _("Test")

    class Parking(models.TextChoices):
        DOCKS = "docks", _("Docks")
        VIRTUAL = "virtual", _("A marked area (virtual station)")
        VALET = "valet", _("Staff take every bike (valet station)")

    system = models.ForeignKey(System, models.CASCADE, related_name="stations")
    code = models.CharField(_("operator's id"), max_length=200)
    name = models.CharField(_("name"), max_length=300, blank=True)
    lat = models.FloatField(_("latitude"), null=True, blank=True, validators=between(-90, 90))
    lon = models.FloatField(_("longitude"), null=True, blank=True, validators=between(-180, 180))
    docks = models.PositiveIntegerField(_("docks"), null=True, blank=True, validators=COUNT_RANGE)
    bikes = models.PositiveIntegerField(
        _("morning bikes"),
        null=True,
        blank=True,
        validators=COUNT_RANGE,
        help_text=_("The stock at the start of service where there is no recent reading."),
    )
    kind = models.CharField(
        _("kind"),
        max_length=10,
        choices=Kind,
        default=Kind.PUBLIC,
        help_text=_("Depots and test stations have no demand. Trucks may start and end at them."),
    )
    closed = models.BooleanField(
        _("closed"), default=False, help_text=_("Trucks are not sent to a closed station.")
    )
    is_charging_station = models.BooleanField(
        _("charges e-bikes"),
        default=False,
        db_default=False,
        help_text=_("E-bikes charge in its docks, so no battery is swapped there."),
    )
    group = models.CharField(
        _("group"),
        max_length=100,
        blank=True,
        help_text=_("For the contract's rules, trucks' districts and the clustered method."),
    )
    note = models.CharField(
        _("note for drivers"), max_length=200, blank=True, help_text=_("Such as where to park.")
    )
    # False while only trips or readings name it: a station list then corrects its id and kind.
    listed = models.BooleanField(default=True, editable=False)
    # Added when others had readings already, so it is in the street only from its own first one.
    is_newcomer = models.BooleanField(default=False, db_default=False, editable=False)

    # What the GBFS feed says of it.
    feed_id = models.CharField(_("id in the feed"), max_length=200, blank=True, editable=False)
    parking = models.CharField(
        _("parking"), max_length=8, choices=Parking, default=Parking.DOCKS, editable=False
    )
    left_feed_at = models.DateTimeField(_("left the feed"), null=True, editable=False)
    # The feed gives no capacity, so the docks are the most that its status has shown.
    docks_from_status = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(name="station_code_unique", fields=["system", "code"]),
            models.CheckConstraint(
                name="station_position_on_earth",
                condition=Q(lat__isnull=True, lon__isnull=True)
                | Q(lat__isnull=False, lon__isnull=False)
                & Q(lat__range=(-90, 90), lon__range=(-180, 180)),
                violation_error_message=_("Give both a latitude and a longitude, in degrees."),
            ),
            models.CheckConstraint(
                name="station_bikes_fit_docks",
                condition=Q(bikes__lte=F("docks")),
                violation_error_message=_("A station cannot hold more bikes than it has docks."),
            ),
        ]

    def __str__(self) -> str:
        return self.name or self.code

    def audit_name(self) -> str:
        return f"{self.name} ({self.code})" if self.name else self.code

    def is_in(self, group: str) -> bool:
        return self.group.casefold() == group.casefold()

    @property
    def incomplete(self) -> bool:
        """Whether the station lacks a position or docks, without which it cannot be planned."""
        return self.lat is None or not self.docks


class StationAlias(models.Model):
    """Another id or name under which files know a station."""

    class Kind(models.TextChoices):
        ID = "id", _("Id")
        NAME = "name", _("Name")
        MERGED = "merged", _("Id of a merged station")

    system = models.ForeignKey(System, models.CASCADE, related_name="+")
    station = models.ForeignKey(Station, models.CASCADE, related_name="aliases")
    kind = models.CharField(_("kind"), max_length=40, choices=Kind, default=Kind.ID)
    value = models.CharField(_("value"), max_length=300)

    class Meta:
        verbose_name_plural = "station aliases"
        constraints = [
            models.UniqueConstraint(name="alias_unique", fields=["station", "kind", "value"])
        ]

    def __str__(self) -> str:
        return self.value


class DockCount(Audited):
    """A station's docks from a date until its next count; `Station.docks` serves otherwise."""

    audit_kind = "station"
    path_to_system = "station__system"

    station = models.ForeignKey(Station, models.CASCADE, related_name="dock_counts")
    since = models.DateField(_("since"))
    docks = models.PositiveIntegerField(_("docks"), validators=COUNT_RANGE)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="dock_count_one_a_day", fields=["station", "since"])
        ]

    def __str__(self) -> str:
        return f"{counted(self.docks, 'dock')} since {self.since}"

    def audit_name(self) -> str:
        return f"Dock count of {self.station.audit_name()}"


class Road(Revising, Batched):
    """A measured drive between two stations, used in place of the straight line.

    Of several rows for one pair the last holds; the earlier ones return if its import is undone.
    """

    origin = models.ForeignKey(Station, models.CASCADE, related_name="+", db_constraint=False)
    destination = models.ForeignKey(Station, models.CASCADE, related_name="+", **BARE_KEY)
    km = models.FloatField(_("kilometres"), null=True, blank=True, validators=between(0, 2000))
    seconds = models.FloatField(_("seconds"), null=True, blank=True, validators=between(0, 172_800))

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(name="road_not_negative", condition=Q(km__gte=0, seconds__gte=0))
        ]

    def __str__(self) -> str:
        return f"{self.origin} → {self.destination}"

    def revised_part(self) -> tuple[int, int]:
        return self.origin.system_id, Part.SET_UP

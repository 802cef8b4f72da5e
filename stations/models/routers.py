"""A system's road router, and what it has answered. Plans and pages read only the answers."""

from django.core.validators import RegexValidator, URLValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from stations.audit import Audited
from stations.revisions import Part, Revising

from .system import System


class ServerAddressValidator(URLValidator):
    """Accepts a URL whose host may be a name without a dot, as containers have."""

    schemes = ["http", "https"]
    regex = r"(?i)^https?://([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?([/?]\S*)?\Z"


class Router(Audited):
    """An OSRM server."""

    audit_kind = "settings"
    secret_fields = ("url", "authorization")  # an address may hold a key

    system = models.OneToOneField(System, models.CASCADE, related_name="router")
    url = models.CharField(
        _("address of the OSRM server"), max_length=1000, validators=[ServerAddressValidator()]
    )
    authorization = models.CharField(
        _("Authorization header"),
        max_length=2000,
        blank=True,
        validators=[RegexValidator(r"^[ -~]*\Z", _("Use plain ASCII on one line."))],
        help_text=_("Only if a proxy in front of it asks for one."),
    )
    error = models.TextField(_("last error"), blank=True, editable=False)
    failed_at = models.DateTimeField(_("last failed"), null=True, editable=False)

    def __str__(self) -> str:
        return f"Router of {self.system}"

    def audit_name(self) -> str:
        return "Router"


class RouterMatrix(Revising):
    """The drives between all stations, in one value, since a large city has millions."""

    router = models.OneToOneField(Router, models.CASCADE, related_name="matrix")
    # [id, latitude, longitude, state] of each row and column; see `stations.router_matrix`.
    stations = models.JSONField(default=list, editable=False)
    drives = models.BinaryField()
    source = models.CharField(max_length=64, editable=False)  # a hash of the router's address
    filled_at = models.DateTimeField(_("filled"))
    updated_at = models.DateTimeField(_("updated"))

    class Meta:
        verbose_name_plural = "router matrices"

    def revised_part(self) -> tuple[int, int]:
        return self.router.system_id, Part.SET_UP

    def __str__(self) -> str:
        return f"Drives between {len(self.stations)} stations"


class RoadShape(models.Model):
    """The streets of one drive. It is known by its ends' positions, since stations move."""

    router = models.ForeignKey(Router, models.CASCADE, related_name="shapes", db_index=False)
    leg = models.CharField(_("from and to"), max_length=50)
    points = models.JSONField(default=list)  # [latitude, longitude]; none where there is no route
    fetched_at = models.DateTimeField(_("fetched"))

    class Meta:
        constraints = [models.UniqueConstraint(name="shape_one_a_leg", fields=["router", "leg"])]

    def __str__(self) -> str:
        return self.leg

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from .carriers import Carrier
from .system import System


class Role(models.TextChoices):
    VIEWER = "viewer", _("Viewer")
    DRIVER = "driver", _("Driver")
    DISPATCHER = "dispatcher", _("Dispatcher")
    MANAGER = "manager", _("Manager")


class Membership(models.Model):
    """What a user may do in one system."""

    system = models.ForeignKey(System, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(_("role"), max_length=12, choices=Role)
    carrier = models.ForeignKey(
        Carrier, models.CASCADE, null=True, blank=True, related_name="+", verbose_name=_("truck")
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(name="membership_unique", fields=["system", "user"]),
            models.CheckConstraint(
                name="membership_drivers_have_a_truck",
                condition=Q(role="driver", carrier__isnull=False)
                | ~Q(role="driver") & Q(carrier__isnull=True),
                violation_error_message=_("A driver needs a truck, and other roles have none."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.user}, {self.get_role_display()} of {self.system}"

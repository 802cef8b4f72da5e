from typing import ClassVar

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations.audit import Audited

from .carriers import Carrier
from .system import System


class Role(models.TextChoices):
    VIEWER = "viewer", _("Viewer")
    DRIVER = "driver", _("Driver")
    DISPATCHER = "dispatcher", _("Dispatcher")
    MANAGER = "manager", _("Manager")


class Grant(Audited):
    """A role in one system. A driver's comes with the one truck that it reaches."""

    system = models.ForeignKey(System, models.CASCADE, related_name="%(class)ss")
    role = models.CharField(_("role"), max_length=12, choices=Role)
    carrier = models.ForeignKey(
        Carrier, models.CASCADE, null=True, blank=True, related_name="+", verbose_name=_("truck")
    )

    class Meta:
        abstract = True
        constraints: ClassVar[list[models.BaseConstraint]] = [
            models.CheckConstraint(
                name="%(class)s_drivers_have_a_truck",
                condition=Q(role="driver", carrier__isnull=False)
                | ~Q(role="driver") & Q(carrier__isnull=True),
                violation_error_message=_("A driver needs a truck, and other roles have none."),
            ),
        ]


class Membership(Grant):
    """What a user may do in one system."""

    audit_kind = "staff"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")

    class Meta(Grant.Meta):
        constraints = [
            *Grant.Meta.constraints,
            models.UniqueConstraint(name="membership_unique", fields=["system", "user"]),
        ]

    def __str__(self) -> str:
        return f"{self.user}, {self.get_role_display()} of {self.system}"

    def audit_name(self) -> str:
        return self.user.get_username()

    def clean(self) -> None:
        """Refuses a change that takes the last manager from a system."""
        stored = Membership.objects.filter(pk=self.pk)
        if self.role == Role.MANAGER and User.objects.filter(pk=self.user_id, is_active=True):
            stored = stored.exclude(system=self.system_id)
        require_other_managers(stored)


@transaction.atomic
def require_other_managers(leaving: models.QuerySet[Membership]) -> None:
    """Raise ValidationError if, without these members, a system would lose its last active manager.

    Call it in the transaction that makes the change, so that two managers cannot leave at once.
    """
    managers = Membership.objects.filter(role=Role.MANAGER, user__is_active=True)
    systems = System.objects.filter(pk__in=leaving.values("system")).order_by("pk")
    refusals = []
    for system in systems.select_for_update(no_key=True):
        own = managers.filter(system=system)
        if own.exists() and not own.exclude(pk__in=leaving).exists():
            text = _("%(system)s would be left without a manager. Make someone else one first.")
            refusals.append(text % {"system": system})
    if refusals:
        raise ValidationError(refusals)


class Token(Grant):
    """What a program may do in one system. Its secret is shown once and never stored."""

    audit_kind = "token"
    also_audited = ("revoked_at",)

    name = models.CharField(_("name"), max_length=100, blank=True)
    prefix = models.CharField(_("begins with"), max_length=16, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="+"
    )
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    last_used_at = models.DateTimeField(_("last used"), null=True, editable=False)
    revoked_at = models.DateTimeField(_("revoked"), null=True, editable=False)

    class Meta(Grant.Meta):
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name or f"{self.prefix}…"

    def audit_name(self) -> str:
        return f"{self.prefix}… {self.name}".strip()


class Identity(models.Model):
    """Who a user is to an OpenID Connect provider. Unlike an e-mail address, it never passes on."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="identities")
    issuer = models.CharField(_("provider"), max_length=255)
    subject = models.CharField(_("id at the provider"), max_length=255)

    class Meta:
        verbose_name_plural = "identities"
        constraints = [
            models.UniqueConstraint(name="identity_unique", fields=["issuer", "subject"]),
            models.UniqueConstraint(name="identity_one_a_user", fields=["issuer", "user"]),
        ]

    def __str__(self) -> str:
        return f"{self.user} at {self.issuer}"

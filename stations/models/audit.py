from collections.abc import Sequence
from typing import Any

from django.contrib.auth.models import User
from django.db import models
from django.db.models.signals import post_save, pre_delete, pre_save
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from stations.actors import Via
from stations.audit import HIDDEN, Change, as_text, entry

from .system import System

# What decides who can get in with a login, and the label of each in the log.
LOGIN_FIELDS = {
    "username": "Login name",
    "email": "E-mail",
    "password": "Password",
    "is_active": "Active",
    "is_superuser": "Administrator",
}


class AuditEntry(models.Model):
    """One change, in words: it must outlast the rows and the people that it names."""

    class Kind(models.TextChoices):
        SETTINGS = "settings", _("Settings")
        STAFF = "staff", _("Staff")
        TOKEN = "token", _("Token")
        STATION = "station", _("Station")
        TRUCK = "truck", _("Truck")
        CONTRACT = "contract", _("Contract")
        IMPORT = "import", _("Import")

    class Action(models.TextChoices):
        ADDED = "added", _("Added")
        CHANGED = "changed", _("Changed")
        REMOVED = "removed", _("Removed")
        MERGED = "merged", _("Merged")
        UNDONE = "undone", _("Undone")
        LINK_MADE = "link_made", _("Password link made")

    # Empty for what concerns no system, which only administrators see.
    system = models.ForeignKey(System, models.CASCADE, null=True, related_name="audit_entries")
    at = models.DateTimeField(_("time"), default=timezone.now)
    actor = models.CharField(_("who"), max_length=200)
    via = models.CharField(_("through"), max_length=10, choices=Via)
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    name = models.CharField(_("name"), max_length=300)
    action = models.CharField(_("action"), max_length=10, choices=Action)
    changes = models.JSONField(_("changes"), default=list)  # of `stations.audit.Change`

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "audit entries"

    def __str__(self) -> str:
        return f"{self.get_action_display()}: {self.name}"


def log_for_login(
    user: User, action: str, changes: Sequence[Change] = (), was_superuser: bool = False
) -> None:
    """Log a change to a login in each system that it opens."""
    systems = System.objects.all()
    if not (user.is_superuser or was_superuser):
        systems = systems.filter(memberships__user=user)
    ids: list[int | None] = [*systems.values_list("pk", flat=True)]
    for system_id in ids or [None]:
        entry(system_id, AuditEntry.Kind.STAFF, user, action, changes).save()


@receiver(pre_save, sender=User)
def _note_login(instance: User, update_fields: Any, **_: Any) -> None:
    is_logged = update_fields is None or not LOGIN_FIELDS.keys().isdisjoint(update_fields)
    stored = User.objects.filter(pk=instance.pk).values(*LOGIN_FIELDS)
    vars(instance)["_before"] = stored.first() if is_logged else None


@receiver(post_save, sender=User)
def _log_login(instance: User, created: bool, **_: Any) -> None:
    before = vars(instance).pop("_before", None) or {}
    if created:
        changes = [(LOGIN_FIELDS["is_superuser"], "", as_text(instance.is_superuser))]
        log_for_login(instance, AuditEntry.Action.ADDED, changes)
    elif changes := [
        (LOGIN_FIELDS[name], _shown(name, old), _shown(name, new))
        for name, old in before.items()
        if (new := getattr(instance, name)) != old
    ]:
        log_for_login(instance, AuditEntry.Action.CHANGED, changes, before["is_superuser"])


@receiver(pre_delete, sender=User)
def _log_removal_of_administrator(instance: User, **_: Any) -> None:
    # Anybody else's removal shows as that of their roles.
    if instance.is_superuser:
        log_for_login(instance, AuditEntry.Action.REMOVED)


def _shown(name: str, value: object) -> str:
    return HIDDEN if name == "password" else as_text(value)

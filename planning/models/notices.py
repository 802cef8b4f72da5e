from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import System
from stations.revisions import Revising

from .runs import Run


class Notice(Revising):
    """Something that a system's staff are told, on the site and by e-mail."""

    system = models.ForeignKey(System, models.CASCADE, related_name="notices")
    text = models.TextField(_("text"))
    run = models.ForeignKey(Run, models.SET_NULL, null=True, blank=True, related_name="notices")
    # Names the occasion, so that staff are told of it once.
    key = models.CharField(max_length=100, blank=True, editable=False)
    created_at = models.DateTimeField(default=clock.now, editable=False)
    # When to try sending the e-mail next; empty once it has gone.
    mail_due_at = models.DateTimeField(null=True, default=clock.now, editable=False)
    dismissed_at = models.DateTimeField(_("dismissed"), null=True, blank=True)
    dismissed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                name="notice_given_once", fields=["system", "key"], condition=~Q(key="")
            )
        ]

    def __str__(self) -> str:
        return self.text

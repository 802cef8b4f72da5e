from django.db import models
from django.utils.translation import gettext_lazy as _


class Process(models.Model):
    """A running `drrp worker` or `drrp scheduler`, on whichever machine."""

    class Role(models.TextChoices):
        WORKER = "worker", _("Worker")
        SCHEDULER = "scheduler", _("Scheduler")

    name = models.CharField(_("name"), max_length=300, primary_key=True)
    role = models.CharField(_("role"), max_length=10, choices=Role)
    host = models.CharField(_("machine"), max_length=255)
    queues = models.JSONField(_("queues"), default=list, blank=True)
    # Derived from the secret key. The queue drops tasks signed with another key than the worker's.
    key_mark = models.CharField(max_length=64, editable=False)
    seen_at = models.DateTimeField(_("last heard from"))

    class Meta:
        verbose_name_plural = "processes"

    def __str__(self) -> str:
        return self.name

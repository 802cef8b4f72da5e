from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import Carrier
from stations.revisions import Revising

from .orders import Closure

LONGEST_MESSAGE = 500


class Message(Revising):
    """A few words between the dispatchers and one truck's crew."""

    class Sender(models.TextChoices):
        DISPATCH = "dispatch", _("Dispatch")
        CREW = "crew", _("Crew")

    carrier = models.ForeignKey(Carrier, models.CASCADE, related_name="messages", db_index=False)
    # Chosen by the sender, so that a message sent twice is known again. Each side has its own ids,
    # and the copies of a message to all trucks share one.
    client_id = models.CharField(_("sender's id"), max_length=100)
    sender = models.CharField(_("from"), max_length=8, choices=Sender)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    text = models.CharField(_("text"), max_length=LONGEST_MESSAGE)
    # The facts of a message that DRRP wrote, so that it can be worded in the reader's language.
    closure = models.JSONField(null=True, editable=False)
    report = models.JSONField(null=True, editable=False)
    # A warning lapses with the closure that it tells of.
    order = models.ForeignKey(Closure, models.SET_NULL, null=True, editable=False, related_name="+")
    until = models.DateTimeField(_("holds until"), null=True, editable=False)
    sent_at = models.DateTimeField(_("sent"), default=clock.now)
    read_at = models.DateTimeField(_("read"), null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(name="message_times", fields=["carrier", "sent_at"])]
        constraints = [
            models.UniqueConstraint(
                name="message_sent_once", fields=["carrier", "sender", "client_id"]
            )
        ]

    def __str__(self) -> str:
        return self.text

    def revised_part(self) -> tuple[int, int]:
        return self.carrier.system_id, self.carrier_id

    @property
    def is_from_crew(self) -> bool:
        return self.sender == self.Sender.CREW

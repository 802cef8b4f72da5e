"""The addresses that are told of a system's events, and each message that is sent to them."""

import base64
import datetime as dt
import json
import secrets
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from stations.audit import Audited
from stations.models import System
from stations.models.routers import ServerAddressValidator


class EventType(models.TextChoices):
    PLAN_PUBLISHED = "plan.published", _("A plan is published")
    ROUTE_CHANGED = "route.changed", _("A truck's route changes")
    NOTICE_CREATED = "notice.created", _("Staff are given a notice")
    RUN_FAILED = "run.failed", _("A run fails")
    TEST = "webhook.test", _("Test")


SUBSCRIBABLE = [each for each in EventType if each != EventType.TEST]


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def new_message_id() -> str:
    return "msg_" + secrets.token_hex(12)


def validate_host_and_port(url: str) -> None:
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        is_valid = parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise ValidationError(_("Check the server's name and port."))


class Webhook(Audited):
    """A receiver of a system's events."""

    class State(models.TextChoices):
        ACTIVE = "active", _("Active")
        PAUSED = "paused", _("Paused")  # its events wait
        DISABLED = "disabled", _("Disabled")  # by DRRP, which keeps no new events for it

    audit_kind = "settings"
    also_audited = ("state", "secret")
    secret_fields = ("url", "authorization", "secret")  # an address may hold a key

    system = models.ForeignKey(System, models.CASCADE, related_name="webhooks")
    name = models.CharField(_("name"), max_length=100)
    url = models.CharField(
        _("address"), max_length=1000, validators=[ServerAddressValidator(), validate_host_and_port]
    )
    authorization = models.CharField(
        _("Authorization header"),
        max_length=2000,
        blank=True,
        validators=[RegexValidator(r"^[ -~]*\Z", _("Use plain ASCII on one line."))],
        help_text=_("Only if the receiver asks for one besides the signature."),
    )
    events = models.JSONField(_("events"), default=list)
    state = models.CharField(
        _("state"), max_length=8, choices=State, default=State.ACTIVE, editable=False
    )
    state_reason = models.TextField(_("why it is not active"), blank=True, editable=False)

    secret = models.CharField(
        _("signing secret"), max_length=100, default=new_secret, editable=False
    )
    # {secret: until when it signs too, in ISO 8601}
    former_secrets = models.JSONField(default=dict, editable=False)

    # The attempts that have failed since the last success, and the time of the first.
    failures = models.PositiveIntegerField(default=0, editable=False)
    failing_since = models.DateTimeField(_("failing since"), null=True, editable=False)
    # Set when the receiver is down or overloaded, and emptied by its next success.
    throttled_until = models.DateTimeField(null=True, editable=False)
    # Whoever holds the claim is the only one who sends to this receiver.
    claim = models.CharField(max_length=16, blank=True, editable=False)
    claimed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(name="webhook_name_unique", fields=["system", "name"])
        ]

    def __str__(self) -> str:
        return self.name

    def audit_name(self) -> str:
        return f"Webhook {self.name}"

    @property
    def server(self) -> str:
        """The address without its path and query, which may hold a key."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc}"

    @property
    def valid_former_secrets(self) -> dict[str, dt.datetime]:
        """The replaced secrets that still sign, each with the time at which it stops."""
        ends = {key: dt.datetime.fromisoformat(end) for key, end in self.former_secrets.items()}
        return {key: end for key, end in ends.items() if end > timezone.now()}


class Attempt(NamedTuple):
    at: dt.datetime
    seconds: float
    status: int | None  # None if there was no answer
    error: str  # empty for a success

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"at": self.at.isoformat(), "seconds": round(self.seconds, 3)}


class Delivery(models.Model):
    """One event for one webhook. Its times are real ones, whatever the clock of service says."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        DELIVERED = "delivered", _("Delivered")
        FAILED = "failed", _("Failed")

    # With a constraint, removing a webhook could fail a plan that is published at that moment.
    webhook = models.ForeignKey(
        Webhook, models.CASCADE, related_name="deliveries", db_constraint=False
    )
    message_id = models.CharField(_("id"), max_length=40, default=new_message_id)
    event = models.CharField(_("event"), max_length=30, choices=EventType)
    body = models.TextField(_("payload"))  # the very text that is signed
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    due_at = models.DateTimeField(_("next attempt"), default=timezone.now)
    failures = models.PositiveSmallIntegerField(default=0)  # since it was last sent by hand
    log = models.JSONField(_("attempts"), default=list)  # of `Attempt.as_json`, oldest first

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(
                name="delivery_waiting", fields=["webhook", "due_at"], condition=Q(state="waiting")
            )
        ]

    def __str__(self) -> str:
        return f"{self.event} {self.message_id}"

    @property
    def is_test(self) -> bool:
        return self.event == EventType.TEST

    @property
    def subject(self) -> str:
        """A few words from the payload that tell it from others of its type."""
        words: dict[str, str] = {
            EventType.PLAN_PUBLISHED: "{date}, version {version}",
            EventType.ROUTE_CHANGED: "{carrier}, version {version}",
            EventType.NOTICE_CREATED: "{text}",
            EventType.RUN_FAILED: "{error}",
        }
        return words.get(self.event, "").format_map(json.loads(self.body)["data"])

    @property
    def attempts(self) -> list[Attempt]:
        return [
            Attempt(**each | {"at": dt.datetime.fromisoformat(each["at"])}) for each in self.log
        ]

    @property
    def next_attempt_at(self) -> dt.datetime | None:
        """When it is sent next at the earliest, or None if it is over or its webhook is stopped."""
        if self.state != self.State.WAITING:
            return None
        if self.is_test:
            return self.due_at
        if self.webhook.state != Webhook.State.ACTIVE:
            return None
        return max(self.due_at, self.webhook.throttled_until or self.due_at)

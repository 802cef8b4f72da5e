"""Messages between dispatchers and crews. Like reports, they may come twice or late."""

import datetime as dt
import hashlib
import uuid
from collections.abc import Collection
from functools import partial
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.text import Truncator
from django.utils.translation import override

from planning.engine.support.errors import PlanningError
from planning.models import Closure, Message, Report
from planning.models.messages import LONGEST_MESSAGE
from stations import clock
from stations.models import Carrier, Station, System
from stations.revisions import revise
from stations.sql import prepared

from .message_words import message_text

# Longer than a shift, and short enough that tomorrow's crew does not act on today's words.
CURRENT_FOR = dt.timedelta(hours=12)
LONGEST_ID = 100


def send_message(
    carrier: Carrier,
    text: str,
    *,
    sender: str = Message.Sender.DISPATCH,
    client_id: str = "",
    sent_at: dt.datetime | None = None,
    user: User | None = None,
) -> tuple[Message, bool]:
    """Store a message, and say whether it is new: a repeat has the same side, id and text."""
    text = text.strip()
    if not 0 < len(text) <= LONGEST_MESSAGE:
        raise PlanningError(f"A message needs some text, of at most {LONGEST_MESSAGE} characters.")
    details = {"text": text, "user": user, "sent_at": _believable(sent_at)}
    store = partial(carrier.messages.get_or_create, defaults=details, sender=sender)
    message, is_new = store(client_id=client_id or _new_id())
    if message.text != text:
        return store(client_id=second_id(client_id, text))
    return message, is_new


@transaction.atomic
def send_to_all(
    system: System, text: str, *, client_id: str = "", user: User | None = None
) -> tuple[list[Message], bool]:
    """Send each active truck a copy of a message, and say whether any copy is new."""
    client_id = client_id or _new_id()
    fleet = system.carriers.filter(active=True)
    if not fleet:
        raise PlanningError(
            "There is no active truck to write to. Add one under Trucks and shifts."
        )
    sent = [send_message(carrier, text, client_id=client_id, user=user) for carrier in fleet]
    return [message for message, _is_new in sent], any(is_new for _message, is_new in sent)


def warn_crew(carrier: Carrier, station: Station, closure: Closure, user: User | None) -> None:
    """Tell a crew that a station is closed. The warning lapses when the closure's period ends."""
    now = clock.now()
    until = next((ends for _, ends in closure.periods(now, now + CURRENT_FOR)), closure.ends_at)
    facts = {"station": str(station), "pk": station.pk, "note": closure.note, "to": closure.to}
    _write(carrier, Message.Sender.DISPATCH, user, closure=facts, order=closure, until=until)


@transaction.atomic
def withdraw_warnings(closure: Closure, user: User | None) -> None:
    """End a lifted closure's warnings, and tell their crews of each station that is open again."""
    system, now = closure.system, clock.now()
    standing = Closure.during(system, now, now + dt.timedelta(seconds=1))
    others = [other for other in standing if other.to == closure.to and other != closure]
    for warning in current_messages(system).filter(order=closure).select_for_update(of=["self"]):
        warning.until = now
        warning.save(update_fields=["until"])
        facts: dict[str, Any] = warning.closure or {}
        station = system.stations.filter(pk=facts["pk"]).first()
        if station and not any(other.covers(station) for other in others):
            all_clear = facts | {"is_lifted": True}
            _write(warning.carrier, Message.Sender.DISPATCH, user, closure=all_clear)


def pass_on(report: Report, station: Station | None) -> None:
    """Put a report before the dispatchers, as a message from its crew."""
    facts = {
        "kind": report.kind,
        "station": str(station or ""),
        "position": "" if report.lat is None else f"{report.lat:.5f}, {report.lon:.5f}",
        "bikes": report.bikes,
        "note": report.reason,
    }
    _write(report.carrier, Message.Sender.CREW, report.user, report=facts)


def _write(carrier: Carrier, sender: str, user: User | None, **facts: Any) -> None:
    message = Message(carrier=carrier, client_id=_new_id(), sender=sender, user=user, **facts)
    with override("en"):  # as the API gives it
        message.text = Truncator(message_text(message)).chars(LONGEST_MESSAGE)[:LONGEST_MESSAGE]
    message.save()


def mark_read(last: Message, at: dt.datetime | None = None) -> None:
    """Mark a message as read, and with it the earlier ones from the same side."""
    seen = Message.objects.filter(carrier=last.carrier_id, sender=last.sender, pk__lte=last.pk)
    seen.filter(read_at=None).update(read_at=max(_believable(at), last.sent_at))
    revise(*last.revised_part())


def current_messages(system: System) -> QuerySet[Message]:
    """The messages that dispatchers see, oldest first. A crew's stays until it has been read."""
    now = clock.now()
    awaits_dispatch = Q(sender=Message.Sender.CREW, read_at=None)
    is_current = _is_current(now - CURRENT_FOR, now)
    return Message.objects.filter(is_current | awaits_dispatch, carrier__system=system)


def messages_of(carriers: Collection[int]) -> list[Message]:
    """The messages that these trucks' phones show, oldest first."""
    now = clock.now()
    return _current(carriers, now - CURRENT_FOR, now)


def lapses_at(message: Message) -> dt.datetime:
    return min(filter(None, [message.sent_at + CURRENT_FOR, message.until]))


@prepared
def _current(carriers: Collection[int], since: dt.datetime, now: dt.datetime) -> QuerySet[Message]:
    return Message.objects.filter(_is_current(since, now), carrier__in=carriers)


def _is_current(since: dt.datetime, now: dt.datetime) -> Q:
    return Q(sent_at__gt=since) & (Q(until=None) | Q(until__gt=now))


def _believable(moment: dt.datetime | None) -> dt.datetime:
    """The moment if it is recent, or else now, so that a wrong clock cannot hide a message."""
    now = clock.now()
    return moment if moment and now - CURRENT_FOR / 2 < moment < now else now


def second_id(client_id: str, *content: object) -> str:
    """The id for a message or report whose own is taken. Sent again, it gets the same one."""
    suffix = "~" + hashlib.sha256(repr((client_id, content)).encode()).hexdigest()[:12]
    return client_id[: LONGEST_ID - len(suffix)] + suffix


def _new_id() -> str:
    return uuid.uuid4().hex

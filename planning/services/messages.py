"""Messages between dispatchers and crews. Like reports, they may come twice or late."""

import datetime as dt
import uuid
from collections.abc import Collection

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import override

from planning.engine.errors import PlanningError
from planning.models import Closure, Message
from planning.models.messages import LONGEST_MESSAGE
from stations import clock
from stations.models import Carrier, Station, System
from stations.revisions import revise
from stations.sql import prepared

# Longer than a shift, and short enough that tomorrow's crew does not act on today's words.
CURRENT_FOR = dt.timedelta(hours=12)


def send_message(
    carrier: Carrier,
    text: str,
    *,
    sender: str = Message.Sender.DISPATCH,
    client_id: str = "",
    sent_at: dt.datetime | None = None,
    user: User | None = None,
) -> tuple[Message, bool]:
    """Store a message, and say whether it is new."""
    text = text.strip()
    if not 0 < len(text) <= LONGEST_MESSAGE:
        raise PlanningError(f"A message needs some text, of at most {LONGEST_MESSAGE} characters.")
    details = {"text": text, "sender": sender, "user": user, "sent_at": _believable(sent_at)}
    return carrier.messages.get_or_create(client_id=client_id or _new_id(), defaults=details)


@transaction.atomic
def send_to_all(
    system: System, text: str, *, client_id: str = "", user: User | None = None
) -> tuple[list[Message], bool]:
    """Each active truck gets a copy, which its crew reads and answers for itself."""
    client_id = client_id or _new_id()
    fleet = system.carriers.filter(active=True)
    if not fleet:
        raise PlanningError(
            "There is no active truck to write to. Add one under Trucks and shifts."
        )
    sent = [send_message(carrier, text, client_id=client_id, user=user) for carrier in fleet]
    return [message for message, _is_new in sent], any(is_new for _message, is_new in sent)


def warn_of_closure(
    carrier: Carrier, station: Station, note: str, user: User | None, *, to: str = Closure.To.TRUCKS
) -> None:
    closure = {"station": str(station), "note": note, "to": to}
    with override("en"):  # as the board and the API show it
        text = closure_warning(**closure)[:LONGEST_MESSAGE]
    carrier.messages.create(
        client_id=_new_id(), sender=Message.Sender.DISPATCH, user=user, text=text, closure=closure
    )


def closure_warning(station: str, note: str, to: str = Closure.To.TRUCKS) -> str:
    """In the active language."""
    if to == Closure.To.RIDERS:
        closed = _("%(station)s is closed to riders") % {"station": station}
        return f"{closed} ({note})" if note else closed
    words = {"station": station, "note": note or _("it is closed to trucks")}
    return _("Do not go to %(station)s: %(note)s") % words


def mark_read(last: Message, at: dt.datetime | None = None) -> None:
    """Whoever has read a message has seen the earlier ones from the same side."""
    seen = Message.objects.filter(carrier=last.carrier_id, sender=last.sender, pk__lte=last.pk)
    seen.filter(read_at=None).update(read_at=max(_believable(at), last.sent_at))
    revise(*last.revised_part())


def current_messages(system: System) -> QuerySet[Message]:
    """Those that pages and phones show, oldest first."""
    return Message.objects.filter(carrier__system=system, sent_at__gt=clock.now() - CURRENT_FOR)


def messages_of(carriers: Collection[int]) -> list[Message]:
    """The current messages of these trucks, by a quicker query."""
    return _sent_since(carriers, clock.now() - CURRENT_FOR)


@prepared
def _sent_since(carriers: Collection[int], since: dt.datetime) -> QuerySet[Message]:
    return Message.objects.filter(carrier__in=carriers, sent_at__gt=since)


def _believable(moment: dt.datetime | None) -> dt.datetime:
    """A phone's wrong clock, or a long spell without signal, must not hide what it sends."""
    now = clock.now()
    return moment if moment and now - CURRENT_FOR / 2 < moment < now else now


def _new_id() -> str:
    return uuid.uuid4().hex

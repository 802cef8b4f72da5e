"""The words of messages that DRRP writes, which are stored in English and read in any language."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, ngettext

from planning.models import Closure, Message, Report

QUICK_REPLIES = (gettext_noop("Yes"), gettext_noop("No"), gettext_noop("Please call me"))


def message_text(message: Message) -> str:
    """The message in the active language. People's own words stay as they were written."""
    if message.closure:
        return _closure_words(**message.closure)
    if message.report:
        return _report_words(**message.report)
    return _(message.text) if message.text in QUICK_REPLIES else message.text


def _closure_words(
    station: str, note: str, to: str = Closure.To.TRUCKS, is_lifted: bool = False, **_rest: object
) -> str:
    if is_lifted:
        return _("%(station)s is open again") % {"station": station}
    if to == Closure.To.RIDERS:
        closed = _("%(station)s is closed to riders") % {"station": station}
        return f"{closed} ({note})" if note else closed
    words = {"station": station, "note": note or _("it is closed to trucks")}
    return _("Do not go to %(station)s: %(note)s") % words


def _report_words(kind: str, station: str, position: str, bikes: int, note: str) -> str:
    facts = {"station": station, "n": bikes, "note": note}
    if kind == Report.Kind.SKIPPED:
        return _("Skipped %(station)s: %(note)s") % facts
    if kind != Report.Kind.BROKEN:
        return _("At %(station)s: %(note)s") % facts if station else note
    if station:
        found = ngettext(
            "Found a broken bike at %(station)s", "Found %(n)d broken bikes at %(station)s", bikes
        )
    else:
        found = ngettext(
            "Found a broken bike away from a station",
            "Found %(n)d broken bikes away from a station",
            bikes,
        )
    place = _(", at %(position)s") % {"position": position} if position and not station else ""
    return f"{found % facts}{place}. {note}".strip()

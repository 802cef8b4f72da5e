"""The dispatcher's side of the messages to and from crews."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages as toasts
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.engine.support.errors import PlanningError
from planning.models import Message
from planning.models.messages import LONGEST_MESSAGE
from planning.services.crews.messages import current_messages, mark_read, send_message, send_to_all
from stations.access import DISPATCHERS, SystemRequest, for_roles
from stations.models import Carrier, System

from .editing import back_to_board, dialog, posted
from .viewing import viewed_day


class MessageForm(forms.Form):
    truck = forms.ModelChoiceField(
        Carrier.objects.none(),
        label=_("To"),
        required=False,
        empty_label=_("All trucks"),
        widget=forms.Select({"data-reloads": "thread"}),
    )
    text = forms.CharField(
        label=_("Message"),
        max_length=LONGEST_MESSAGE,
        widget=forms.TextInput({"autocomplete": "off"}),
    )

    def __init__(self, system: System, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["truck"]
        assert isinstance(field, forms.ModelChoiceField)
        field.queryset = system.carriers.filter(active=True)


@dataclass(frozen=True)
class ThreadEntry:
    """One message in a thread, with a copy for each truck that it went to."""

    copies: list[Message]

    @property
    def message(self) -> Message:
        return self.copies[0]

    @property
    def unread_by(self) -> list[str]:
        return [copy.carrier.name for copy in self.copies if not copy.read_at]


@for_roles(DISPATCHERS)
def write(request: SystemRequest, system: System) -> HttpResponse:
    viewed = viewed_day(system, request.GET)
    form = MessageForm(system, posted(request), initial={"truck": request.GET.get("truck")})
    if form.is_valid():
        try:
            toasts.success(request, _send(request, system, **form.cleaned_data))
        except PlanningError as error:
            form.add_error(None, str(error))
        else:
            return back_to_board(request, system, viewed.date, viewed.plan)
    recent = current_messages(system).select_related("carrier", "user")
    chosen = str(form["truck"].value() or "")
    shown = (message for message in recent if chosen in ("", str(message.carrier_id)))
    return dialog(request, viewed, "messages", form=form, thread=_thread(shown))


@require_POST
@for_roles(DISPATCHERS)
def dismiss(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    from_crews = Message.objects.filter(carrier__system=system, sender=Message.Sender.CREW)
    mark_read(get_object_or_404(from_crews, pk=pk))
    viewed = viewed_day(system, request.GET)
    return back_to_board(request, system, viewed.date, viewed.plan)


def _send(request: SystemRequest, system: System, truck: Carrier | None, text: str) -> str:
    if truck is None:
        send_to_all(system, text, user=request.user)
        return str(_("Sent to all trucks."))
    send_message(truck, text, user=request.user)
    if answered := _last_seen(request, truck):
        mark_read(answered)
    return _("Sent to %(truck)s.") % {"truck": truck}


def _last_seen(request: SystemRequest, truck: Carrier) -> Message | None:
    """The crew's newest message in the thread that was on the screen, not one that came since."""
    shown = request.POST.getlist("shown")
    from_crew = current_messages(truck.system).filter(carrier=truck, sender=Message.Sender.CREW)
    return next((message for message in from_crew.reverse() if str(message.pk) in shown), None)


def _thread(messages: Iterable[Message]) -> list[ThreadEntry]:
    """The messages, newest first, with the copies of one sent to all trucks as one entry."""
    entries: dict[object, ThreadEntry] = {}
    for message in messages:
        key = message.pk if message.is_from_crew else (message.client_id, message.text)
        entries.setdefault(key, ThreadEntry([])).copies.append(message)
    return list(entries.values())[::-1]

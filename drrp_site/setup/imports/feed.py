"""The pages for the GBFS address. The server fetches it, so only an administrator may set it."""

from copy import copy
from urllib.parse import urlsplit

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from ingest.errors import FeedError
from ingest.models import Feed
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System
from stations.stale_forms import editing

from .forms import AddressForm


class FeedForm(AddressForm[Feed]):
    url = forms.URLField(
        label=_("Address of gbfs.json"),
        max_length=1000,
        assume_scheme="https",
        help_text=_("GBFS 1, 2 or 3. Stations come from it at once, and their stock all day."),
    )

    class Meta(AddressForm.Meta):
        model = Feed
        fields = ["url", "authorization", "forget_authorization", "enabled"]
        labels = {"enabled": _("Poll the feed for the stations' stock")}

    def clean(self) -> None:
        super().clean()
        if self.has_changed():
            self.instance.cache = {}


@for_roles(MANAGERS)
def feed(request: SystemRequest, system: System) -> HttpResponse:
    if request.POST and not request.user.is_superuser:
        raise PermissionDenied
    stored = Feed.objects.filter(system=system).first()
    with editing(request, stored):
        form = FeedForm(request.POST or None, instance=copy(stored) or Feed(system=system))
        saved = form.save() if form.is_valid() else None
    if saved:
        if saved.enabled:
            _poll(request, saved)
        else:
            messages.success(request, gettext("Saved. The feed is paused."))
        return redirect("feed", system.slug)
    host = stored and urlsplit(stored.url).hostname  # the rest of the address may hold a key
    context = {"system": system, "feed": stored, "host": host, "form": form}
    return render(request, "setup/feed.html", context)


@require_POST
@for_roles(MANAGERS)
def ask_feed(request: SystemRequest, system: System) -> HttpResponse:
    _poll(request, get_object_or_404(Feed, system=system))
    return redirect("feed", system.slug)


@require_POST
@for_roles(MANAGERS)
def delete_feed(request: SystemRequest, system: System) -> HttpResponse:
    if not request.user.is_superuser:
        raise PermissionDenied
    Feed.objects.filter(system=system).delete()
    system.stations.update(left_feed_at=None)  # nothing would bring them back
    messages.success(request, gettext("Removed the feed. Its stations and readings stay."))
    return redirect("feed", system.slug)


def _poll(request: SystemRequest, feed: Feed) -> None:
    from ingest.polling import poll_feed  # brings pandas, which other pages do without

    try:
        count = poll_feed(feed, force=True)
    except FeedError:
        messages.error(request, gettext("The feed could not be read. The cause is shown below."))
    else:
        text = ngettext(
            "The feed answered with %(count)d new reading.",
            "The feed answered with %(count)d new readings.",
            count,
        )
        messages.success(request, text % {"count": count})

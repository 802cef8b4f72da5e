"""The tags behind the site's frame and shared parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from django import template
from django.templatetags.static import static
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from planning.models import Stop
from planning.stop_tasks import instructions
from stations.access import MANAGERS, VIEWERS, memberships_of

register = template.Library()

SECTIONS = {
    "board": _("Board"),
    "runs": _("Runs"),
    "results": _("Results"),
    "studies": _("Studies"),
}
SETUP = {
    "setup": _("Getting started"),
    "imports": _("Imports and feed"),
    "station_list": _("Stations"),
    "carriers": _("Trucks and shifts"),
    "data_check": _("Data check"),
    "contract": _("Contract"),
    "system_settings": _("Settings"),
    "staff": _("Staff and tokens"),
    "webhooks": _("Webhooks"),
    "audit_log": _("Audit log"),
}


@dataclass
class Link:
    label: StrOrPromise
    url: str
    current: bool = False


@register.simple_tag
@cache
def icon(name: str) -> SafeString:
    """A symbol of icons.svg. It is decoration: the words beside it carry the meaning."""
    markup = '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>'
    return format_html(markup, static("drrp/icons.svg"), name)


@register.simple_tag
def work_of(stop: Stop) -> SafeString:
    """A stop's tasks, each with its icon."""
    parts = ((icon(each.icon), each.words) for each in instructions(stop))
    return format_html_join(" ", '<span class="work">{}{}</span>', parts)


@register.inclusion_tag("partials/topbar.html", takes_context=True)
def topbar(context: template.Context) -> dict[str, Any]:
    request = context.get("request")
    if request is None or not hasattr(request, "user") or not request.user.is_authenticated:
        return {}
    bar = {"user": request.user, "systems": [m.system for m in memberships_of(request.user)]}
    membership = getattr(request, "membership", None)
    if membership is None:
        return bar
    sections = _links(SECTIONS, membership.system.slug) if membership.role in VIEWERS else []
    setup = _links(SETUP, membership.system.slug) if membership.role in MANAGERS else []
    within = [link for link in sections + setup if request.path.startswith(link.url)]
    if within:
        max(within, key=lambda link: len(link.url)).current = True
    return bar | {
        "membership": membership,
        "sections": sections,
        "setup": setup,
        "in_setup": any(link.current for link in setup),
    }


def _links(labels: Mapping[str, StrOrPromise], slug: str) -> list[Link]:
    return [Link(label, reverse(name, args=[slug])) for name, label in labels.items()]

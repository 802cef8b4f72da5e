"""The tags behind the site's frame and shared parts."""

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
from stations.models import Role

register = template.Library()

Entry = tuple[str, StrOrPromise, frozenset[Role]]

SECTIONS: tuple[Entry, ...] = (
    ("board", _("Board"), VIEWERS),
    ("runs", _("Runs"), VIEWERS),
    ("results", _("Results"), VIEWERS),
    ("studies", _("Studies"), VIEWERS),
)
SETUP: tuple[Entry, ...] = (
    ("setup", _("Getting started"), MANAGERS),
    ("imports", _("Imports and feed"), MANAGERS),
    ("station_list", _("Stations"), MANAGERS),
    ("carriers", _("Trucks and shifts"), MANAGERS),
    ("data_check", _("Data check"), MANAGERS),
    ("contract", _("Contract"), MANAGERS),
    ("system_settings", _("Settings"), MANAGERS),
    ("staff", _("Staff and tokens"), MANAGERS),
    ("audit_log", _("Audit log"), MANAGERS),
)


@dataclass
class Link:
    label: StrOrPromise
    url: str
    current: bool = False


@register.simple_tag
@cache
def icon(name: str) -> SafeString:
    """A symbol of icons.svg. It is decoration: the words beside it carry the meaning."""
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>',
        static("drrp/icons.svg"),
        name,
    )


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
    sections, setup = (
        _links(entries, membership.system.slug, membership.role) for entries in (SECTIONS, SETUP)
    )
    within = [link for link in sections + setup if request.path.startswith(link.url)]
    if within:
        max(within, key=lambda link: len(link.url)).current = True
    return bar | {
        "membership": membership,
        "sections": sections,
        "setup": setup,
        "in_setup": any(link.current for link in setup),
    }


def _links(entries: tuple[Entry, ...], slug: str, role: str) -> list[Link]:
    return [
        Link(label, reverse(name, args=[slug])) for name, label, roles in entries if role in roles
    ]

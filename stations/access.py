"""Who may see and do what in a system."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django_htmx.middleware import HtmxDetails

from . import units
from .models import Membership, Role, System
from .sql import prepared

# A driver stands apart: that role reaches one truck's route and nothing else.
MANAGERS = frozenset({Role.MANAGER})
DISPATCHERS = MANAGERS | {Role.DISPATCHER}
VIEWERS = DISPATCHERS | {Role.VIEWER}
EVERYONE = VIEWERS | {Role.DRIVER}

View = Callable[..., HttpResponseBase]


class SystemRequest(HttpRequest):
    """A request that has passed `for_roles`."""

    user: User
    membership: Membership
    htmx: HtmxDetails


def systems_of(user: User | AnonymousUser, roles: frozenset[Role] = EVERYONE) -> QuerySet[System]:
    if isinstance(user, AnonymousUser):
        return System.objects.none()
    if user.is_superuser:
        return System.objects.all()
    return System.objects.filter(memberships__user=user, memberships__role__in=roles)


def memberships_of(user: User, slug: str | None = None) -> list[Membership]:
    """A user's memberships. A superuser manages every system, through ones that are never saved."""
    if user.is_superuser:
        systems = System.objects.all() if slug is None else System.objects.filter(slug=slug)
        return [Membership(system=system, user=user, role=Role.MANAGER) for system in systems]
    return [each for each in _memberships(user.pk) if slug in (None, each.system.slug)]


def membership_of(user: User, slug: str) -> Membership | None:
    return next(iter(memberships_of(user, slug)), None)


@prepared
def _memberships(user: int) -> QuerySet[Membership]:
    memberships = Membership.objects.filter(user=user).select_related("system", "carrier")
    return memberships.order_by("system__name")


def for_roles(roles: frozenset[Role]) -> Callable[[View], View]:
    """Turn a page's `slug` into its system, check the role, and use its time zone and units."""

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: SystemRequest, slug: str, **kwargs: Any) -> HttpResponseBase:
            membership = membership_of(request.user, slug)
            if membership is None:
                raise Http404  # outsiders do not learn that the system exists
            if membership.role not in roles:
                raise PermissionDenied
            request.membership = membership
            with units.override(membership.system.units):
                return view(request, membership.system, **kwargs)

        return guarded

    return guard

"""Who has a login, in what role. People choose their own passwords, through a link."""

from django.contrib import messages
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from stations.access import MANAGERS, SystemRequest, for_roles, systems_of
from stations.models import Carrier, Membership, System

from .forms import InvitationForm, RoleForm


@transaction.atomic
def add_member(
    system: System, *, username: str, email: str, role: str, carrier: Carrier | None
) -> tuple[Membership, bool]:
    """Also says whether the login is new."""
    defaults = {"email": email, "password": make_password(None)}
    user, is_new = User.objects.get_or_create(username=username, defaults=defaults)
    return Membership.objects.create(system=system, user=user, role=role, carrier=carrier), is_new


def may_reset_password(manager: User, user: User) -> bool:
    """Only where the login opens nothing that the manager cannot open already."""
    if manager.is_superuser:
        return True
    elsewhere = user.memberships.exclude(system__in=systems_of(manager, MANAGERS))
    return not (user.is_superuser or user.is_staff or elsewhere.exists())


@never_cache
@for_roles(MANAGERS)
def staff(request: SystemRequest, system: System) -> HttpResponse:
    form = InvitationForm(request.POST or None, system=system, manager=request.user)
    if form.is_valid():
        member, is_new = add_member(system, **form.cleaned_data)
        if is_new:
            return _show_password_link(request, member)
        messages.success(request, _("Added %(name)s.") % {"name": member.user})
        return redirect("staff", system.slug)
    members = system.memberships.select_related("user", "carrier").order_by("user__username")
    return render(request, "setup/staff.html", {"system": system, "members": members, "form": form})


@for_roles(MANAGERS)
def edit_member(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    initial = {"role": member.role, "carrier": member.carrier}
    form = RoleForm(request.POST or None, system=system, initial=initial)
    if form.is_valid():
        system.memberships.filter(pk=pk).update(**form.cleaned_data)
        messages.success(request, _("Saved %(name)s.") % {"name": member.user})
        return redirect("staff", system.slug)
    context = {
        "system": system,
        "member": member,
        "form": form,
        "may_reset": may_reset_password(request.user, member.user),
    }
    return render(request, "setup/member.html", context)


@require_POST
@for_roles(MANAGERS)
def remove_member(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    member.delete()
    messages.success(request, _("%(name)s can no longer open this system.") % {"name": member.user})
    return redirect("staff", system.slug)


@never_cache
@require_POST
@for_roles(MANAGERS)
def password_link(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    if not may_reset_password(request.user, member.user):
        raise PermissionDenied
    return _show_password_link(request, member)


def _colleague(request: SystemRequest, system: System, pk: int) -> Membership:
    """Nobody changes their own role, so a system never loses its last manager."""
    return get_object_or_404(system.memberships.exclude(user=request.user), pk=pk)


def _show_password_link(request: SystemRequest, member: Membership) -> HttpResponse:
    user = member.user
    keys = [urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)]
    link = request.build_absolute_uri(reverse("password_reset_confirm", args=keys))
    context = {"system": member.system, "member": member, "link": link}
    return render(request, "setup/password_link.html", context)

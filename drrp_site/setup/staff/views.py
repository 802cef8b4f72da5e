"""The pages for staff and their roles. People choose their own passwords, through a link."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from drrp_site.accounts import links
from drrp_site.accounts.passwords import may_use_password
from stations import staff as service
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import Membership, System
from stations.stale_forms import editing

from .forms import InvitationForm, MemberForm


@never_cache
@for_roles(MANAGERS)
def staff(request: SystemRequest, system: System) -> HttpResponse:
    form = InvitationForm(request.POST or None, system=system, manager=request.user)
    if form.is_valid():
        member, is_new = service.add_member(system, **form.cleaned_data)
        if is_new and may_use_password(member.user):
            return _show_password_link(request, member)
        messages.success(request, _("Added %(name)s.") % {"name": member.user})
        return redirect("staff", system.slug)
    members = system.memberships.select_related("user", "carrier").order_by("user__username")
    return render(request, "setup/staff.html", {"system": system, "members": members, "form": form})


@for_roles(MANAGERS)
def edit_member(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    with editing(request, member):
        form = MemberForm(request.POST or None, member=member)
        if form.is_valid():
            try:
                service.change_role(member, **form.cleaned_data)
            except ValidationError as refusal:
                form.add_error(None, refusal)
            else:
                messages.success(request, _("Saved %(name)s.") % {"name": member.user})
                return redirect("staff", system.slug)
    context = {
        "system": system,
        "member": member,
        "form": form,
        "may_reset": may_use_password(member.user)
        and links.may_set_password(request.user, member.user),
        "tokens": service.tokens_made_by(member),
    }
    return render(request, "setup/member.html", context)


@require_POST
@for_roles(MANAGERS)
def remove_member(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    try:
        service.remove_member(member, revoke_tokens="revoke_tokens" in request.POST)
    except ValidationError as refusal:
        messages.error(request, refusal.messages[0])
        return redirect("edit_member", system.slug, pk)
    messages.success(request, _("%(name)s can no longer open this system.") % {"name": member.user})
    if service.tokens_made_by(member).exists():
        messages.warning(request, _("The tokens that they made still work."))
    return redirect("staff", system.slug)


@never_cache
@require_POST
@for_roles(MANAGERS)
def password_link(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    member = _colleague(request, system, pk)
    if not links.may_set_password(request.user, member.user):
        raise PermissionDenied
    return _show_password_link(request, member)


def _colleague(request: SystemRequest, system: System, pk: int) -> Membership:
    """The member of that id, unless it is the visitor: these pages are for changing others."""
    return get_object_or_404(system.memberships.exclude(user=request.user), pk=pk)


def _show_password_link(request: SystemRequest, member: Membership) -> HttpResponse:
    link = request.build_absolute_uri(links.password_link(member.user, maker=request.user))
    context = {"system": member.system, "member": member, "link": link}
    return render(request, "setup/password_link.html", context)

from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import Role, System, Token
from stations.tokens import create_token, revoke_token

from .forms import TokenForm


@never_cache
@for_roles(MANAGERS)
def tokens(request: SystemRequest, system: System) -> HttpResponse:
    form = TokenForm(request.POST or None, system=system, initial={"role": Role.VIEWER})
    if form.is_valid():
        token, secret = create_token(system, user=request.user, **form.cleaned_data)
        context = {"system": system, "token": token, "secret": secret}
        return render(request, "setup/token.html", context)
    issued = Token.objects.filter(system=system).select_related("carrier", "created_by")
    manages = Q(is_superuser=True) | Q(memberships__system=system, memberships__role=Role.MANAGER)
    managers = User.objects.filter(manages, is_active=True)
    context = {"system": system, "tokens": issued, "managers": managers, "form": form}
    return render(request, "setup/tokens.html", context)


@require_POST
@for_roles(MANAGERS)
def revoke(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    token = get_object_or_404(Token, system=system, pk=pk)
    revoke_token(token)
    messages.success(request, _("Revoked %(name)s.") % {"name": token})
    return redirect("tokens", system.slug)

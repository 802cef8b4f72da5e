"""Logging in through an OpenID Connect provider, by the authorization code flow with PKCE.

The provider says who somebody is. It grants nothing: logins and roles are made by managers.
"""

import logging
from typing import Any
from urllib.parse import urljoin

from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import User
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from stations.actors import Actor, Via, acting
from stations.models import AuditEntry, Identity
from stations.models.audit import log_for_login

from .claims import Claims, UnconfirmedAddress, confirmed_address, scope, subjects
from .passwords import THROUGH_PROVIDER

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
NEXT_PAGE = "page_after_login"


class LoginRefused(Exception):
    """The person may not log in. The message is written for them."""


@login_not_required
@never_cache
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    provider = _provider()
    wanted = request.GET.get("next", "")
    is_ours = url_has_allowed_host_and_scheme(wanted, request.get_host(), request.is_secure())
    request.session[NEXT_PAGE] = wanted if is_ours else settings.LOGIN_REDIRECT_URL
    back = urljoin(settings.DRRP_URL or request.build_absolute_uri("/"), reverse("oidc_callback"))
    try:
        return provider.authorize_redirect(request, back)
    except _provider_faults() as error:
        return _failed(request, provider, error, status=502)


@login_not_required
@never_cache
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    provider = _provider()
    try:
        user = _user_for(provider, _verified_token(provider, request))
    except _provider_faults() as error:
        return _failed(request, provider, error, status=400)
    except LoginRefused as refusal:
        return render(request, "registration/refused.html", {"reason": refusal}, status=403)
    page = request.session.pop(NEXT_PAGE, settings.LOGIN_REDIRECT_URL)
    login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session[THROUGH_PROVIDER] = True
    return HttpResponseRedirect(page)


def _provider() -> Any:
    """The provider's client. It is made for each request, so that its keys are never stale."""
    if not settings.DRRP_OIDC_ISSUER:
        raise Http404
    from authlib.integrations.django_client import OAuth  # slow to load, and seldom needed

    return OAuth().register(
        "provider",
        client_id=settings.DRRP_OIDC_CLIENT_ID,
        client_secret=settings.DRRP_OIDC_CLIENT_SECRET,
        server_metadata_url=f"{settings.DRRP_OIDC_ISSUER}/.well-known/openid-configuration",
        client_kwargs={
            "scope": scope(),
            "code_challenge_method": "S256",
            "default_timeout": TIMEOUT_SECONDS,
        },
    )


def _provider_faults() -> tuple[type[Exception], ...]:
    """The errors that Authlib raises when the provider fails, or its answer lacks a part."""
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError

    return AuthlibBaseError, JoseError, OSError, KeyError, RuntimeError, TypeError, ValueError


def _verified_token(provider: Any, request: HttpRequest) -> dict[str, Any]:
    issuer = settings.DRRP_OIDC_ISSUER
    expected = {
        "iss": {"essential": True, "values": [issuer, f"{issuer}/"]},
        "aud": {"essential": True, "value": settings.DRRP_OIDC_CLIENT_ID},
    }
    token = provider.authorize_access_token(request, claims_options=expected)
    if "id_token" not in token:
        raise ValueError("The provider sent no ID token.")
    return dict(token)


def _user_for(provider: Any, token: dict[str, Any]) -> User:
    """The token's user, found by e-mail address the first time and by the provider's id later."""
    ids = subjects(token["userinfo"])  # Authlib's name for the ID token's claims
    identities = Identity.objects.filter(issuer=settings.DRRP_OIDC_ISSUER, subject__in=ids)
    identity = min(identities, key=lambda each: ids.index(each.subject), default=None)
    address = "" if identity else _address(provider, token)  # may wait for the provider
    with transaction.atomic():
        identity = identity or Identity(
            issuer=settings.DRRP_OIDC_ISSUER, user=_user_with_address(address)
        )
        if not identity.user.is_active:
            raise LoginRefused(_("Your login has been switched off. Ask an administrator."))
        if identity.subject != ids[0]:
            change = ("Id at the provider", identity.subject, ids[0])
            identity.subject = ids[0]
            identity.save()
            with acting(lambda: Actor(identity.user.get_username(), Via.SITE)):
                log_for_login(identity.user, AuditEntry.Action.CHANGED, [change])
    return identity.user


def _address(provider: Any, token: dict[str, Any]) -> str:
    def userinfo() -> Claims:
        is_offered = "userinfo_endpoint" in provider.server_metadata
        return dict(provider.userinfo(token=token)) if is_offered else {}

    try:
        return confirmed_address(token["userinfo"], userinfo)
    except UnconfirmedAddress as cause:
        logger.warning("A login through %s was refused. %s", settings.DRRP_OIDC_ISSUER, cause)
        raise LoginRefused(
            _("The provider has not confirmed your e-mail address. Ask an administrator.")
        ) from None


def _user_with_address(address: str) -> User:
    users = User.objects.filter(email__iexact=address, is_active=True)
    if len(users) != 1:
        reason = _("Several logins have the address %(address)s. Ask an administrator.")
        if not users:
            reason = _("No login has the address %(address)s. Ask a manager to add you with it.")
        raise LoginRefused(reason % {"address": address})
    if users[0].identities.filter(issuer=settings.DRRP_OIDC_ISSUER).exists():
        reason = _("The login with this address belongs to another account. Ask an administrator.")
        raise LoginRefused(reason)
    return users[0]


def _failed(request: HttpRequest, provider: Any, error: Exception, status: int) -> HttpResponse:
    issuer = settings.DRRP_OIDC_ISSUER
    logger.warning("A login through %s failed: %r", issuer, error)
    if (own_name := str(provider.server_metadata.get("issuer", issuer)).rstrip("/")) != issuer:
        logger.warning("Set DRRP_OIDC_ISSUER to the name that the provider uses: %s", own_name)
    reason = _("The provider did not log you in. Try again, or tell an administrator.")
    return render(request, "registration/refused.html", {"reason": reason}, status=status)

"""Who may log in with a password, and so without the provider's second factor."""

from typing import Any

from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.forms import AuthenticationForm
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from stations.access import EVERYONE, systems_of
from stations.actors import Respond
from stations.models import Role

THROUGH_PROVIDER = "logged_in_through_provider"  # a key of the session


def roles_with_passwords() -> frozenset[Role]:
    roles = {"everyone": EVERYONE, "drivers": frozenset({Role.DRIVER}), "nobody": frozenset()}
    return roles[settings.DRRP_PASSWORD_LOGIN]


def may_use_password(user: Any) -> bool:
    """Whether each of the user's roles allows logging in with a password."""
    if roles_with_passwords() == EVERYONE:
        return True
    has_another = user.is_superuser or systems_of(user, EVERYONE - roles_with_passwords()).exists()
    return bool(roles_with_passwords()) and not has_another


class LoginForm(AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if not may_use_password(user):
            message = _("Your password does not open this site. Log in with %(provider)s.")
            raise ValidationError(message % {"provider": settings.DRRP_OIDC_NAME})


def middleware(respond: Respond) -> Respond:
    """Ends a session that a password opened before the setting, or the person's role, changed."""

    def checked(request: HttpRequest) -> HttpResponseBase:
        if settings.DRRP_PASSWORD_LOGIN != "everyone" and request.user.is_authenticated:
            has_right = request.session.get(THROUGH_PROVIDER) or may_use_password(request.user)
            if not has_right:
                logout(request)
        return respond(request)

    return checked

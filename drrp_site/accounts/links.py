"""Links with which to choose a password: sent by mail, or made by a manager for a colleague.

A link ends when it is used, after three days, and when the login's roles change. A manager's also
ends when that manager could not make it again.
"""

from typing import Any

from django.contrib.auth.models import User
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from stations.access import MANAGERS, systems_of
from stations.models import AuditEntry
from stations.models.audit import log_for_login

AFTER_MAKER = "_"  # Django's own tokens hold only letters, digits and a hyphen


def may_set_password(manager: User, user: User) -> bool:
    """Whether a manager may set a user's password: only if it opens nothing new to the manager."""
    if not manager.is_active:
        return False
    if manager.is_superuser:
        return True
    systems = set(systems_of(user))
    is_administrator = user.is_superuser or user.is_staff
    return bool(systems) and not is_administrator and systems <= set(systems_of(manager, MANAGERS))


def password_link(user: User, maker: User) -> str:
    log_for_login(user, AuditEntry.Action.LINK_MADE)
    token = f"{maker.pk}{AFTER_MAKER}{LinkTokens(maker).make_token(user)}"
    key = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("password_reset_confirm", args=[key, token])


class LinkTokens(PasswordResetTokenGenerator):
    def __init__(self, maker: User | None = None) -> None:
        super().__init__()
        self._maker = maker

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        roles = list(user.memberships.order_by("pk").values_list("pk", "role", "carrier"))
        bound_to = (roles, user.is_superuser, self._maker and self._maker.pk)
        return f"{super()._make_hash_value(user, timestamp)}{bound_to}"


class AnyLinkTokens(LinkTokens):
    """Makes the tokens that go by mail, and checks those of both kinds."""

    def check_token(self, user: Any, token: str | None) -> bool:
        maker_id, has_maker, signed = (token or "").rpartition(AFTER_MAKER)
        if not has_maker:
            return super().check_token(user, token)
        is_id = maker_id.isdecimal() and len(maker_id) < 19
        maker = User.objects.filter(pk=int(maker_id)).first() if is_id else None
        if maker is None or user is None:
            return False
        return may_set_password(maker, user) and LinkTokens(maker).check_token(user, signed)

"""Tokens for drivers' apps and other programs."""

import datetime as dt
import hashlib
import secrets

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from .models import Carrier, System, Token
from .sql import prepared

PREFIX_LENGTH = 13  # enough of a secret to tell tokens apart
# Use is noted this coarsely so that polling does not turn every read into a write.
USE_NOTED_EVERY = dt.timedelta(minutes=10)


def create_token(
    system: System,
    *,
    role: str,
    carrier: Carrier | None = None,
    name: str = "",
    user: User | None = None,
) -> tuple[Token, str]:
    """Store a token made by `user`, and return it with its secret. Raises ValidationError."""
    token = Token(system=system, role=role, carrier=carrier, name=name, created_by=user)
    return token, issue(token)


def issue(token: Token) -> str:
    """Give a token a new secret, and store it."""
    if token.carrier and token.carrier.system_id != token.system_id:
        raise ValidationError({"carrier": _("Choose a truck of the token's own system.")})
    secret = f"drrp_{secrets.token_hex(24)}"
    token.prefix, token.digest = secret[:PREFIX_LENGTH], _digest(secret)
    token.full_clean()
    token.save()
    return secret


def revoke_token(token: Token) -> None:
    if token.revoked_at is None:
        token.revoked_at = timezone.now()
        token.save(update_fields=["revoked_at"])


def use_token(secret: str) -> Token | None:
    """The token in force that has this secret, with its use noted."""
    token = next(iter(_in_force(_digest(secret))), None)
    now = timezone.now()
    if token and (token.last_used_at is None or now - token.last_used_at > USE_NOTED_EVERY):
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


@prepared
def _in_force(digest: str) -> QuerySet[Token]:
    return Token.objects.filter(digest=digest, revoked_at=None).select_related("system", "carrier")


def _digest(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow password hash would only slow each request.
    return hashlib.sha256(secret.encode()).hexdigest()

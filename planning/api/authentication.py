"""The API knows a program by its token, and a person by a session."""

from typing import Any

from django.contrib.auth.models import AnonymousUser
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from stations.models import Token
from stations.tokens import use_token


class TokenHolder(AnonymousUser):
    """The user of a request that a program makes. Its token is `request.auth`."""

    @property
    def is_authenticated(self) -> bool:  # type: ignore[override]
        return True


class BearerAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[TokenHolder, Token]:
        token = use_token(key)
        if token is None:
            raise AuthenticationFailed("The token is unknown or revoked. Ask a manager for one.")
        return TokenHolder(), token


class CallerThrottle(SimpleRateThrottle):
    """Counts each token and each user apart, since a whole fleet may share one address."""

    scope = "caller"

    def get_cache_key(self, request: Request, view: Any) -> str:
        caller = f"token-{request.auth.pk}" if request.auth else f"user-{request.user.pk}"
        return f"api-throttle-{caller}"

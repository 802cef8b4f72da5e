"""What an OpenID Connect provider's claims say about a person: their id, and their address."""

from collections.abc import Callable
from typing import Any

from django.conf import settings

Claims = dict[str, Any]

# Entra ID has only the second: whether the owner of the address's domain has been verified.
MARKS = ("email_verified", "xms_edov")


class UnconfirmedAddress(Exception):
    """The provider does not vouch for an address. The message is for the administrator."""


def scope() -> str:
    # Entra ID's `oid` needs `profile`, which other providers may not allow this client.
    is_entra = settings.DRRP_OIDC_ISSUER.endswith("/v2.0")
    return "openid email profile" if is_entra else "openid email"


def subjects(claims: Claims) -> list[str]:
    """The ids by which the person may be known, the most lasting first."""
    # Entra ID gives each app registration another `sub`, but the same `oid`.
    lasting = [f"{claims['tid']}/{claims['oid']}"] if _is_from_entra(claims) else []
    return [*lasting, str(claims["sub"])]


def confirmed_address(claims: Claims, userinfo: Callable[[], Claims]) -> str:
    """The e-mail address that the provider vouches for. Raises UnconfirmedAddress."""
    address, marks = claims.get("email"), _marks(claims)
    # Okta keeps the mark out of the ID token. Entra ID's userinfo says less than its token.
    if not (address and marks) and not _is_from_entra(claims) and (more := userinfo()):
        if more.get("sub") != claims["sub"]:
            raise UnconfirmedAddress("Its userinfo is not about the person in its ID token.")
        if _marks(more) or not address:  # a mark holds for the address that it comes with
            address, marks = more.get("email") or address, marks + _marks(more)
    if not address:
        raise UnconfirmedAddress("It sent no address. Give the person one there.")
    if not all(marks):
        raise UnconfirmedAddress(f"It marks {address!r} as unverified. Have it verified there.")
    if not (marks or settings.DRRP_OIDC_TRUST_EMAIL):
        raise UnconfirmedAddress(
            f"It does not say whether {address!r} is verified. Have it send email_verified, or in "
            "Entra ID xms_edov. If nobody can choose their address, set DRRP_OIDC_TRUST_EMAIL."
        )
    return str(address)


def _marks(claims: Claims) -> list[bool]:
    return [str(claims[name]).lower() in ("true", "1") for name in MARKS if name in claims]


def _is_from_entra(claims: Claims) -> bool:
    """Whether the issuer names a tenant, as Entra ID's does. Elsewhere an `oid` may be shared."""
    tenant = claims.get("tid")
    return bool(tenant and claims.get("oid")) and tenant in claims["iss"].split("/")

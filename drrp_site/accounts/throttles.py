"""Who is asking, and how often they may ask for a new password."""

import hashlib
from typing import Any

from django.http import HttpRequest
from rest_framework.throttling import BaseThrottle, SimpleRateThrottle


def client_address(request: HttpRequest) -> str:
    """Believes X-Forwarded-For only as far back as DRRP_PROXIES says."""
    return BaseThrottle().get_ident(request)  # type: ignore[arg-type]


class ResetThrottle(SimpleRateThrottle):
    """Keeps the reset form from flooding one mailbox."""

    rate = "5/hour"

    def get_cache_key(self, request: Any, view: Any) -> str:
        mailbox = request.POST.get("email", "").strip().casefold()
        return f"password-reset-{hashlib.sha256(mailbox.encode()).hexdigest()}"

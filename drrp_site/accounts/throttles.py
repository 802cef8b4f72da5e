"""Finds a visitor's address, and limits how often a new password can be asked for."""

import hashlib
from typing import Any

from django.http import HttpRequest
from rest_framework.throttling import BaseThrottle, SimpleRateThrottle


def client_address(request: HttpRequest) -> str:
    """The visitor's IP address. X-Forwarded-For is believed as far back as DRRP_PROXIES says."""
    return BaseThrottle().get_ident(request)  # type: ignore[arg-type]


class ResetThrottle(SimpleRateThrottle):
    """Keeps the reset form from flooding one mailbox."""

    rate = "5/hour"

    def get_cache_key(self, request: Any, view: Any) -> str:
        mailbox = request.POST.get("email", "").strip().casefold()
        return f"password-reset-{hashlib.sha256(mailbox.encode()).hexdigest()}"

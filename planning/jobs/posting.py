"""Posts one signed message, within a bound of time whatever the receiver does.

Redirects are not followed, so only the address that an administrator set is ever reached. Of the
answer only the status and Retry-After are read, so the log cannot show what an inner service holds.
"""

import datetime as dt
import socket
import ssl
import time
import urllib.request
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from typing import Any, NamedTuple
from urllib.error import URLError
from urllib.parse import quote

from django.conf import settings
from django.utils import timezone
from standardwebhooks import Webhook as Signer

from planning.engine.support.background import in_background
from planning.models import Delivery, Webhook
from planning.models.webhooks import Attempt
from stations.http import retry_after

OVERLOADED = (429, 502, 503, 504)


class Answer(NamedTuple):
    attempt: Attempt
    pause: float = 0  # the seconds that its Retry-After asks for

    @property
    def is_outage(self) -> bool:
        """Whether the receiver is down or overloaded, rather than refusing this one message."""
        return self.attempt.status is None or self.attempt.status in OVERLOADED


def post(webhook: Webhook, delivery: Delivery) -> Answer:
    at, started = timezone.now(), time.monotonic()
    status, pause = None, 0.0
    try:
        status, pause = _Exchange(webhook.url, _headers(webhook, delivery), delivery.body).answer()
        error = _refusal(status)
    except (OSError, HTTPException, ValueError) as fault:
        error = _fault(fault.reason if isinstance(fault, URLError) else fault)
    return Answer(Attempt(at, time.monotonic() - started, status, error), pause)


def _headers(webhook: Webhook, delivery: Delivery) -> dict[str, str]:
    now = dt.datetime.now(dt.UTC)
    signers = map(Signer, [webhook.secret, *webhook.valid_former_secrets])
    return {
        "User-Agent": "drrp",
        "Content-Type": "application/json",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            s.sign(delivery.message_id, now, delivery.body) for s in signers
        ),
    } | ({"Authorization": webhook.authorization} if webhook.authorization else {})


class _Exchange(urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
    """One request, whose connection is cut at the deadline.

    A socket's time-out starts afresh with each byte, and does not cover looking up a name.
    """

    def __init__(self, url: str, headers: dict[str, str], body: str) -> None:
        super().__init__()
        self._connection: HTTPConnection | None = None
        self._is_abandoned = False
        content = body.encode()
        self._request = urllib.request.Request(
            quote(url, safe="%/:?&=#+,;@[]!$'()*"),
            self._unless_abandoned(content),
            headers | {"Content-Length": str(len(content))},
        )

    def answer(self) -> tuple[int, float]:
        """The status, and the seconds that the receiver asks to be left alone."""
        try:
            return in_background(self._ask).result(settings.DRRP_WEBHOOK_SECONDS)
        except TimeoutError:
            self._is_abandoned = True
            if line := self._connection and self._connection.sock:
                with suppress(OSError):
                    line.shutdown(socket.SHUT_RDWR)
            raise

    def _ask(self) -> tuple[int, float]:
        opener = urllib.request.OpenerDirector()  # which, left bare, follows no redirect
        opener.add_handler(urllib.request.ProxyHandler())
        opener.add_handler(self)
        with opener.open(self._request, timeout=settings.DRRP_WEBHOOK_SECONDS) as response:
            return response.status, retry_after(response.headers["Retry-After"] or "") or 0

    def do_open(self, http_class: Any, req: urllib.request.Request, **options: Any) -> Any:
        def connect(*args: Any, **kwargs: Any) -> Any:
            self._connection = http_class(*args, **kwargs)
            return self._connection

        return super().do_open(connect, req, **options)

    def _unless_abandoned(self, content: bytes) -> Iterator[bytes]:
        if self._is_abandoned:  # the connection came about too late, and a retry may be under way
            raise TimeoutError
        yield content


def _refusal(status: int) -> str:
    """Why an answer with this status is a failure, with the remedy; empty for a success."""
    if 200 <= status < 300:
        return ""
    if 300 <= status < 400:
        return "It redirects, which is not followed. Set the final address."
    if status == HTTPStatus.GONE:
        return "It wants no more messages."
    if status in OVERLOADED:
        return "It is down or overloaded."
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return "It refused the message. Check its secret, its clock and the Authorization header."
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
        return "It takes no messages there. Check the address."
    return "It did not accept the message. See the receiver's own log."


def _fault(cause: object) -> str:
    """Why there was no answer. An error's own text may quote the address or the receiver."""
    match cause:
        case TimeoutError():
            return f"It did not answer within {settings.DRRP_WEBHOOK_SECONDS:g} s."
        case ssl.SSLError():
            return "Its certificate or encryption is not accepted. Tell whoever runs it."
        case socket.gaierror():
            return "Its name was not found. Check the address, and the worker's network."
        case ConnectionRefusedError():
            return "It refused the connection. It may be down, or on another port."
        case OSError():
            return "It could not be reached, or the connection was cut."
    return "It did not answer in HTTP. Check the address."

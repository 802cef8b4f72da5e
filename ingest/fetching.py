"""Download from a feed or a router, within bounds of time and size whatever the server does."""

import gzip
import io
import ipaddress
import socket
import ssl
import threading
import time
import urllib.request
import zlib
from concurrent.futures import Future
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urljoin, urlsplit

from ingest.errors import FeedError, FeedUnavailable
from ingest.readers import limits
from stations.http import retry_after

SECONDS_PER_FILE = 15.0
MOST_BYTES = 20 * limits.MB
MOST_REDIRECTS = 5
MOST_WAITS = 2
USUAL_PAUSE = 120.0  # after a rate limit that does not say how long it lasts
REDIRECTS = (301, 302, 303, 307, 308)
# The headers that name a file's version, each with the one that asks for any other version.
VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class Download(NamedTuple):
    body: bytes
    conditions: dict[str, str]  # the headers with which to ask whether it has changed


@dataclass(frozen=True)
class Fetcher:
    """Downloads files. `home` is the address that an administrator set; others are not trusted."""

    home: str
    authorization: str = ""
    patience: float = 0  # the longest pause that is waited for, if the server asks for one

    def get(self, url: str) -> bytes:
        return self.get_if_changed(url, None).body

    def get_if_changed(self, url: str, known: Download | None) -> Download:
        """The server's answer, or `known` itself if the server says that it still holds."""
        for _ in range(MOST_WAITS):
            try:
                return self._get_once(url, known)
            except FeedUnavailable as error:
                if not 0 < error.pause <= self.patience:
                    raise
                time.sleep(error.pause)
        return self._get_once(url, known)

    def _get_once(self, url: str, known: Download | None) -> Download:
        # A socket's time-out starts afresh with each byte, and does not cover looking up a name.
        result: Future[Download] = Future()
        threading.Thread(target=self._download, args=(url, known, result), daemon=True).start()
        try:
            return result.result(SECONDS_PER_FILE)
        except TimeoutError:
            raise FeedError(
                f"{shown(url)} did not answer within {SECONDS_PER_FILE:g} s. Its server may be "
                "overloaded or out of reach. Try again later."
            ) from None
        except (OSError, HTTPException, ValueError, EOFError, zlib.error) as error:
            cause = error.reason if isinstance(error, URLError) else error
            reason = cause if isinstance(error, URLError) else type(error).__name__
            raise FeedError(
                f"{shown(url)} could not be fetched ({reason}). {_remedy(cause)}"
            ) from None

    def _download(self, url: str, known: Download | None, result: Future[Download]) -> None:
        try:
            result.set_result(self._follow(url, known, time.monotonic() + SECONDS_PER_FILE))
        except Exception as error:
            result.set_exception(error)

    def _follow(self, url: str, known: Download | None, deadline: float) -> Download:
        opener = urllib.request.build_opener(_NoRedirects)
        for _ in range(MOST_REDIRECTS + 1):
            request = self._request(url, known.conditions if known else {})
            try:
                with opener.open(request, timeout=SECONDS_PER_FILE) as response:
                    return Download(
                        _unpacked(url, response, deadline), _conditions(response.headers)
                    )
            except HTTPError as error:
                with error:
                    if known and error.code == HTTPStatus.NOT_MODIFIED:
                        return known
                    if error.code not in REDIRECTS or not error.headers["Location"]:
                        refusal = _refusal(url, error)
                        refusal.status = error.code
                        if error.code == HTTPStatus.BAD_REQUEST:
                            refusal.body = _unpacked(url, error, deadline)
                        raise refusal from None
                url = urljoin(url, error.headers["Location"])
        raise FeedError(f"{shown(url)} redirects more than {MOST_REDIRECTS} times.")

    def _request(self, url: str, conditions: dict[str, str]) -> urllib.request.Request:
        parts, home = urlsplit(url), urlsplit(self.home)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise FeedError(f"“{shown(url)}” is not an HTTP or HTTPS address, so it is not read.")
        if parts.hostname != home.hostname and is_private(url) and not is_private(self.home):
            raise FeedError(
                f"The server points into a private network ({shown(url)}). It is not read."
            )
        headers = {"User-Agent": "drrp", "Accept": "application/json", "Accept-Encoding": "gzip"}
        headers |= conditions
        same_server = parts.netloc == home.netloc and parts.scheme in (home.scheme, "https")
        if self.authorization and same_server:
            headers["Authorization"] = self.authorization
        return urllib.request.Request(quote(url, safe="%/:?&=#+,;@[]!$'()*"), headers=headers)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Leaves redirects to `Fetcher`, which checks each address before following it."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


def _conditions(headers: Any) -> dict[str, str]:
    given = {condition: headers[validator] for validator, condition in VALIDATORS.items()}
    return {name: value for name, value in given.items() if value and value.isprintable()}


def _refusal(url: str, error: HTTPError) -> FeedError:
    said = f"{shown(url)} answered HTTP {error.code}."
    pause = retry_after(error.headers["Retry-After"] or "")
    if error.code == 429:
        pause = USUAL_PAUSE if pause is None else max(pause, 1)
        return FeedUnavailable(
            f"{said} Its rate limit is reached, so it is left alone for {pause:.0f} s. "
            "If this goes on, allow more seconds between polls.",
            pause,
        )
    if error.code >= 500:
        wait = f"It asks to be left alone for {pause:.0f} s." if pause else "Try again later."
        return FeedUnavailable(f"{said} Its server is down or overloaded. {wait}", pause or 0)
    wrong = "the authorisation" if error.code in (401, 403) else "the address"
    return FeedError(f"{said} Check {wrong}.")


def _remedy(cause: object) -> str:
    if isinstance(cause, ssl.SSLError):
        return "Its certificate or encryption is not accepted. Tell whoever runs it."
    if isinstance(cause, socket.gaierror):
        return "Check the server's name in the address, and this machine's network."
    if isinstance(cause, ValueError):
        return "Check the address."
    return "Its server may be down, or the connection was cut. Try again later."


def is_private(url: str) -> bool:
    try:
        found = socket.getaddrinfo(urlsplit(url).hostname, None)
    except socket.gaierror:  # behind a proxy, only the proxy can look it up
        return False
    return any(not ipaddress.ip_address(address[0]).is_global for *_, address in found)


def shown(url: str) -> str:
    """The address without its query string, which may hold an API key."""
    return url.partition("?")[0][:200]


def _unpacked(url: str, answer: Any, deadline: float) -> bytes:
    body = _read(url, answer, deadline)
    is_packed = body.startswith(b"\x1f\x8b")
    return _read(url, gzip.open(io.BytesIO(body)), deadline) if is_packed else body


def _read(url: str, stream: io.BufferedIOBase, deadline: float) -> bytes:
    body = bytearray()
    while part := stream.read1(limits.MB):
        body += part
        if len(body) > MOST_BYTES:
            raise FeedError(
                f"{shown(url)} is larger than the limit of {limits.in_words(MOST_BYTES)}. "
                "Check the address."
            )
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)

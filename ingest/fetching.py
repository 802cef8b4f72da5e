"""Download from a feed, a router or a source of files, within bounds of time and size."""

import gzip
import io
import ipaddress
import math
import socket
import ssl
import threading
import time
import urllib.request
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urljoin, urlsplit

from ingest.errors import FeedError, FeedUnavailable
from ingest.readers import limits
from stations.disk import is_disk_full
from stations.http import retry_after

SECONDS_PER_FILE = 15.0
SECONDS_PER_LARGE_FILE = 3600.0
SECONDS_OF_SILENCE = 120.0  # a server may make a large file only when it is asked
MOST_BYTES = 20 * limits.MB
MOST_REDIRECTS = 5
MOST_WAITS = 2
USUAL_PAUSE = 120.0  # after a rate limit that does not say how long it lasts
REDIRECTS = (301, 302, 303, 307, 308)
# The headers that name a file's version, each with the one that asks for any other version.
VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}

Result = TypeVar("Result")


class Download(NamedTuple):
    body: bytes
    conditions: dict[str, str]  # the headers with which to ask whether it has changed


def shown(url: str) -> str:
    """The address without its query string, which may hold an API key."""
    return url.partition("?")[0][:200]


@dataclass(frozen=True)
class Fetcher:
    """Downloads files. `home` is the address that an administrator set; others are not trusted."""

    home: str
    authorization: str = ""
    patience: float = 0  # the longest pause that is waited for, if the server asks for one
    header: str = "Authorization"  # which carries `authorization`
    named: Callable[[str], str] = shown  # how an error names an address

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

    def save(self, url: str, path: Path, most_bytes: int, on_part: Callable[[], None]) -> None:
        """Write a file of any size to disk, as it is sent. `on_part` may raise to stop it."""

        def download(deadline: float) -> None:
            headers = {"Accept": "*/*"}
            name, response = self._open(url, headers, deadline, SECONDS_OF_SILENCE)
            with response, path.open("wb") as file:
                if response.status != HTTPStatus.OK:  # such as an export that is still being made
                    raise _refusal(name, response.status, "")
                for part in _parts(name, response, deadline, most_bytes):
                    file.write(part)
                    on_part()
                if response.length:
                    raise IncompleteRead(b"")

        self._within(SECONDS_PER_LARGE_FILE, url, download)

    def _get_once(self, url: str, known: Download | None) -> Download:
        def download(deadline: float) -> Download:
            headers = {"Accept": "application/json", "Accept-Encoding": "gzip"}
            headers |= known.conditions if known else {}
            try:
                name, response = self._open(url, headers, deadline, SECONDS_PER_FILE)
            except FeedError as refusal:
                if known and refusal.status == HTTPStatus.NOT_MODIFIED:
                    return known
                raise
            with response:
                return Download(_unpacked(name, response, deadline), _conditions(response.headers))

        return self._within(SECONDS_PER_FILE, url, download)

    def _within(self, seconds: float, url: str, download: Callable[[float], Result]) -> Result:
        """Call `download` with its deadline, and turn what goes wrong into a FeedError."""
        result: Future[Result] = Future()
        started = time.monotonic()

        def run() -> None:
            try:
                result.set_result(download(started + seconds))
            except Exception as error:
                result.set_exception(error)

        # A socket's time-out starts afresh with each byte, and does not cover looking up a name.
        threading.Thread(target=run, daemon=True).start()
        try:
            return result.result(seconds)
        except TimeoutError:
            waited = min(seconds, math.ceil(time.monotonic() - started))
            raise FeedError(
                f"{self.named(url)} did not answer within {waited:g} s. Its server may be "
                "overloaded or out of reach. Try again later."
            ) from None
        except (OSError, HTTPException, ValueError, EOFError, zlib.error) as error:
            cause = error.reason if isinstance(error, URLError) else error
            reason = cause if isinstance(error, URLError) else type(error).__name__
            raise FeedError(
                f"{self.named(url)} could not be fetched ({reason}). {_remedy(cause)}"
            ) from None

    def _open(
        self, url: str, headers: dict[str, str], deadline: float, silence: float
    ) -> tuple[str, HTTPResponse]:
        """Follow redirects, and give the last address's name and its answer."""
        opener = urllib.request.build_opener(_NoRedirects)
        for _ in range(MOST_REDIRECTS + 1):
            name = self.named(url)
            try:
                return name, opener.open(self._request(url, headers), timeout=silence)
            except HTTPError as error:
                with error:
                    if error.code not in REDIRECTS or not error.headers["Location"]:
                        refusal = _refusal(name, error.code, error.headers["Retry-After"] or "")
                        if error.code == HTTPStatus.BAD_REQUEST:
                            refusal.body = _unpacked(name, error, deadline)
                        raise refusal from None
                url = urljoin(url, error.headers["Location"])
        raise FeedError(f"{self.named(url)} redirects more than {MOST_REDIRECTS} times.")

    def _request(self, url: str, headers: dict[str, str]) -> urllib.request.Request:
        parts, home, name = urlsplit(url), urlsplit(self.home), self.named(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise FeedError(f"“{name}” is not an HTTP or HTTPS address, so it is not read.")
        if parts.hostname != home.hostname and is_private(url) and not is_private(self.home):
            raise FeedError(f"The server points into a private network ({name}). It is not read.")
        headers = {"User-Agent": "drrp"} | headers
        same_server = parts.netloc == home.netloc and parts.scheme in (home.scheme, "https")
        if self.authorization and same_server:
            headers[self.header] = self.authorization
        return urllib.request.Request(quote(url, safe="%/:?&=#+,;@[]!$'()*"), headers=headers)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Leaves redirects to `Fetcher`, which checks each address before following it."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


def _conditions(headers: Any) -> dict[str, str]:
    given = {condition: headers[validator] for validator, condition in VALIDATORS.items()}
    return {name: value for name, value in given.items() if value and value.isprintable()}


def _refusal(name: str, status: int, pause_header: str) -> FeedError:
    said = f"{name} answered HTTP {status}."
    pause = retry_after(pause_header)
    error: FeedError
    if status == 429:
        pause = USUAL_PAUSE if pause is None else max(pause, 1)
        error = FeedUnavailable(
            f"{said} Its rate limit is reached, so it is left alone for {pause:.0f} s. "
            "If this goes on, allow more seconds between polls.",
            pause,
        )
    elif status >= 500:
        wait = f"It asks to be left alone for {pause:.0f} s." if pause else "Try again later."
        error = FeedUnavailable(f"{said} Its server is down or overloaded. {wait}", pause or 0)
    else:
        wrong = "the authorisation" if status in (401, 403) else "the address"
        error = FeedError(f"{said} Check {wrong}.")
    error.status = status
    return error


def _remedy(cause: object) -> str:
    if isinstance(cause, ssl.SSLError):
        return "Its certificate or encryption is not accepted. Tell whoever runs it."
    if isinstance(cause, socket.gaierror):
        return "Check the server's name in the address, and this machine's network."
    if isinstance(cause, OSError) and is_disk_full(cause):
        return "This machine's disk is full. Make room on it."
    if isinstance(cause, ValueError):
        return "Check the address."
    return "Its server may be down, or the connection was cut. Try again later."


def is_private(url: str) -> bool:
    try:
        found = socket.getaddrinfo(urlsplit(url).hostname, None)
    except socket.gaierror:  # behind a proxy, only the proxy can look it up
        return False
    return any(not ipaddress.ip_address(address[0]).is_global for *_, address in found)


def _unpacked(name: str, answer: Any, deadline: float) -> bytes:
    body = b"".join(_parts(name, answer, deadline, MOST_BYTES))
    if body.startswith(b"\x1f\x8b"):
        return b"".join(_parts(name, gzip.open(io.BytesIO(body)), deadline, MOST_BYTES))
    return body


def _parts(name: str, stream: io.BufferedIOBase, deadline: float, most: int) -> Iterator[bytes]:
    size = 0
    while part := stream.read1(limits.MB):
        size += len(part)
        if size > most:
            raise FeedError(
                f"{name} is larger than the limit of {limits.in_words(most)}. Check the address."
            )
        if time.monotonic() > deadline:
            raise TimeoutError
        yield part

"""Download a source's file for a day or a month. Errors name only the server, to hide any key."""

import datetime as dt
import re
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote, urlsplit

from django.utils.text import slugify

from ingest.date_patterns import KEY
from ingest.errors import FeedError
from ingest.fetching import Fetcher
from ingest.models import FileSource
from ingest.readers import limits

NOT_THERE = (HTTPStatus.ACCEPTED, HTTPStatus.NO_CONTENT, HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
ENDING = re.compile(r"(\.(csv|tsv|txt|json|xlsx|parquet|zip|gz))+$", re.IGNORECASE)
WEB_PAGE = re.compile(rb"\W*<(!doctype html|html)", re.IGNORECASE)


class NotThere(FeedError):
    """The server answers, but does not have the file."""


def file_name(source: FileSource, period: dt.date) -> str:
    """The name that reports give the file. Its name on the server may be a secret."""
    ending = ENDING.search(urlsplit(source.url).path)
    name = slugify(source.name) or "file"
    return f"{name}-{source.pattern.label(period)}{ending[0] if ending else ''}"


def download(source: FileSource, period: dt.date, path: Path, on_part: Callable[[], None]) -> None:
    """Save the period's file at `path`. Raises NotThere, or another FeedError."""
    url = source.pattern.filled(period, quote(source.secret, safe=""))

    def named(address: str) -> str:
        return source.place if address == url else f"The address to which {source.place} leads"

    secret = "" if KEY in source.url else source.secret
    try:
        Fetcher(url, secret, 0, source.header, named).save(url, path, limits.FILE_BYTES, on_part)
    except FeedError as error:
        if error.status in NOT_THERE:
            raise NotThere(f"{source.place} does not have it (HTTP {error.status}).") from None
        if error.status == HTTPStatus.TOO_MANY_REQUESTS:
            error.args = (f"{source.place} has reached its rate limit (HTTP 429).",)
        raise
    with path.open("rb") as file:
        start = file.read(200)
    if not start or WEB_PAGE.match(start):
        sent = "a web page" if start else "nothing"
        raise NotThere(f"{source.place} sent {sent} in its place. Check the address and secret.")

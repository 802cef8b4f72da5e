"""Answering a poll from the revision number alone, where nothing has changed since the last."""

import datetime as dt
import re
import zlib
from collections.abc import Callable, Iterable

from django.contrib.messages import get_messages
from django.http import HttpRequest, HttpResponseBase, HttpResponseNotModified
from django.utils.cache import patch_cache_control
from django.utils.translation import get_language

from stations import clock
from stations.access import SystemRequest

# A response, and the moments at which the clock alone may change it.
Answer = tuple[HttpResponseBase, Iterable[dt.datetime]]
FOR_GOOD = 2**32


def answer_poll(
    request: HttpRequest, revision: int, answer: Callable[[], Answer], reader: object = ""
) -> HttpResponseBase:
    """Give 304 if the caller's copy is of this revision and has not expired, or else the answer.

    The ETag names the revision, who asked for what, and until when the answer holds.
    """
    now = clock.now().timestamp()
    tag = f"{revision:x}-{zlib.crc32(f'{reader} {request.get_full_path()}'.encode()):x}"
    held = re.search(rf'"{tag}-(\d{{1,10}})\b', request.headers.get("If-None-Match", ""))
    if held and now < (until := int(held[1])):
        response: HttpResponseBase = HttpResponseNotModified()
    else:
        response, moments = answer()
        later = (moment.timestamp() for moment in moments if moment.timestamp() > now)
        until = int(min(later, default=FOR_GOOD))
    response["ETag"] = f'"{tag}-{until}"'
    return response


def answer_page(
    request: SystemRequest, revision: int, answer: Callable[[], Answer]
) -> HttpResponseBase:
    """Answer a poll for a page, which only the page's own script makes, like `answer_poll`."""
    if get_messages(request):  # they are shown once, so no later answer is like this one
        response, _ = answer()
    else:
        member = request.membership
        reader = member.user_id, member.role, member.carrier_id, get_language()
        response = answer_poll(request, revision, answer, reader)
    patch_cache_control(response, no_store=True)  # a browser's copy would hold an old CSRF token
    return response


def next_minute(now: dt.datetime) -> list[dt.datetime]:
    """When an answer that shows the time, or a delay, goes out of date."""
    return [now.replace(second=0, microsecond=0) + dt.timedelta(minutes=1)]

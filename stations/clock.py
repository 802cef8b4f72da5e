"""The one clock of service, which a rehearsal or a test can set.

Everything that happens in a system is timed by it: plans, runs, reports, readings and notices.
What happens to the installation is not: heartbeats, logins, uploads and backups keep real time.
"""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

from django.utils import timezone

_set_time: dt.datetime | None = None


def now() -> dt.datetime:
    """The present, in UTC."""
    return _set_time or timezone.now()


@contextmanager
def set_to(moment: dt.datetime) -> Iterator[None]:
    """Hold the clock at `moment`, for every thread of this process."""
    global _set_time
    if timezone.is_naive(moment):
        raise ValueError(f"The clock needs a time with an offset from UTC, not {moment}.")
    before, _set_time = _set_time, moment.astimezone(dt.UTC)
    try:
        yield
    finally:
        _set_time = before

"""Workers and schedulers show that they are alive by a heartbeat in the database."""

import datetime as dt
import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache

from django.conf import settings
from django.db import connection
from django.db.models import DateTimeField, Expression, ExpressionWrapper, QuerySet
from django.db.models.functions import Now
from django.utils.crypto import salted_hmac

from planning.models import Process


@cache
def process_name() -> str:
    """A name for this process and its forks. Containers repeat pids, so a part is random."""
    return f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"


def heartbeat_seconds() -> float:
    """How often to give a sign of life: a few can go missing before anybody is taken for dead."""
    return min(settings.DRRP_SILENCE_SECONDS / 10, 5)


@contextmanager
def beating(seconds: float, beat: Callable[[], object]) -> Iterator[None]:
    """Call `beat` every so many seconds, on a thread of its own, while the block runs."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            with closing(connection):
                beat()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def heartbeat_cutoff() -> Expression:
    """The time before which a last heartbeat means death, by the database's shared clock."""
    silence = dt.timedelta(seconds=settings.DRRP_SILENCE_SECONDS)
    return ExpressionWrapper(Now() - silence, output_field=DateTimeField())


def live_processes() -> QuerySet[Process]:
    return Process.objects.filter(seen_at__gte=heartbeat_cutoff())


def check_in(role: Process.Role, queues: Sequence[str] = ()) -> None:
    if not Process.objects.filter(name=process_name()).update(seen_at=Now()):
        Process.objects.filter(seen_at__lt=heartbeat_cutoff()).delete()
        Process.objects.create(
            name=process_name(),
            role=role,
            host=socket.gethostname(),
            queues=list(queues),
            key_mark=_key_fingerprint(),
            seen_at=Now(),
        )


def check_out() -> None:
    Process.objects.filter(name=process_name()).delete()


def process_with_another_key() -> Process | None:
    return live_processes().exclude(key_mark=_key_fingerprint()).first()


def _key_fingerprint() -> str:
    return salted_hmac("drrp.process", "", algorithm="sha256").hexdigest()

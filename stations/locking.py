"""A lock that allows one import, undo or merge at a time in a system. Other work goes on."""

import fcntl
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import Error, connection

BUSY = "An import into this system is running. Try again when it has finished."


@contextmanager
def try_data_lock(slug: str, wait_seconds: float = 0) -> Iterator[bool]:
    """Try to take a system's lock, and yield whether that worked. It ends with its process."""
    lock = _advisory_lock if connection.vendor == "postgresql" else _file_lock
    deadline = time.monotonic() + wait_seconds
    while True:
        with lock(slug) as acquired:
            if acquired or time.monotonic() >= deadline:
                yield acquired
                return
        time.sleep(0.1)


@contextmanager
def _advisory_lock(slug: str) -> Iterator[bool]:
    """Lock in a transaction on a connection of its own, so that the work can commit many times.

    A session's lock would outlive this process on a connection that a pooler keeps open.
    """
    holder = connection.copy()
    try:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
            key = zlib.crc32(f"data of {slug}".encode())
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [key])
            (acquired,) = cursor.fetchone()
        yield acquired
    finally:
        with suppress(Error):  # a lost connection has released the lock already
            holder.rollback()
        holder.close()


@contextmanager
def _file_lock(slug: str) -> Iterator[bool]:
    folder = settings.DRRP_HOME / "locks"
    folder.mkdir(exist_ok=True)
    with (folder / f"data-{slug}").open("w") as file:
        acquired = False
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            acquired = True
        yield acquired

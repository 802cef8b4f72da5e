"""Processes that start together wait for the first one's machine code instead of all compiling.

The lock only saves work, since Numba writes its cache atomically. So a process goes ahead
without it when it cannot be had, or when its holder has stalled.
"""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from numba.core.caching import FunctionCache

POLL_SECONDS = 0.25
STALLED_SECONDS = 10.0
# Of a processor, in one poll. A thread that only wakes to look at the clock uses far less.
WORKING_SECONDS = 0.002


@contextmanager
def one_compiler_at_a_time() -> Iterator[None]:
    """Wait while another process is compiling into the same cache, then keep others waiting."""
    with ExitStack() as held:
        with suppress(OSError):
            # Numba has chosen a folder that it can write, also where the install is read-only.
            path = Path(FunctionCache(_acquire).cache_path) / "compiling.lock"
            lock = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)  # NFS locks only for writers
            held.callback(os.close, lock)
            if _acquire(lock, path):
                held.enter_context(_heartbeat(path))
        yield


def _acquire(lock: int, path: Path) -> bool:
    """Take the lock, or give False once its holder's heartbeat has stopped."""
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.touch()
            return True
        time.sleep(POLL_SECONDS)
        with path.open() as file:  # opening it makes NFS ask the server for its time
            if abs(time.time() - os.fstat(file.fileno()).st_mtime) > STALLED_SECONDS:
                return False


@contextmanager
def _heartbeat(path: Path) -> Iterator[None]:
    """Touch the file for as long as this process uses a processor: not while stopped or hung."""
    done = threading.Event()

    def beat() -> None:
        used = time.process_time()
        while not done.wait(POLL_SECONDS):
            before, used = used, time.process_time()
            if used - before > WORKING_SECONDS:
                with suppress(OSError):
                    path.touch()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()

"""The process in which attempts at runs are made, one after another; see `execution`.

Its standard input is a socket. A line from the worker names a run and an attempt, and one byte in
return says that the attempt is over.
"""

import gc
import os
import signal
import socket
import sys
from contextlib import suppress

from .processes import die_with_parent

# A system that is no longer replanned gets its memory back.
IDLE_SECONDS = 2 * 3600


def main(parent: int, niceness: int, events: int) -> None:
    die_with_parent(parent)
    os.nice(niceness)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    # Only now, so that loading already happens at the lower priority.
    import django
    from django.db import connections

    django.setup()
    from .job import perform

    worker = socket.socket(fileno=sys.stdin.fileno())
    worker.settimeout(IDLE_SECONDS)
    with os.fdopen(events, "w", buffering=1) as outbox, suppress(TimeoutError):
        for line in worker.makefile():
            run_id, attempt = map(int, line.split())
            perform(run_id, attempt, outbox)
            connections.close_all()
            worker.sendall(b".")
            gc.collect()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

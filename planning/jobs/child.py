"""The process in which one attempt at a run is made; see `execution`."""

import os
import signal
import sys

from .processes import die_with_parent


def main(parent: int, niceness: int, events: int, run_id: int, attempt: int) -> None:
    die_with_parent(parent)
    os.nice(niceness)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    # Only now, so that loading already happens at the lower priority.
    import django

    django.setup()
    from .job import perform

    perform(run_id, attempt, os.fdopen(events, "w", buffering=1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Compiles the planner while a command starts, so that its first plan need not wait as long."""

import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from planning.jobs.processes import die_with_parent, kill_trees, python_command, python_environment

SECONDS_BETWEEN_LINES = 5


@contextmanager
def compiling_in_background(niceness: int) -> Iterator[None]:
    """Compile in a process of its own, since a worker must not fork after it has used Numba."""
    command = python_command(__name__, os.getpid(), niceness)
    process = subprocess.Popen(command, env=python_environment(), process_group=0)
    # Or it would stay a zombie. This thread holds no lock that a fork could need.
    threading.Thread(target=process.wait, daemon=True).start()
    try:
        yield
    finally:
        if process.returncode is None:
            kill_trees([process.pid])


def main(parent: int, niceness: int) -> None:
    die_with_parent(parent)
    os.nice(niceness)
    from planning.engine.methods.auto import compile_kernels

    shown_at = -math.inf

    def show(share: float, message: str) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= SECONDS_BETWEEN_LINES:
            shown_at = time.monotonic()
            print(message, file=sys.stderr)

    compile_kernels(show)
    if math.isfinite(shown_at):
        print("The planner is compiled.", file=sys.stderr)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

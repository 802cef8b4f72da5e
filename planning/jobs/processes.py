"""Starting processes that cannot outlive their parent, and ending them."""

import contextlib
import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable

import psutil

_PR_SET_PDEATHSIG = 1


def python_command(module: str, *arguments: object) -> list[str]:
    """The command that runs a module without the user's working folder on the import path."""
    return [sys.executable, "-P", "-u", "-m", module, *map(str, arguments)]


def python_environment() -> dict[str, str]:
    """The environment in which a new interpreter finds the same code as this one."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def die_with_parent(parent: int, by: signal.Signals = signal.SIGKILL) -> None:
    """Have this process signalled when its parent ends, however that happens."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), by)

    # The kernel can do it even while a solver holds the interpreter's lock.
    kernel_watches = sys.platform == "linux" and not ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, by)
    if os.getppid() != parent:
        os.kill(os.getpid(), by)
    elif not kernel_watches:
        threading.Thread(target=watch, daemon=True).start()


def kill_trees(pids: Iterable[int]) -> None:
    """Kill children of ours with their descendants. Parents go first, so none replaces a child."""
    processes = []
    for pid in pids:
        with contextlib.suppress(psutil.NoSuchProcess):
            root = psutil.Process(pid)
            processes += [root, *root.children(recursive=True)]
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


class StopSignal:
    """Notes SIGTERM and SIGINT, so that a loop can end between two steps."""

    def __init__(self) -> None:
        self.received = False  # not an Event, whose lock a handler could find taken
        self.listen()

    def listen(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._receive)

    def _receive(self, *_: object) -> None:
        self.received = True

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while not self.received and (left := end - time.monotonic()) > 0:
            time.sleep(min(left, 0.2))

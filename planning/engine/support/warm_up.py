"""Compiles or loads the kernels before any clock starts.

Processes that start together wait for the first one's machine code. Their lock only saves work,
since Numba writes its cache atomically. So a process goes ahead without it when it cannot be had,
or when its holder has stalled.
"""

import fcntl
import gc
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from numba.core.caching import FunctionCache

from .background import in_background, usable_cores
from .compiled import are_cached

POLL_SECONDS = 0.25
STALLED_SECONDS = 10.0
# Of a processor, in one poll. A thread that only wakes to look at the clock uses far less.
WORKING_SECONDS = 0.002
LOAD = f"""
import gc; gc.disable()
import pickle, sys, {__name__}
{__name__}.load(pickle.load(sys.stdin.buffer))
"""


class KernelGroup(NamedTuple):
    packages: tuple[str, ...]  # in which its kernels are defined
    call_each: Callable[[], None]  # with arguments of the types that real problems give


_loaded: set[KernelGroup] = set()


def warm_up(groups: Sequence[KernelGroup], on_progress: Callable[[float, str], None]) -> None:
    """Compile or load these kernels. While some are not cached, report the share that is."""
    if _loaded.issuperset(groups):
        return
    work = in_background(lambda: load(groups, may_share=usable_cores() > 1))
    while wait([work], POLL_SECONDS).not_done:
        if not all(cached := [each for group in groups for each in are_cached(group.packages)]):
            share = sum(cached) / len(cached)
            on_progress(share, f"Compiling the planner, once for this machine: {share:.0%}")
    work.result()


def load(groups: Sequence[KernelGroup], may_share: bool = False) -> None:
    """Call each group's kernels. If it may, a second process compiles all but the first group."""
    with ExitStack() as ending:
        ending.callback(gc.enable)
        gc.disable()  # the compiler makes millions of objects, and keeps most of them
        for group in groups:
            with one_compiler_at_a_time(group.packages[0]):
                cold = [each for each in groups if not all(are_cached(each.packages))]
                if may_share and cold[1:]:
                    ending.enter_context(_second_process(cold[1:]))
                may_share = False
                group.call_each()
            _loaded.add(group)


@contextmanager
def _second_process(groups: Sequence[KernelGroup]) -> Iterator[None]:
    command, path = [sys.executable, "-P", "-c", LOAD], {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | path) as process:
        assert process.stdin
        pickle.dump(groups, process.stdin)
        process.stdin.close()
        try:
            yield
        finally:
            process.kill()  # whatever it has not done by now, this process has done itself


@contextmanager
def one_compiler_at_a_time(name: str) -> Iterator[None]:
    """Wait while another process holds this lock of the same cache, then keep others waiting."""
    with ExitStack() as held:
        with suppress(OSError):
            # Numba has chosen a folder that it can write, also where the install is read-only.
            path = Path(FunctionCache(_acquire).cache_path) / f"{name}.lock"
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

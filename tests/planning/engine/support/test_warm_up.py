import errno
import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from multiprocessing import get_context

import numba
import pytest

from planning.engine.support.warm_up import one_compiler_at_a_time

STALLED_SECONDS = 1.5
processes = get_context("fork")


@pytest.fixture(autouse=True)
def cache_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    module = sys.modules[one_compiler_at_a_time.__module__]
    monkeypatch.setitem(vars(module), "STALLED_SECONDS", STALLED_SECONDS)


@pytest.fixture
def holder():
    """Starts a process that takes the lock, and then does this over and over."""
    started = []

    def start(step):
        holding = processes.Event()

        def hold():
            with one_compiler_at_a_time("test"):
                holding.set()
                while True:
                    step()

        started.append(processes.Process(target=hold))
        started[-1].start()
        assert holding.wait(60)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.join()


def work():
    sum(range(100_000))
    time.sleep(0.01)


def gets_its_turn():
    """An event that is set once a waiter has gone ahead."""
    turn = threading.Event()

    def wait():
        with one_compiler_at_a_time("test"):
            turn.set()

    threading.Thread(target=wait, daemon=True).start()
    return turn


def test_a_working_holder_is_waited_for_until_it_is_stopped(holder):
    process = holder(work)
    turn = gets_its_turn()
    assert not turn.wait(2 * STALLED_SECONDS)

    os.kill(process.pid, signal.SIGSTOP)

    assert turn.wait(30)


def test_a_holder_that_hangs_is_not_waited_for(holder):
    holder(lambda: time.sleep(600))

    assert gets_its_turn().wait(30)


def test_the_lock_is_taken_on_nfs_and_freed_when_its_holder_dies(holder, monkeypatch):
    # Linux's NFS client makes flock a lock on the file's bytes, which only a writer may take.
    monkeypatch.setattr(fcntl, "flock", fcntl.lockf)
    with one_compiler_at_a_time("test"):
        pass
    process = holder(work)
    turn = gets_its_turn()
    assert not turn.wait(0.5)

    process.kill()

    assert turn.wait(30)


def test_compiling_goes_ahead_without_locks_and_keeps_its_own_errors(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)

    with pytest.raises(OSError, match="from compiling"), one_compiler_at_a_time("test"):
        raise OSError("from compiling")


def test_the_lock_lies_with_the_cache_since_the_install_may_be_read_only(tmp_path):
    with one_compiler_at_a_time("test"):
        assert list(tmp_path.rglob("*.lock"))


GROUP = """
import os, time
from planning.engine.support.compiled import are_cached, kernel, subroutine
from planning.engine.support.warm_up import KernelGroup

@subroutine
def half(number):
    return number // 2

@kernel
def quarter(number):
    return half(half(number))

def call_each():
    while not os.path.exists("reported") or ({waits} and not all(are_cached(("second",)))):
        time.sleep(0.01)
    assert quarter(12) == 3

KERNELS = KernelGroup((__name__,), call_each)
"""
WARM_UP = """
import first, second
from planning.engine.support import warm_up

def report(share, message):
    print(message)
    open("reported", "w").close()

warm_up.usable_cores = lambda: 2
warm_up.warm_up([first.KERNELS, second.KERNELS], report)
print("Compiled here:", *(len(each.quarter.stats.cache_misses) for each in (first, second)))
"""


def test_a_second_process_shares_the_work_and_progress_is_reported_only_while_compiling(tmp_path):
    (tmp_path / "first.py").write_text(GROUP.format(waits=True))
    (tmp_path / "second.py").write_text(GROUP.format(waits=False))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def start():
        command = [sys.executable, "-c", WARM_UP]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, timeout=300)
        return printed.decode().splitlines()

    cold, warm = start(), start()

    assert cold[0] == "Compiling the planner, once for this machine: 0%"
    assert cold[-1] == "Compiled here: 1 0"
    assert warm == ["Compiled here: 0 0"]

"""The queue's one task claims a run, has a child process do it, and records how it ended.

Solvers cannot be interrupted and do not survive a fork, so the child is a new interpreter. It
writes to two temporary files, its log and its events, which unlike pipes never block it. A
child that has done well is kept for its worker's next plan, which then starts with the imports,
kernels and roads loaded.
"""

import contextlib
import json
import logging
import os
import select
import signal
import socket
import subprocess
import tempfile
import time
from typing import IO, Any

from django.db import InterfaceError, OperationalError, connection
from django.db.models.functions import Now, Right

from planning.models import Run
from stations.plurals import counted

from .claims import claim, finish
from .processes import python_command, python_environment
from .queues import deadline_seconds, niceness
from .runs import RunOutcome, log_with

logger = logging.getLogger(__name__)

DATABASE_OUTAGE = (OperationalError, InterfaceError)
BEAT_SECONDS = 1
SECONDS_TO_STOP = 10
LOG_CHARACTERS = 100_000
RUNS_A_CHILD = 200  # so that nothing can leak for long

_warm: list["_Child"] = []  # at most one


def execute_run(run_id: int, keep_warm: bool = False) -> None:
    run = claim(run_id)
    if run is None:
        return None
    try:
        outcome = _attempt(run, keep_warm)
    except OSError as error:
        outcome = RunOutcome(error=f"Its process could not be run: {error}.", worth_retrying=True)
    while True:
        try:
            return finish(run, outcome)
        except DATABASE_OUTAGE as error:
            logger.warning("%s has ended, and waits for the database: %s", run, error)
            connection.close()
            time.sleep(2)


def _attempt(run: Run, keep_warm: bool) -> RunOutcome:
    if _warm and not (keep_warm and _warm[0].is_ready):
        _warm.pop().end()
    child = _warm.pop() if _warm else _Child(niceness(run))
    try:
        outcome = _Attempt(run, child).watch()
        if keep_warm and not outcome.error and child.is_ready and child.runs < RUNS_A_CHILD:
            _warm.append(child)
        return outcome
    finally:
        if child not in _warm:
            child.end()


class _Tail:
    """Reads the whole lines that another process adds to a file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = file.fileno()
        self._offset = 0

    def read(self) -> str:
        size = os.fstat(self._descriptor).st_size
        added = os.pread(self._descriptor, size - self._offset, self._offset)
        lines = added[: added.rfind(b"\n") + 1]
        self._offset += len(lines)
        # PostgreSQL stores no NUL, in text or in JSON.
        return lines.decode(errors="replace").replace("\0", "").replace(r"\u0000", r"\ufffd")


class _Child:
    def __init__(self, niceness: int) -> None:
        self.runs, self._is_busy = 0, False
        with contextlib.ExitStack() as opened:
            log, events = (opened.enter_context(tempfile.TemporaryFile()) for _ in range(2))
            self._line, theirs = map(opened.enter_context, socket.socketpair())
            self.process = subprocess.Popen(
                python_command("planning.jobs.child", os.getpid(), niceness, events.fileno()),
                env=python_environment(),
                stdin=theirs.fileno(),
                stdout=log,
                stderr=log,
                pass_fds=[events.fileno()],
                process_group=0,  # not a session, which Linux would give its own share of the CPU
            )
            theirs.close()
            self._opened = opened.pop_all()
        self.log, self.events = _Tail(log), _Tail(events)

    @property
    def is_ready(self) -> bool:
        return not self._is_busy and self.process.poll() is None

    def begin(self, run: Run) -> None:
        self.runs, self._is_busy = self.runs + 1, True
        self._line.sendall(f"{run.pk} {run.attempt}\n".encode())

    def is_done_within(self, seconds: float) -> bool:
        """Whether the process finishes its run, or dies, within this time."""
        if not select.select([self._line], [], [], seconds)[0]:
            return self.process.poll() is not None
        with contextlib.suppress(ConnectionError):
            self._is_busy = not self._line.recv(1)
        if self._is_busy:  # it has hung up, and its status is about to tell why
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(SECONDS_TO_STOP)
        return True

    def kill(self) -> None:
        """Kill the process, and every process that it has started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def end(self) -> None:
        self.kill()
        self._opened.close()


class _Attempt:
    def __init__(self, run: Run, child: _Child) -> None:
        self._run, self._child = run, child

        self._unsaved_log = ""
        self._progress: dict[str, Any] = {}
        self._outcome: RunOutcome | None = None

    def watch(self) -> RunOutcome:
        allowed = deadline_seconds(self._run)
        deadline = time.monotonic() + allowed
        overdue = False
        self._child.begin(self._run)
        while not overdue and not self._child.is_done_within(BEAT_SECONDS):
            if not self._beat():
                self._child.process.send_signal(signal.SIGUSR1)
                self._child.is_done_within(SECONDS_TO_STOP)
                break
            overdue = time.monotonic() > deadline
        if not self._child.is_ready:
            self._child.kill()
        self._beat()
        if self._outcome:
            return self._outcome
        if overdue:
            return RunOutcome(
                error=f"It was stopped at its deadline, after {counted(allowed, 'second')}. "
                "Try a faster method or less work at once."
            )
        return RunOutcome(error=_sudden_end(self._child.process.returncode), worth_retrying=True)

    def _beat(self) -> bool:
        """Store the child's progress and log as a heartbeat. Gives False if the run is not ours."""
        for line in self._child.events.read().splitlines():
            event = json.loads(line, parse_constant=lambda infinity_or_nan: None)
            if "outcome" in event:
                self._outcome = RunOutcome(**event["outcome"])
            else:
                self._progress = event
        self._unsaved_log = (self._unsaved_log + self._child.log.read())[-LOG_CHARACTERS:]
        changes = dict(self._progress)
        if self._unsaved_log:
            changes["log"] = Right(log_with(self._unsaved_log), LOG_CHARACTERS)
        try:
            ours = self._run.unchanged().update(heartbeat_at=Now(), **changes)
        except DATABASE_OUTAGE:
            connection.close()
            return True  # the solve goes on; `Run.hold` keeps it harmless if it has been replaced
        self._unsaved_log = ""
        return bool(ours)


def _sudden_end(status: int) -> str:
    if status == -signal.SIGKILL:
        return "Its process was killed, perhaps for lack of memory."
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return f"Its process ended without a result ({how})."

"""The one task: claim a run, do it in a child process, watch that, and record how it ended.

Solvers cannot be interrupted and do not survive a fork, so the child is a new interpreter. It
writes to two temporary files, its log and its events, which unlike pipes never block it.
"""

import contextlib
import json
import logging
import os
import signal
import subprocess
import tempfile
import time
from typing import IO, Any

from django.db import InterfaceError, OperationalError, connection
from django.db.models import F, TextField, Value
from django.db.models.functions import Concat, Now, Right

from planning.models import Run

from .claims import claim, finish
from .outcome import Outcome
from .processes import python_command, python_environment
from .queues import deadline_seconds, niceness

logger = logging.getLogger(__name__)

DATABASE_OUTAGE = (OperationalError, InterfaceError)
BEAT_SECONDS = 1
SECONDS_TO_STOP = 10
LOG_CHARACTERS = 100_000


def execute_run(run_id: int) -> None:
    run = claim(run_id)
    if run is None:
        return None
    try:
        with tempfile.TemporaryFile() as log, tempfile.TemporaryFile() as events:
            outcome = _Attempt(run, log, events).watch()
    except OSError as error:
        outcome = Outcome(error=f"Its process could not be run: {error}.", worth_retrying=True)
    while True:
        try:
            return finish(run, outcome)
        except DATABASE_OUTAGE as error:
            logger.warning("%s has ended, and waits for the database: %s", run, error)
            connection.close()
            time.sleep(2)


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


class _Attempt:
    def __init__(self, run: Run, log: IO[bytes], events: IO[bytes]) -> None:
        self._run = run
        self._log, self._events = _Tail(log), _Tail(events)
        self._unsaved_log = ""
        self._progress: dict[str, Any] = {}
        self._outcome: Outcome | None = None
        self._child = subprocess.Popen(
            python_command(
                "planning.jobs.child",
                os.getpid(),
                niceness(run),
                events.fileno(),
                run.pk,
                run.attempt,
            ),
            env=python_environment(),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[events.fileno()],
            process_group=0,  # not a session, which Linux would give its own share of the processor
        )

    def watch(self) -> Outcome:
        allowed = deadline_seconds(self._run)
        deadline = time.monotonic() + allowed
        overdue = False
        try:
            while not overdue and not self._ends_within(BEAT_SECONDS):
                if not self._beat():
                    self._child.send_signal(signal.SIGUSR1)
                    self._ends_within(SECONDS_TO_STOP)
                    break
                overdue = time.monotonic() > deadline
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()
        self._beat()
        if self._outcome:
            return self._outcome
        if overdue:
            return Outcome(
                error=f"It was stopped at its deadline, after {allowed:.0f} seconds. "
                "Try a faster method or less work at once."
            )
        return Outcome(error=_sudden_end(self._child.returncode), worth_retrying=True)

    def _ends_within(self, seconds: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(seconds)
        return self._child.returncode is not None

    def _beat(self) -> bool:
        """Pass on what the child has said. False once the run is no longer ours."""
        for line in self._events.read().splitlines():
            event = json.loads(line, parse_constant=lambda infinity_or_nan: None)
            if "outcome" in event:
                self._outcome = Outcome(**event["outcome"])
            else:
                self._progress = event
        self._unsaved_log = (self._unsaved_log + self._log.read())[-LOG_CHARACTERS:]
        changes = dict(self._progress)
        if self._unsaved_log:
            longer = Concat(F("log"), Value(self._unsaved_log), output_field=TextField())
            changes["log"] = Right(longer, LOG_CHARACTERS)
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

"""`drrp serve`: the three parts as processes of their own, started and stopped together."""

import logging
import os
import subprocess
import time
from contextlib import AbstractContextManager

from django.core.management import CommandError
from django.core.management.base import OutputWrapper
from django.db import connections

from planning.jobs.processes import StopSignal, kill_trees, python_command, python_environment

from .options import require_shared_secret_key
from .web import greeting, listen

logger = logging.getLogger(__name__)

SECONDS_TO_STOP = 15
# A part that keeps ending this soon after its start has a fault that restarting will not mend.
SHORT_LIFE_SECONDS = 60
MOST_SHORT_LIVES = 3


class _Part:
    def __init__(self, name: str, *arguments: object, inherits: tuple[int, ...] = ()) -> None:
        self._name = name
        self._command = python_command("drrp_site", name, "--parent", os.getpid(), *arguments)
        self._inherits = inherits
        self._short_lives = 0
        self._start()

    def _start(self) -> None:
        self._started_at = time.monotonic()
        self.process = subprocess.Popen(
            self._command,
            env=python_environment(),
            stdin=subprocess.DEVNULL,
            pass_fds=self._inherits,
            process_group=0,  # Ctrl-C reaches only us, and we stop the parts in good order
        )

    def revive(self) -> None:
        if self.process.poll() is None:
            return
        was_short = time.monotonic() - self._started_at < SHORT_LIFE_SECONDS
        self._short_lives = self._short_lives + 1 if was_short else 0
        if self._short_lives >= MOST_SHORT_LIVES:
            raise CommandError(f"`drrp {self._name}` keeps failing; see the messages above.")
        logger.error("`drrp %s` ended unexpectedly; starting it again.", self._name)
        self._start()


def serve(host: str, port: int, out: OutputWrapper, around: AbstractContextManager[None]) -> None:
    """Run the parts until a signal comes. The web server loads while `around` is entered."""
    require_shared_secret_key()
    # The socket stays open here, so requests wait while the web server starts or restarts.
    with listen(host, port) as listener:
        parts = [_Part("web", "--socket", listener.fileno(), inherits=(listener.fileno(),))]
        try:
            with around:
                stop = StopSignal()
                parts += _Part("worker"), _Part("scheduler")
                out.write(greeting(listener))
                out.flush()
                connections.close_all()
                while not stop.received:
                    for part in parts:
                        part.revive()
                    stop.sleep(1)
        finally:
            _stop([part.process for part in parts])


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + SECONDS_TO_STOP
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            kill_trees([process.pid])
            process.wait()

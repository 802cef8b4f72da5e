"""Jobs that a test can stop in the middle, and jobs that misbehave."""

import math
import os
import signal
import subprocess
import sys
import time

import psutil
from django.conf import settings

from planning.engine.support.errors import Cancelled, PlanningError
from planning.jobs.runs import RunOutcome


class Gate:
    """While it is shut, a job waits at it. It works across processes."""

    def __init__(self):
        self.folder = settings.DRRP_HOME / "gate"
        self._bar = self.folder / "shut"

    def shut(self):
        self.folder.mkdir(exist_ok=True)
        self._bar.touch()

    def open(self):
        self._bar.unlink(missing_ok=True)

    def pass_through(self, run, pid=None, should_stop=lambda: False):
        self.folder.mkdir(exist_ok=True)
        (self.folder / f"{run.pk}-{run.attempt}-{pid or os.getpid()}").touch()
        while self._bar.exists() and not should_stop():
            time.sleep(0.05)

    def arrivals(self, run):
        """The pids that have reached the gate for a run, earliest attempt first."""
        marks = sorted(self.folder.glob(f"{run.pk}-*"))
        return [int(mark.name.rsplit("-", 1)[1]) for mark in marks]

    def waiting(self, run):
        return next((psutil.Process(pid) for pid in self.arrivals(run)), None)


def gated_plan(job):
    """The real job, with the gate inside the solve, where it is deaf to being cancelled."""
    from planning.engine import methods
    from planning.jobs import work

    method = methods.METHODS[job.run.method]

    def gated(*arguments):
        if not job.run.inputs.get("stand_in"):
            Gate().pass_through(job.run)
        return method(*arguments)

    methods.METHODS[job.run.method] = gated
    return work.plan(job)


def scripted(job):
    match job.run.inputs.get("script"):
        case "wait":
            Gate().pass_through(job.run, should_stop=job.is_cancelled)
            if job.is_cancelled():
                raise Cancelled("Stopped.")
        case "hang with a helper":
            helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
            Gate().pass_through(job.run, helper.pid)
        case "refuse":
            raise PlanningError("No carrier is on shift.")
        case "bug":
            raise KeyError("docks")
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "babble":
            sys.stdout.buffer.write(b"x" * 300_000 + b"\nnot UTF-8 \xff and a NUL \0\n")
            return RunOutcome(result={"bound": math.inf, "gap": math.nan, "header": "a\0b"})
    job.log("Counting trucks")
    return RunOutcome("Counted.", {"niceness": os.nice(0)}, backend="highs")

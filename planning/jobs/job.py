"""A `Job` gives the function that does a run its budget, its log and a way to show progress."""

import json
import math
import signal
import threading
import time
import traceback
from dataclasses import asdict
from typing import Any, TextIO

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.module_loading import import_string

from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models import Run

from .execution import DATABASE_OUTAGE
from .runs import RunOutcome, log_line

SECONDS_BETWEEN_EVENTS = 0.25
SECONDS_BETWEEN_LOG_LINES = 5


class Job:
    def __init__(self, run: Run, events: TextIO) -> None:
        self.run = run
        self._events = events
        self._cancelled = False
        self._lock = threading.Lock()  # solvers report from threads of their own
        self._sent_at = self._logged_at = -math.inf
        self._logged = ""

    def cancel(self, *_: object) -> None:
        self._cancelled = True

    def is_cancelled(self) -> bool:
        return self._cancelled

    def log(self, text: str) -> None:
        print(log_line(text), end="")

    def report(self, share: float, message: str) -> None:
        """Show progress. It may be called as often as the caller likes."""
        now = time.monotonic()
        with self._lock:
            if now - self._sent_at < SECONDS_BETWEEN_EVENTS:
                return
            self._sent_at = now
            _send(self._events, progress=min(1, max(0, share)), message=message[:300])
            if message != self._logged and now - self._logged_at >= SECONDS_BETWEEN_LOG_LINES:
                self._logged, self._logged_at = message, now
                self.log(message)

    def budget(self, part: int = 0, of: int = 1) -> Budget:
        """The limits and callbacks for the whole job, or for one of several equal parts of it."""
        return Budget(
            seconds=self.run.time_limit or math.inf,
            iterations=self.run.inputs.get("iterations"),
            effort=self.run.inputs.get("effort"),
            seed=self.run.inputs.get("seed", 0),
            solver=settings.DRRP_SOLVER,
            should_stop=self.is_cancelled,
            on_progress=lambda share, message: self.report((part + share) / of, message),
        )


def perform(run_id: int, attempt: int, events: TextIO) -> None:
    try:
        outcome = _outcome(run_id, attempt, events)
    except PlanningError as error:
        outcome = RunOutcome(error=str(error))
    except DATABASE_OUTAGE as error:
        print(log_line(str(error)), end="")
        outcome = RunOutcome(error="The database could not be used.", worth_retrying=True)
    except MemoryError:
        outcome = RunOutcome(error="It ran out of memory. Try another method or less work at once.")
    except Exception as error:
        traceback.print_exc()
        outcome = RunOutcome(
            error=f"An unexpected {type(error).__name__}; the run's log has details."
        )
    _send(events, outcome=asdict(outcome))


def _outcome(run_id: int, attempt: int, events: TextIO) -> RunOutcome:
    ours = Run.objects.filter(pk=run_id, attempt=attempt, state=Run.State.RUNNING)
    run = ours.select_related("system", "started_by").first()
    if run is None:
        raise Cancelled("The run was cancelled before it began.")
    job = Job(run, events)
    signal.signal(signal.SIGUSR1, job.cancel)
    job.report(0, "Loading")
    return import_string(settings.DRRP_JOBS[run.kind])(job)


class _Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return o.tolist() if hasattr(o, "tolist") else super().default(o)  # NumPy's values


def _send(events: TextIO, **event: object) -> None:
    events.write(json.dumps(event, cls=_Encoder) + "\n")

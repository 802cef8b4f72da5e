"""Does a run in this process, for a caller that waits for it anyway."""

import io
import json
from contextlib import redirect_stdout

from django.db.models.functions import Now

from planning.models import Run

from .claims import finish
from .job import perform
from .presence import beating, heartbeat_seconds
from .runs import RunOutcome, log_with


def execute_inline(run: Run) -> RunOutcome:
    """Do a run that has been claimed, and record how it ended, as a worker would."""
    log, events = io.StringIO(), io.StringIO()
    # Without a heartbeat, a worker that shares the database would take the run for lost.
    heartbeat = beating(heartbeat_seconds(), lambda: run.unchanged().update(heartbeat_at=Now()))
    with heartbeat, redirect_stdout(log):
        perform(run.pk, run.attempt, events)
    last_event = events.getvalue().splitlines()[-1]
    outcome = RunOutcome(**json.loads(last_event, parse_constant=lambda infinity: None)["outcome"])
    run.unchanged().update(log=log_with(log.getvalue()))
    finish(run, outcome)
    return outcome

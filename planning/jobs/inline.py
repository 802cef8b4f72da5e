"""Doing a run in this process, for a caller that waits for it anyway."""

import io
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from django.db import connection
from django.db.models import F, TextField, Value
from django.db.models.functions import Concat, Now

from planning.models import Run

from .claims import finish
from .job import perform
from .outcome import Outcome
from .presence import heartbeat_seconds


def execute_inline(run: Run) -> Outcome:
    """Do a run that has been claimed, and record how it ended, as a worker would."""
    log, events = io.StringIO(), io.StringIO()
    with _beating(run), redirect_stdout(log):
        perform(run.pk, run.attempt, events)
    last_event = events.getvalue().splitlines()[-1]
    outcome = Outcome(**json.loads(last_event, parse_constant=lambda infinity: None)["outcome"])
    run.unchanged().update(log=Concat(F("log"), Value(log.getvalue()), output_field=TextField()))
    finish(run, outcome)
    return outcome


@contextmanager
def _beating(run: Run) -> Iterator[None]:
    """Or a worker that shares the database would take the run for lost."""
    ended = threading.Event()

    def beat() -> None:
        try:
            while not ended.wait(heartbeat_seconds()):
                run.unchanged().update(heartbeat_at=Now())
        finally:
            connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()

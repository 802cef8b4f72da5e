"""Starts, cancels and retries runs, for the pages, the API and the schedule."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F, TextField, Value
from django.db.models.functions import Concat

from planning.engine.support.errors import PlanningError
from planning.models import Run, Schedule
from planning.models.runs import LONGEST_TIME_LIMIT, Method
from planning.services.loading.fleet.shifts import current_date
from stations import clock
from stations.models import System
from stations.revisions import revise

from .queues import IMPORTS, deliver

# The experiments solve many times over, so their limit is shorter than a night's.
EXPERIMENTS_TIME_LIMIT = 10


@dataclass(frozen=True)
class RunOutcome:
    """How a job ended. It travels from the child process to its worker as JSON."""

    message: str = ""
    result: dict[str, Any] = field(default_factory=dict)
    backend: str = ""
    fallback_reason: str = ""
    error: str = ""  # set if it failed
    worth_retrying: bool = False  # the fault lay with the machine, not with the inputs
    stored: bool = False  # it changed the system's data, so a late cancellation does not count


@transaction.atomic
def start_run(
    system: System,
    kind: str,
    *,
    date: dt.date | None = None,
    method: str = "",
    time_limit: float | None = None,
    inputs: dict[str, Any] | None = None,
    user: User | None = None,
    trigger: str = "",
    key: str = "",
) -> Run:
    """Queue a run. The method and time limit default to those of the system's schedule.

    A study of past days without a time limit counts its work instead. Asking again for a run that
    still waits, or for a `key` that was used, returns that run.
    """
    if kind not in Run.Kind.values:
        raise PlanningError(f"There is no run {kind!r}. Choose from {', '.join(Run.Kind.values)}.")
    if kind not in IMPORTS.kinds:
        method, time_limit = method_and_time_limit(system, kind, method, time_limit)
    if kind == Run.Kind.PLAN:
        date = date or system.service_date()
    elif kind == Run.Kind.REPLAN:
        date = date or current_date(system, clock.now())

    work = {
        "kind": kind,
        "date": date,
        "method": method,
        "time_limit": time_limit,
        "inputs": inputs or {},
    }
    fields = work | {"started_by": user, "trigger": trigger[:200]}
    if key:
        run, created = system.runs.get_or_create(key=key, defaults=fields)
    elif waiting := system.runs.filter(state=Run.State.QUEUED, **work).first():
        run, created = waiting, False
    else:
        run, created = system.runs.create(**fields), True
    if created:
        deliver(run)
    return run


def method_and_time_limit(
    system: System, kind: str, method: str = "", time_limit: float | None = None
) -> tuple[str, float | None]:
    """The method and time limit that are given, checked; or else the usual ones for this kind."""
    schedule = Schedule.of(system)
    usual: dict[str, tuple[str, float | None]] = {
        Run.Kind.PLAN: (schedule.nightly_method, schedule.nightly_time_limit),
        Run.Kind.REPLAN: (schedule.replan_method, schedule.replan_time_limit),
        Run.Kind.COMPARISON: (Method.SEARCH, None),
        Run.Kind.EXPERIMENTS: (Method.AUTO, EXPERIMENTS_TIME_LIMIT),
    }
    usual_method, usual_limit = usual.get(kind, (Method.AUTO, None))
    if method and method not in Method.values:
        raise PlanningError(
            f"There is no method {method!r}. Choose from {', '.join(Method.values)}."
        )
    if time_limit is not None and not 0 < time_limit <= LONGEST_TIME_LIMIT:
        raise PlanningError(f"Give a time limit above 0 and up to {LONGEST_TIME_LIMIT} seconds.")
    return method or usual_method, time_limit or usual_limit


def cancel_run(run: Run, user: User | None = None) -> None:
    """Cancel a run. Its worker notices within seconds, and stores nothing that it computed."""
    with transaction.atomic():
        unfinished = Run.objects.filter(pk=run.pk, state__in=[Run.State.QUEUED, Run.State.RUNNING])
        message = f"Cancelled by {user}." if user else "Cancelled."
        cancelled = unfinished.update(
            state=Run.State.CANCELLED,
            finished_at=clock.now(),
            message=message,
            log=log_with(log_line(message)),
        )
        # The update waited for any transaction that holds the run, so its plan is visible now.
        if not cancelled or run.plans.exists():
            raise PlanningError("This run has already ended, so it cannot be cancelled.")
        revise(*run.revised_part())
    run.refresh_from_db()


def retry_run(run: Run, user: User | None = None) -> Run:
    """Start a new run with the same inputs; the old one keeps its log."""
    run.refresh_from_db()
    if not run.can_retry:
        raise PlanningError("Only a run that failed or was cancelled can be retried.")
    return start_run(
        run.system,
        run.kind,
        date=run.date,
        method=run.method,
        time_limit=run.time_limit,
        inputs=run.inputs,
        user=user,
        trigger=f"Retry of run {run.pk}",
    )


def run_folder(run: Run) -> Path:
    """The folder in which a run keeps its files, made if it is missing."""
    folder = Path(settings.DRRP_HOME) / "runs" / str(run.pk)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def log_line(text: str) -> str:
    return f"{clock.now():%Y-%m-%d %H:%M:%S} UTC  {text}\n"


def log_with(text: str) -> Concat:
    """An expression that appends text to a run's log in an update."""
    return Concat(F("log"), Value(text), output_field=TextField())

"""A run's changes of state. Each is a conditional update, so of two rivals only one makes it."""

import datetime as dt
from dataclasses import replace

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Now
from django_q.models import OrmQ

from planning.models import Run
from planning.services.webhooks.events import announce_failure
from stations import clock
from stations.revisions import revise

from .notices import notify
from .presence import heartbeat_cutoff, process_name
from .queues import QUEUES, deliver
from .runs import RunOutcome, log_line, log_with

MOST_CRASHES = 3
DELIVER_AGAIN_AFTER = dt.timedelta(seconds=5)


@transaction.atomic
def claim(run_id: int) -> Run | None:
    """Take a queued run. Gives None if another delivery got it first, or it was cancelled."""
    claimed = Run.objects.filter(pk=run_id, state=Run.State.QUEUED).update(
        state=Run.State.RUNNING,
        attempt=F("attempt") + 1,
        worker=process_name(),
        started_at=clock.now(),
        heartbeat_at=Now(),
        message="Starting",
        log=log_with(log_line(f"Started on {process_name()}.")),
    )
    return Run.objects.select_related("system").get(pk=run_id) if claimed else None


@transaction.atomic
def finish(run: Run, outcome: RunOutcome) -> None:
    """Record how the attempt that `run` stands for ended, unless it has been replaced."""
    states = [Run.State.RUNNING, Run.State.CANCELLED] if outcome.stored else [Run.State.RUNNING]
    row = Run.objects.filter(pk=run.pk, attempt=run.attempt, state__in=states)
    if not row.update(heartbeat_at=Now()):  # takes the lock that `Run.hold` takes
        return
    revise(*run.revised_part())
    if outcome.error and (plan := run.plans.first()):
        # Only the news was lost. Trying again would plan twice.
        outcome = RunOutcome(
            f"Stored {plan}.", backend=plan.backend, fallback_reason=plan.fallback_reason
        )
    if outcome.worth_retrying:
        if run.crashes + 1 < MOST_CRASHES:
            _queue_again(run, outcome.error, crashes=run.crashes + 1)
            return
        outcome = replace(outcome, error=f"{outcome.error} Gave up after {MOST_CRASHES} attempts.")
    ending = f"Failed: {outcome.error}" if outcome.error else f"Done. {outcome.message}"
    row.update(
        state=Run.State.FAILED if outcome.error else Run.State.SUCCEEDED,
        finished_at=clock.now(),
        progress=F("progress") if outcome.error else 1,
        message=outcome.message[:300],
        error=outcome.error,
        result=outcome.result,
        backend=outcome.backend,
        fallback_reason=outcome.fallback_reason,
        log=log_with(log_line(ending)),
    )
    if outcome.error:
        announce_failure(run, outcome.error)
    if outcome.error and run.is_scheduled:
        _notify_of_failure(run, outcome.error)


def _queue_again(run: Run, reason: str, crashes: int) -> None:
    run.unchanged().update(
        state=Run.State.QUEUED,
        queued_at=clock.now(),
        crashes=crashes,
        progress=0,
        message="Waiting to be tried again",
        log=log_with(log_line(f"{reason} It will be tried again.")),
    )
    deliver(run)


def _notify_of_failure(run: Run, error: str) -> None:
    """Tell staff that a scheduled run failed, at most once a day for each kind."""
    date = run.date or run.system.service_date()
    text = f"The scheduled run “{run.get_kind_display()}” for {date} failed. {error}"
    notify(run.system, text, key=f"failed {run.kind} {date}", run=run)


def hand_back_own_runs() -> None:
    """Queue this process's runs again, at no cost in attempts. Kill its children first."""
    for run in Run.objects.filter(state=Run.State.RUNNING, worker=process_name()):
        reason = "Its worker was shut down."
        with transaction.atomic():
            if run.unchanged().update(heartbeat_at=Now()) and not run.plans.exists():
                _queue_again(run, reason, crashes=run.crashes)
            else:
                finish(run, RunOutcome(error=reason))


def recover_lost_runs() -> None:
    silent = Run.objects.filter(state=Run.State.RUNNING, heartbeat_at__lt=heartbeat_cutoff())
    for run in silent.select_related("system"):
        with transaction.atomic():
            if silent.filter(pk=run.pk, attempt=run.attempt).update(heartbeat_at=Now()):
                finish(run, RunOutcome(error="Its worker stopped answering.", worth_retrying=True))


def redeliver_waiting_runs() -> None:
    """Offer the oldest waiting run again wherever its queue holds no task.

    A cluster fetches tasks ahead, and keeps them while it is busy or after it has died.
    """
    now = clock.now()
    waiting = Run.objects.filter(state=Run.State.QUEUED, queued_at__lt=now - DELIVER_AGAIN_AFTER)
    for queue in QUEUES:
        oldest = waiting.filter(kind__in=queue.kinds).order_by("queued_at").first()
        if oldest and not OrmQ.objects.filter(key=queue.name, lock__lte=now).exists():
            deliver(oldest)

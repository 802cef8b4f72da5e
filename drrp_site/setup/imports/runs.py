"""The runs that read an upload. The site and the API start them in the same way."""

from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from planning.jobs.runs import start_run
from planning.models import Run
from stations.actors import Actor, Via, current_actor
from stations.models import System

UNDER_WAY = (Run.State.QUEUED, Run.State.RUNNING)


@transaction.atomic
def start_reading(
    system: System, inputs: dict[str, Any], user: User | None, trigger: str = ""
) -> Run:
    """Queue a preview or an import. If the files are being imported already, give that run."""
    System.objects.select_for_update(no_key=True).get(pk=system.pk)  # two may confirm at once
    if importing := runs_that_import(system, inputs["paths"]).filter(state__in=UNDER_WAY).first():
        return importing
    signed = inputs | {"sender": list(current_actor())}
    return start_run(system, Run.Kind.IMPORT, inputs=signed, user=user, trigger=trigger)


def runs_that_import(system: System, paths: list[str]) -> QuerySet[Run]:
    """The runs that have imported these files, or are about to."""
    runs = system.runs.filter(kind=Run.Kind.IMPORT, inputs__paths=paths, inputs__dry_run=False)
    return runs.filter(state__in=[*UNDER_WAY, Run.State.SUCCEEDED])


def sender_of(run: Run) -> Actor:
    """Whom the audit log names: the person who started or retried the run, or else the token."""
    sender = Actor(*run.inputs.get("sender", ("DRRP", Via.SITE)))
    if run.started_by and str(run.started_by) != sender.name:
        return Actor(str(run.started_by), Via.SITE)
    return sender


def paths_of(run: Run) -> list[str]:
    return run.inputs.get("paths", [])


def names_of(run: Run) -> list[str]:
    return [Path(path).name for path in paths_of(run)]

"""Starts the run that measures past days."""

from django.contrib.auth.models import User

from planning.models import Run
from planning.services.results.totals import unmeasured_dates
from stations.models import System

from .runs import start_run


def measure_missing_days(system: System, user: User | None, trigger: str = "") -> Run | None:
    """Queue a run for the missing days, or find the one under way. None if no day is missing."""
    if not unmeasured_dates(system):
        return None
    latest = system.runs.filter(kind=Run.Kind.RESULTS).defer("log").first()
    if latest and not latest.is_over:
        return latest
    return start_run(system, Run.Kind.RESULTS, user=user, trigger=trigger)

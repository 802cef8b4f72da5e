"""Runs the experiments on a stored system."""

import datetime as dt
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from django.db.models import Max

from planning.engine.learning.demand.learning import learn_demand
from planning.engine.learning.demand.pooling import Pooling
from planning.engine.model.budget import Budget
from planning.engine.model.problem import Problem
from planning.engine.support.errors import PlanningError
from planning.services.loading.day import PlanningDay, service_day
from planning.services.loading.demand.rows import load_trips
from planning.services.loading.problems import load_study_day
from stations.models import System, Trip

from .findings import ExperimentsReport
from .lab import Lab
from .settings import Settings
from .studies import run_studies

WEEK = 7
HISTORY = dt.timedelta(weeks=13)  # the paper learns from a quarter


def run_experiments(
    system: System, folder: Path, settings: Settings, budget: Budget
) -> ExperimentsReport:
    """Write the studies' tables and charts into `folder`: all of them, or none.

    The budget gives the back end, the paper's options and the callbacks; `settings` the limits.
    """
    budget.on_progress(0, "Loading the week")
    lab = _lab(system, settings, budget)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as draft:
            report = run_studies(lab)
            report.write(Path(draft))
            for file in Path(draft).iterdir():
                shutil.move(file, folder / file.name)
    except OSError as error:
        raise PlanningError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from error
    return report


def _lab(system: System, settings: Settings, budget: Budget) -> Lab:
    latest = _last_day_with_trips(system)
    first = settings.date or latest - dt.timedelta(WEEK - 1)
    days = _plannable_days(system, first)
    start = service_day(system, min(first, latest)).start - HISTORY
    stations = next(iter(days.values())).stations
    trips = load_trips(system, stations, start, service_day(system, max(days)).end)

    def load(date: dt.date, pooling: Pooling) -> Problem:
        problem = days[date].problem
        return replace(problem, demand=learn_demand(trips, problem.day, len(stations), pooling))

    return Lab(list(days), load, trips, settings, budget)


def _last_day_with_trips(system: System) -> dt.date:
    latest = Trip.objects.filter(system=system).aggregate(at=Max("started_at"))["at"]
    if latest is None:
        raise PlanningError(f"{system} has no trips to experiment on. Import some first.")
    return latest.astimezone(system.zone).date()


def _plannable_days(system: System, first: dt.date) -> dict[dt.date, PlanningDay]:
    """The week's days, without those that have no carrier on shift or no earlier trips."""
    days, refusals = {}, []
    for date in (first + dt.timedelta(offset) for offset in range(WEEK)):
        try:
            days[date] = load_study_day(system, date)
        except PlanningError as refusal:
            refusals.append(refusal)
    if not days:
        raise refusals[0]
    return days

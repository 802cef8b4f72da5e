"""The jobs of the `planning` app; DRRP_JOBS says which does which kind of run.

Studies import their own services, since every run pays for loading in a new process.
"""

import datetime as dt
from typing import Any

from planning.engine.model.plan import Solution
from planning.engine.support.errors import Cancelled
from planning.experiments.settings import Settings
from planning.models import Plan, Run, Schedule
from planning.services import replanning
from planning.services.loading.fleet.shifts import working_day
from planning.services.nightly import plan_day, solution_record
from stations import clock

from .job import Job
from .notices import APPROVAL_KEY, notify
from .runs import RunOutcome, run_folder


def plan(job: Job) -> RunOutcome:
    try:
        if not job.run.is_needless():
            return _plan(job)
    except Cancelled:
        if not job.run.is_needless():
            raise
    return RunOutcome("A plan was ready after all.")


def _plan(job: Job) -> RunOutcome:
    run = job.run
    day = working_day(run.system, run.date or run.system.service_date())
    waits = Schedule.of(run.system).needs_approval
    in_force = run.system.plans.in_force(day.date)
    if run.is_scheduled and day.start <= clock.now() < day.end:
        return _revise(job, waits)  # a plan that stood in for it gives way only for a gain
    # The schedule does not throw away a dispatcher's edits unasked.
    waits |= run.is_scheduled and in_force.filter(run=None, based_on__isnull=False).exists()
    stored, solution = plan_day(
        run.system,
        day.date,
        run.method,
        job.budget(),
        run=run,
        user=run.started_by,
        publish_now=not waits,
    )
    return _solved(job, stored, solution)


def replan(job: Job) -> RunOutcome:
    return _revise(job, Schedule.of(job.run.system).replans_need_approval)


def _revise(job: Job, waits: bool) -> RunOutcome:
    run = job.run
    if run.date is None or not replanning.is_current(run.system, run.date):
        message = f"Only the current day and planned days ahead are replanned, and not {run.date}."
        return RunOutcome(message, {"message": message})
    revision = replanning.replan(
        run.system,
        run.method,
        job.budget(),
        run=run,
        user=run.started_by,
        publish_now=not waits,
        date=run.date,
    )
    return _solved(job, revision.plan, revision.solution, revision.message)


def _solved(job: Job, stored: Plan | None, solution: Solution, message: str = "") -> RunOutcome:
    run = job.run
    if stored:
        waits = stored.state == Plan.State.WAITING
        verdict = "waits for approval" if waits else "is published"
        news = f"Version {stored.version} of the plan for {stored.date} {verdict}."
        message = f"{news} {message}".strip()
        if waits and run.is_scheduled and run.kind == Run.Kind.PLAN:
            notify(run.system, news, key=f"{APPROVAL_KEY} {stored.date}", run=run)
    for note in stored.notes if stored else solution.notes:
        job.log(note)
    return RunOutcome(
        message,
        solution_record(solution) | {"message": message},
        backend=solution.backend or "",
        fallback_reason=solution.fallback_reason or "",
        stored=stored is not None,
    )


def comparison(job: Job) -> RunOutcome:
    from planning.services.comparison import compare

    run = job.run
    options = _given(run, "replan_every", "draws")
    found = compare(run.system, *_period(run), run.method, job.budget(), **options)
    return RunOutcome(result=found.as_json())


def backtest(job: Job) -> RunOutcome:
    from planning.services import backtest as service

    run = job.run
    methods = run.inputs.get("methods") or [run.method]
    backtests = [
        service.backtest(
            run.system,
            *_period(run),
            method,
            job.budget(part, of=len(methods)),
            **_replay_options(run),
        ).as_json()
        for part, method in enumerate(methods)
    ]
    return RunOutcome(result={"backtests": backtests})


def fleet_study(job: Job) -> RunOutcome:
    from planning.services.results import fleet_study

    run = job.run
    study = fleet_study.fleet_study(
        run.system,
        *_period(run),
        run.method,
        job.budget(),
        most_trucks=run.inputs["most_trucks"],
        **_replay_options(run),
    )
    return RunOutcome(result=study.as_json())


def _replay_options(run: Run) -> dict[str, Any]:
    return _given(run, "replan_every", "continuous", "riders")


def _given(run: Run, *names: str) -> dict[str, Any]:
    """The run's inputs with these names. A missing one is left out, and so keeps its default."""
    return {name: run.inputs[name] for name in names if name in run.inputs}


def _period(run: Run) -> tuple[dt.date, dt.date]:
    return dt.date.fromisoformat(run.inputs["first"]), dt.date.fromisoformat(run.inputs["last"])


def experiments(job: Job) -> RunOutcome:
    from planning.experiments.service import run_experiments

    settings = Settings.from_json(job.run.inputs)
    report = run_experiments(job.run.system, run_folder(job.run), settings, job.budget())
    used = [
        name for name in ("gurobi", "highs") if any(b.startswith(name) for b in report.backends)
    ]
    return RunOutcome(result=report.as_json(), backend=", ".join(used))


def results(job: Job) -> RunOutcome:
    from planning.services.results.measuring import measure_days

    return RunOutcome(f"Days measured: {measure_days(job.run.system, job.report)}.")

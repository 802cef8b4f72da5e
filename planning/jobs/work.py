"""The jobs of the `planning` app; DRRP_JOBS says which does which kind of run.

Each imports its own service, since every run pays for loading in a new process.
"""

import datetime as dt
from dataclasses import asdict

from django.conf import settings
from django.utils import timezone

from planning.engine.plan import Solution
from planning.models import Plan, Run, Schedule, Stop
from planning.services.problems import service_day

from .job import Job
from .notices import notify
from .outcome import Outcome
from .runs import run_folder


def plan(job: Job) -> Outcome:
    from planning.services.nightly import plan_day

    run = job.run
    date = run.date or run.system.service_date()
    if run.inputs.get("stand_in") and run.system.plans.filter(date=date).exists():
        return Outcome("A plan was ready after all.")
    waits = Schedule.of(run.system).needs_approval
    if _is_under_way(run, date):
        return _revise(job, waits)
    stored, solution = plan_day(
        run.system,
        date,
        run.method,
        job.budget(),
        run=run,
        user=run.started_by,
        publish_now=not (waits or (run.key and _was_edited(run, date))),
    )
    return _solved(job, stored, solution)


def _is_under_way(run: Run, date: dt.date) -> bool:
    """Whether a plan from the start of service would undo work, or lie in the past unasked."""
    day = service_day(run.system, date)
    if not day.start <= timezone.now() < day.end:
        return False
    in_force = run.system.plans.filter(date=date, state=Plan.State.PUBLISHED)
    begun = Stop.objects.filter(route__plan__in=in_force).exclude(state=Stop.State.PLANNED)
    return bool(run.key) or begun.exists()


def _was_edited(run: Run, date: dt.date) -> bool:
    """The schedule does not throw away a dispatcher's work unasked."""
    in_force = run.system.plans.filter(date=date, state=Plan.State.PUBLISHED)
    return in_force.filter(run=None, based_on__isnull=False).exists()


def replan(job: Job) -> Outcome:
    if job.run.date != job.run.system.service_date():
        return Outcome(f"The service of {job.run.date} is not running, so nothing was changed.")
    return _revise(job, Schedule.of(job.run.system).replans_need_approval)


def _revise(job: Job, waits: bool) -> Outcome:
    from planning.services import replanning

    run = job.run
    revision = replanning.replan(
        run.system,
        run.method,
        job.budget(),
        run=run,
        user=run.started_by,
        reason=run.trigger,
        publish_now=not waits,
    )
    return _solved(job, revision.plan, revision.solution, revision.message)


def _solved(job: Job, stored: Plan | None, solution: Solution, message: str = "") -> Outcome:
    run = job.run
    if stored:
        stored.refresh_from_db()
        waits = stored.state == Plan.State.WAITING
        verdict = "waits for approval" if waits else "is published"
        news = f"Version {stored.version} of the plan for {stored.date} {verdict}."
        message = f"{news} {message}".strip()
        if waits and run.key and run.kind == Run.Kind.PLAN:
            notify(run.system, news, key=f"waiting {stored.date}", run=run)
    notes = stored.notes if stored else list(solution.notes)
    for note in notes:
        job.log(note)
    return Outcome(
        message,
        {
            "history": [asdict(iteration) for iteration in solution.history],
            "candidates": [asdict(candidate) for candidate in solution.candidates],
            "notes": notes,
            "message": message,
        },
        backend=solution.backend or "",
        fallback_reason=solution.fallback_reason or "",
        stored=stored is not None,
    )


def backtest(job: Job) -> Outcome:
    from planning.services import backtest as service

    run = job.run
    methods = run.inputs.get("methods") or [run.method]
    backtests = [
        service.backtest(
            run.system,
            *_period(run),
            method,
            job.budget(part, of=len(methods)),
            replan_every=run.inputs.get("replan_every"),
        ).as_json()
        for part, method in enumerate(methods)
    ]
    return Outcome(result={"backtests": backtests})


def fleet_study(job: Job) -> Outcome:
    from planning.services import fleet

    run = job.run
    study = fleet.fleet_study(
        run.system, *_period(run), run.method, job.budget(), most_trucks=run.inputs["most_trucks"]
    )
    return Outcome(result=study.as_json())


def _period(run: Run) -> tuple[dt.date, dt.date]:
    return dt.date.fromisoformat(run.inputs["first"]), dt.date.fromisoformat(run.inputs["last"])


def experiments(job: Job) -> Outcome:
    from planning.experiments.service import run_experiments
    from planning.experiments.settings import Settings

    report = run_experiments(
        job.run.system,
        run_folder(job.run),
        Settings.from_json(job.run.inputs),
        solver=settings.DRRP_SOLVER,
        on_progress=job.report,
        should_stop=job.is_cancelled,
    )
    return Outcome(result=report.as_json())


def results(job: Job) -> Outcome:
    from planning.services.measuring import measure_days

    return Outcome(f"Days measured: {measure_days(job.run.system, job.report)}.")

"""The runs that make weekly reports. Like a night's plan, a scheduled one has a key."""

import datetime as dt
from typing import TYPE_CHECKING

from django.contrib.auth.models import User
from django.db import transaction

from planning.models import Run, Schedule
from planning.services.weekly.weeks import past_week, weeks_due
from stations.models import System

from .notices import notify
from .runs import RunOutcome, start_run
from .weekly_mail import NOBODY_TO_MAIL, queue_mail, recipients

if TYPE_CHECKING:
    from .job import Job


def start_due_reports(system: System, now: dt.datetime) -> None:
    keys = {f"report {week}": week for week in weeks_due(Schedule.of(system), now)}
    runs = system.runs.filter(key__in=keys).exclude(key="")  # which the keys' index needs
    # Moving the report to another weekday must not bring up weeks before the latest one sent.
    latest = max((keys[key] for key in runs.values_list("key", flat=True)), default=dt.date.min)
    for key, week in keys.items():
        if week > latest:
            start_run(
                system,
                Run.Kind.WEEKLY_REPORT,
                date=week,
                inputs={"mail": True},
                trigger="Weekly schedule",
                key=key,
            )


def start_report(system: System, date: dt.date, user: User) -> Run:
    """Queue the report on the week of `date`, which is not mailed."""
    return start_run(system, Run.Kind.WEEKLY_REPORT, date=past_week(system, date), user=user)


def report_job(job: "Job") -> RunOutcome:
    from planning.services.weekly.making import make_report  # the scheduler spares its kernels

    run = job.run
    system = run.system
    report, is_new = make_report(system, run.date or system.service_date(), job.report, run)
    if is_new:
        message = f"Version {report.version} of the report is made."
    else:
        message = f"Nothing has changed since version {report.version} of the report."
    if run.inputs.get("mail"):
        with transaction.atomic():
            if not recipients(system):
                text = f"The report for {report.content['period']} was not mailed. {NOBODY_TO_MAIL}"
                notify(system, text, key=f"report {report.pk} unaddressed", run=run)
            queue_mail(report, once_a_week=True)
    return RunOutcome(message, {"message": message, "is_new": is_new}, stored=True)

"""Deleting records once they are older than a system keeps them."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from axes.models import AccessAttempt, AccessFailureLog, AccessLog
from django.conf import settings
from django.contrib.admin.models import LogEntry
from django.contrib.sessions.models import Session
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from planning.models import Delivery, Message, Plan, Report, Run, Schedule, TruckState
from stations.models import AuditEntry, System

from .queues import STUDIES
from .thinning import DELETED_AT_ONCE, days_back, thin_status

PLANS_AT_ONCE = 5  # each takes thousands of stops with it


def tidy(system: System, now: dt.datetime) -> None:
    """Thin a system's old readings, and delete the records that it keeps no longer."""
    thin_status(system, now)
    apply_retention(system, now)


def apply_retention(system: System, now: dt.datetime) -> None:
    schedule = Schedule.of(system)
    if schedule.retention:
        for setting, prune in RULES.items():
            prune(system, days_back(system, now, getattr(schedule, setting)))


def _versions(system: System, before: dt.datetime) -> None:
    """Delete old versions, but for each day's first published plan and its last."""
    published_earlier = system.plans.filter(
        date=OuterRef("date"), version__lt=OuterRef("version"), published_at__isnull=False
    )
    old = system.plans.filter(date__lt=before.date()).exclude(state=Plan.State.PUBLISHED)
    _delete(old.filter(Q(published_at=None) | Exists(published_earlier)), PLANS_AT_ONCE)


def _positions(system: System, before: dt.datetime) -> None:
    placed = TruckState.objects.filter(carrier__system=system, lat__isnull=False)
    placed.filter(date__lt=before.date()).update(lat=None, lon=None, position_at=None)
    _reports(system, before, kind=Report.Kind.POSITION, lat__isnull=False)


def _reports(system: System, before: dt.datetime, **which: object) -> None:
    """Delete old reports. A truck's last stays, to mark the system as in real service."""
    for carrier in system.carriers.all():
        # A phone's clock may have dated a report years after its receipt.
        is_credible = Q(at__lte=F("received_at") + dt.timedelta(days=1))
        last = carrier.reports.filter(is_credible).order_by("-date", "-at").values("pk")[:1]
        _delete(carrier.reports.filter(date__lt=before.date(), **which).exclude(pk__in=last))


def _runs(system: System, before: dt.datetime) -> None:
    # A weekly report's run stays too: its key keeps the week from being reported on again.
    kept = (*STUDIES.kinds, Run.Kind.WEEKLY_REPORT)
    _delete(system.runs.filter(finished_at__lt=before).exclude(kind__in=kept))


def _logs(system: System, before: dt.datetime) -> None:
    system.runs.filter(finished_at__lt=before).exclude(log="").update(log="")


def _notices(system: System, before: dt.datetime) -> None:
    _delete(system.notices.filter(created_at__lt=before))
    _delete(Message.objects.filter(carrier__system=system, sent_at__lt=before))


def _deliveries(system: System, before: dt.datetime) -> None:
    _delete(Delivery.objects.filter(webhook__system=system, created_at__lt=before))


def _caches(system: System, before: dt.datetime) -> None:
    _delete(system.day_forecasts.filter(date__lt=before.date()))
    for file in Path(settings.DRRP_HOME, "cache").glob(f"*/{system.pk}/*.npz"):
        with suppress(FileNotFoundError):  # another process is tidying too
            if file.stat().st_mtime < before.timestamp():
                file.unlink()


def _audit_log(system: System, before: dt.datetime) -> None:
    _delete(AuditEntry.objects.filter(system=system, at__lt=before))


RULES: dict[str, Callable[[System, dt.datetime], None]] = {
    "keep_versions_days": _versions,
    "keep_positions_days": _positions,
    "keep_reports_days": _reports,
    "keep_runs_days": _runs,
    "keep_logs_days": _logs,
    "keep_notices_days": _notices,
    "keep_deliveries_days": _deliveries,
    "keep_caches_days": _caches,
    "keep_audit_days": _audit_log,
}


def apply_shared_retention() -> None:
    """Delete the records that belong to no one system, once no system would keep them."""
    schedules, now = [Schedule.of(system) for system in System.objects.all()], timezone.now()
    if not schedules or not all(schedule.retention for schedule in schedules):
        return
    logins = now - dt.timedelta(days=max(schedule.keep_logins_days for schedule in schedules))
    for model in (AccessAttempt, AccessFailureLog, AccessLog):
        _delete(model.objects.filter(attempt_time__lt=logins))
    _delete(Session.objects.filter(expire_date__lt=now))
    changes = now - dt.timedelta(days=max(schedule.keep_audit_days for schedule in schedules))
    _delete(AuditEntry.objects.filter(system=None, at__lt=changes))
    _delete(LogEntry.objects.filter(action_time__lt=changes))


def _delete(rows: QuerySet[Any], at_once: int = DELETED_AT_ONCE) -> None:
    while some := list(rows.order_by().values_list("pk", flat=True)[:at_once]):
        rows.model.objects.filter(pk__in=some).only("pk").delete()

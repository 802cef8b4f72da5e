"""Starts the plans and replans that are due in a system at a given moment.

Each scheduled run has a key that names its occasion, so asking again, or from two schedulers,
starts nothing twice. That is also how a missed night is made up exactly once.
"""

import datetime as dt
from collections.abc import Sequence

from django.db.models import QuerySet

from planning.engine.model.clock import ServiceDay
from planning.models import Plan, Route, Run, Schedule
from planning.models.runs import Method
from planning.services.loading.fleet.routes import routes_in_force
from planning.services.loading.fleet.shifts import working_day
from planning.services.loading.fleet.trucks import truck_states
from planning.services.loading.problems import has_shift
from planning.services.replanning import replan_due, replan_reason
from stations.directory import directory_of
from stations.models import System
from stations.plurals import counted
from stations.readings import has_readings
from stations.sql import prepared

from .notices import APPROVAL_KEY, notify
from .queues import PLANS
from .runs import start_run

QUICK_KEY = "quick plan"
QUICK_TIME_LIMIT = 30
# So long before service starts, a plan must be there.
READY_BY = dt.timedelta(minutes=15)
# A nightly run that started late is waited for this long, before a quick plan steps in.
PATIENCE = dt.timedelta(minutes=5)
# A truck that stays behind, or a replan that keeps failing, starts another this often at most.
TROUBLE_PAUSE = dt.timedelta(minutes=10)
# Before its day begins, a replan that has failed or was cancelled is tried again this much later.
EARLY_PAUSE = dt.timedelta(hours=1)
# A shift that starts before service is planned at least so long ahead.
BEFORE_SHIFT = dt.timedelta(hours=1)
ONE_DAY = dt.timedelta(days=1)


def start_due_runs(system: System, now: dt.datetime, schedule: Schedule | None = None) -> None:
    schedule = schedule or Schedule.of(system)
    if not schedule.enabled:
        return
    now = now.astimezone(dt.UTC)  # within one zone, Python compares wall clocks
    today = system.service_date(now)
    for date in (today - ONE_DAY, today, today + ONE_DAY):
        day = working_day(system, date)
        is_planned = schedule.enabled_at <= _night_of(schedule, day) <= now < day.end
        is_worked = day.start - READY_BY <= now < day.end
        routes = routes_in_force(system, date) if is_planned or is_worked else []
        if is_planned and not (routes and now >= day.start):
            _ensure_plan(schedule, day, now)
        if is_worked and any(now < route.ends_at for route in routes):
            _replan_if_due(schedule, day, routes, now)
    for date in _dates_due(system.pk, today):
        day = working_day(system, date)
        if now < day.start - READY_BY and (routes := routes_in_force(system, date)):
            _replan_if_due(schedule, day, routes, now)


def _night_of(schedule: Schedule, day: ServiceDay) -> dt.datetime:
    """When the day is planned: at the nightly time, unless a shift needs its route sooner."""
    nightly = schedule.nightly_moment(day.date)
    return min(nightly, day.start.astimezone(dt.UTC) - BEFORE_SHIFT) if day.earlier else nightly


def _ensure_plan(schedule: Schedule, day: ServiceDay, now: dt.datetime) -> None:
    system, date = schedule.system, day.date
    plans = system.plans.filter(date=date)
    if now >= day.start and plans.in_force(date).exists():
        return
    nightly = system.runs.filter(key=f"night {date}").exclude(key="").first()
    if nightly is None and _needs_night_plan(schedule, day, now):
        nightly = start_run(
            system,
            Run.Kind.PLAN,
            date=date,
            method=schedule.nightly_method,
            time_limit=schedule.nightly_time_limit,
            trigger="Nightly schedule",
            key=f"night {date}",
        )
    if now + READY_BY < day.start or plans.filter(state=Plan.State.PUBLISHED).exists():
        return
    if plans.exists():
        notify(
            system,
            f"The plan for {date} waits for approval, and {'work' if day.earlier else 'service'} "
            f"starts at {system.units.clock(day.start)}. "
            "Drivers have no route until it is published.",
            key=f"{APPROVAL_KEY} overdue {date}",
        )
    elif nightly and (nightly.is_over or now >= nightly.created_at + PATIENCE):
        _start_quick_plan(system, date, nightly)


def _needs_night_plan(schedule: Schedule, day: ServiceDay, now: dt.datetime) -> bool:
    system = schedule.system
    plans = system.plans.filter(date=day.date)
    if now < day.start:
        # A plan made before tonight knew less about the morning's stock.
        plans = plans.filter(created_at__gte=_night_of(schedule, day))
    if plans.exists() or not has_shift(system, day.date):
        return False
    return system.trips.exists() or _has_status(system, day)


def _start_quick_plan(system: System, date: dt.date, nightly: Run) -> None:
    run = start_run(
        system,
        Run.Kind.PLAN,
        date=date,
        method=Method.GREEDY,
        time_limit=QUICK_TIME_LIMIT,
        inputs={"stand_in": True},
        trigger="No plan was ready for service",
        key=f"{QUICK_KEY} {date}",
    )
    causes: dict[str, str] = {
        Run.State.QUEUED: "is still waiting for a worker",
        Run.State.RUNNING: "has not finished",
        Run.State.CANCELLED: "was cancelled",
    }
    notify(
        system,
        f"No plan was ready for {date}: the nightly run {causes.get(nightly.state, 'failed')}. "
        "A quick, simpler plan is being made in its place.",
        key=run.key,
        run=run,
    )


def _replan_if_due(
    schedule: Schedule, day: ServiceDay, routes: Sequence[Route], now: dt.datetime
) -> None:
    system = schedule.system
    last = next(iter(_last_solve(system.pk, day.date)), None)
    trigger = _replan_trigger(schedule, day, routes, last, now)
    if trigger and not _unfinished_solve(system.pk, day.date):
        key = f"replan {day.date} after {last.pk if last else 'none'}"
        start_run(
            system,
            Run.Kind.REPLAN,
            date=day.date,
            method=schedule.replan_method,
            time_limit=schedule.replan_time_limit,
            trigger=trigger,
            key=key,
        )


def _replan_trigger(
    schedule: Schedule, day: ServiceDay, routes: Sequence[Route], last: Run | None, now: dt.datetime
) -> str | None:
    system, plan = schedule.system, routes[0].plan
    solved_at = last.created_at if last else plan.created_at
    idle = now - max(solved_at, day.start)
    interval = dt.timedelta(minutes=schedule.replan_minutes)
    if now < day.start:
        has_failed_lately = last and last.can_retry and now < solved_at + EARLY_PAUSE
        if plan.replan_due and not has_failed_lately and (reason := replan_reason(routes, now)):
            return reason
        if now < day.start - READY_BY:
            return None
        # The night's plan went by a forecast of the stock and loads that are now nearly known.
        is_stale = solved_at + max(interval, READY_BY) <= now and _has_status(system, day)
        return "Before the day starts" if interval and is_stale else None
    # Without news of the day a replan has nothing to go on, and every silent truck looks late.
    if interval and idle >= interval and (_has_reports(system, day) or _has_status(system, day)):
        return f"Every {counted(schedule.replan_minutes, 'minute')}"
    rested = idle >= TROUBLE_PAUSE
    if replan_due(plan, now):
        worth_asking = rested or not (last and last.can_retry)
        return replan_reason(routes, now) if worth_asking else None
    trouble = replan_reason(routes, now) if rested else None
    return trouble if trouble and _has_reports(system, day) else None


@prepared
def _dates_due(system: int, first: dt.date) -> QuerySet[Plan, dt.date]:
    plans = Plan.objects.filter(system=system, date__gte=first, state=Plan.State.PUBLISHED)
    return plans.exclude(replan_due="").values_list("date", flat=True)


def _solves(system: int, date: dt.date) -> QuerySet[Run]:
    runs = Run.objects.filter(system=system, date=date, kind__in=PLANS.kinds)
    return runs.only("state", "created_at")


@prepared
def _last_solve(system: int, date: dt.date) -> QuerySet[Run]:
    return _solves(system, date)[:1]


@prepared
def _unfinished_solve(system: int, date: dt.date) -> QuerySet[Run]:
    return _solves(system, date).filter(state__in=[Run.State.QUEUED, Run.State.RUNNING])[:1]


def _has_reports(system: System, day: ServiceDay) -> bool:
    return bool(truck_states(directory_of(system).carriers, day.date, day.date))


def _has_status(system: System, day: ServiceDay) -> bool:
    return has_readings(system, day.start - dt.timedelta(hours=12))

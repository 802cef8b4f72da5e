"""What is due in a system at a given moment.

Each scheduled run has a key that names its occasion, so asking again, or from two schedulers,
starts nothing twice. That is also how a missed night is made up exactly once.
"""

import datetime as dt

from planning.engine.clock import ServiceDay
from planning.models import Plan, Report, Run, Schedule
from planning.models.runs import Method
from planning.services.loading.problems import has_shift
from planning.services.loading.shifts import active_fleet, working_day
from planning.services.replanning import replan_reason
from stations.models import System
from stations.readings import has_readings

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
# A shift that starts before service is planned at least so long ahead.
BEFORE_SHIFT = dt.timedelta(hours=1)
ONE_DAY = dt.timedelta(days=1)


def start_due_runs(system: System, now: dt.datetime, schedule: Schedule | None = None) -> None:
    schedule = schedule or Schedule.of(system)
    if not schedule.enabled:
        return
    now = now.astimezone(dt.UTC)  # within one zone, Python compares wall clocks
    today, fleet = system.service_date(now), active_fleet(system)
    for date in (today - ONE_DAY, today, today + ONE_DAY):
        day = working_day(system, date, fleet)
        if schedule.enabled_at <= _night_of(schedule, day) <= now < day.end:
            _ensure_plan(schedule, day, now)
        if day.start - READY_BY <= now < day.end:
            _replan_if_due(schedule, day, now)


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


def _replan_if_due(schedule: Schedule, day: ServiceDay, now: dt.datetime) -> None:
    system = schedule.system
    in_force = system.plans.in_force(day.date)
    plan = in_force.filter(routes__ends_at__gt=now).first()  # none once all trucks have gone home
    solves = system.runs.filter(date=day.date, kind__in=PLANS.kinds).defer("log", "result")
    if plan is None:
        return
    last = solves.first()
    trigger = _replan_trigger(schedule, day, plan, last, now)
    if trigger and not solves.filter(state__in=[Run.State.QUEUED, Run.State.RUNNING]).exists():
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
    schedule: Schedule, day: ServiceDay, plan: Plan, last: Run | None, now: dt.datetime
) -> str | None:
    system = schedule.system
    solved_at = last.created_at if last else plan.created_at
    idle = now - max(solved_at, day.start)
    interval = dt.timedelta(minutes=schedule.replan_minutes)
    if now < day.start:
        # The night's plan went by a forecast of the stock and loads that are now nearly known.
        is_stale = solved_at + max(interval, READY_BY) <= now and _has_status(system, day)
        return "Before the day starts" if interval and is_stale else None
    # Without news of the day a replan has nothing to go on, and every silent truck looks late.
    if interval and idle >= interval and (_has_reports(system, day) or _has_status(system, day)):
        return f"Every {schedule.replan_minutes} minutes"
    rested = idle >= TROUBLE_PAUSE
    if plan.replan_due:
        worth_asking = rested or not (last and last.can_retry)
        return replan_reason(system, now, day.date) if worth_asking else None
    trouble = replan_reason(system, now, day.date) if rested else None
    return trouble if trouble and _has_reports(system, day) else None


def _has_reports(system: System, day: ServiceDay) -> bool:
    return Report.objects.filter(carrier__system=system, date=day.date).exists()


def _has_status(system: System, day: ServiceDay) -> bool:
    since = day.start - dt.timedelta(hours=12)
    return has_readings(system, since)

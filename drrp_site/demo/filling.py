"""Builds the demo: days without trucks, then with its own crews, then with DRRP until now."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

from django.db import transaction

from planning.engine.model.budget import Budget
from planning.engine.model.plan import Solution
from planning.engine.simulation.city import generate_city
from planning.jobs.runs import start_run
from planning.models import Message, Plan, Run, Schedule
from planning.models.runs import Method
from planning.services.crews.messages import mark_read, send_message
from planning.services.loading.recorded import QUICK_EFFORT, Riders
from planning.services.nightly import plan_day, solution_record
from planning.services.replanning import replan
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import System
from stations.plurals import counted

from .city import StoredCity, store_city
from .days import DemoDay
from .logins import create_logins
from .orders import give_orders, sign_contract

SLUG = "demo"
LOCAL_HOUR = 9  # the morning rush is ending, and most of the day lies ahead
# By iterations, so that a slow machine shows plans as good as a fast one's.
PAST_BUDGET, TODAYS_BUDGET = Budget(seconds=10, iterations=400), Budget(seconds=30, iterations=2000)
BEFORE_SERVICE = dt.timedelta(minutes=5)
SINCE_REPLAN = dt.timedelta(minutes=20)


@dataclass(frozen=True)
class Demo:
    stored: StoredCity
    passwords: dict[str, str]  # by user name
    today: DemoDay


def fill_demo(
    now: dt.datetime | None = None,
    *,
    stations: int = 60,
    days: int = 28,
    planned_days: int = 7,
    crews_days: int = 8,
    method: str = Method.SEARCH,
    progress: Callable[[str], None] = lambda doing: None,
) -> Demo:
    """Replace the demo system with a new one, whose day is under way at `now`."""
    now = now or clock.now()
    city = generate_city(
        stations,
        3,
        stations * 40,
        zone=zone_with_a_morning(now),
        electric_share=0.4,
        depots=1,
        electric_rides=0.5,
        chargers=stations // 12,
    )
    with transaction.atomic():
        stored = store_city(city, SLUG)
        passwords = create_logins(stored)
    Schedule.objects.update_or_create(
        system=stored.system, defaults={"nightly_time_limit": 30, "replan_time_limit": 5}
    )
    date = stored.system.service_date(now)
    sign_contract(stored.system)

    progress(f"Playing {counted(days, 'day')} of riders.")
    with_crews = range(planned_days + 1, planned_days + crews_days + 1)
    past = None
    for age in range(days, 0, -1):
        eve = past if age + 1 in with_crews[1:] else None
        past = DemoDay(stored, date - dt.timedelta(days=age), eve)
        if age in with_crews:
            past.play_with_own_crews()
            continue
        if age == planned_days:
            # Now, while the planner may still be compiling. The day before is not complete yet.
            older = [date - dt.timedelta(days=each) for each in range(age + 2, days + 1)]
            measure_days(stored.system, among=older)
            progress("Planning the last week.")
        if age <= planned_days:
            _plan_night_before(past, method, PAST_BUDGET)
        past.advance(past.day.end - dt.timedelta(seconds=1))

    progress("Planning today, and playing it until now.")
    today = DemoDay(stored, date)
    give_orders(stored, today.day)
    _plan_night_before(today, method, TODAYS_BUDGET)
    _replan_at(today, now - SINCE_REPLAN, method)
    today.advance(now)
    _exchange_messages(stored, now)
    _queue_runs(stored.system, date, with_crews, method)
    return Demo(stored, passwords, today)


def zone_with_a_morning(now: dt.datetime) -> str:
    """A time zone in which it is morning now. The signs of the Etc zones are reversed."""
    hours_behind = (now.astimezone(dt.UTC).hour - LOCAL_HOUR + 12) % 24 - 12
    return f"Etc/GMT{hours_behind:+d}"


def _plan_night_before(demo_day: DemoDay, method: str, budget: Budget) -> None:
    night = demo_day.day.start - BEFORE_SERVICE
    demo_day.advance(night)
    with clock.set_to(night):
        plan, solution = plan_day(demo_day.stored.system, demo_day.day.date, method, budget)
    _record(plan, solution, Run.Kind.PLAN, "Nightly schedule", budget, night)


def _replan_at(today: DemoDay, moment: dt.datetime, method: str) -> None:
    today.advance(moment)
    reason = "The morning rush is over"
    result = replan(today.stored.system, method, TODAYS_BUDGET, now=moment, reason=reason)
    if result.plan:
        _record(result.plan, result.solution, Run.Kind.REPLAN, reason, TODAYS_BUDGET, moment)


def _record(
    plan: Plan, solution: Solution, kind: str, trigger: str, budget: Budget, moment: dt.datetime
) -> None:
    """Give the plan its run, and date both at the moment that was played."""
    run = plan.system.runs.create(
        kind=kind,
        state=Run.State.SUCCEEDED,
        date=plan.date,
        method=plan.method,
        time_limit=budget.seconds,
        trigger=trigger,
        progress=1,
        result=solution_record(solution),
        started_at=moment - dt.timedelta(seconds=solution.seconds),
        finished_at=moment,
    )
    Run.objects.filter(pk=run.pk).update(created_at=run.started_at, queued_at=run.started_at)
    Plan.objects.filter(pk=plan.pk).update(run=run, created_at=moment, published_at=moment)


def _exchange_messages(stored: StoredCity, now: dt.datetime) -> None:
    """Send the first truck a question, and an answer that waits on the board."""
    truck = stored.carriers[0]
    asked, answered = (now - dt.timedelta(minutes=age) for age in (9, 4))
    question, _new = send_message(truck, "Is the tail lift working again?", sent_at=asked)
    mark_read(question, answered)
    send_message(truck, "Yes, it was a loose cable.", sender=Message.Sender.CREW, sent_at=answered)


def _queue_runs(system: System, today: dt.date, with_crews: range, method: str) -> None:
    """Queue the last days' results and three studies, for the workers to do once the site is up."""

    def period(oldest: int, newest: int) -> dict[str, object]:
        first, last = (str(today - dt.timedelta(days=age)) for age in (oldest, newest))
        return {"first": first, "last": last}

    start_run(system, Run.Kind.RESULTS, trigger="The demo")
    # The crews' last day is left out, since the stock is set anew in the night after it.
    compared = period(with_crews[-1], with_crews[1])
    restored = {"riders": Riders.RESTORED}
    studies = {
        Run.Kind.COMPARISON: compared | {"replan_every": 120, "draws": 2},
        Run.Kind.BACKTEST: period(3, 1) | {"methods": [Method.GREEDY, method]} | restored,
        Run.Kind.FLEET_STUDY: period(1, 1) | {"most_trucks": 5} | restored,
    }
    for kind, inputs in studies.items():
        inputs["effort"] = QUICK_EFFORT
        start_run(system, kind, method=method, inputs=inputs, trigger="The demo")

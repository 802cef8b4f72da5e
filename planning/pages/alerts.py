"""The board's alerts, and those that say where a plan falls short of what was asked for."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from planning.models import Goal, Plan, Run, Schedule, Stop
from planning.services.live.decisions import suspended_pins
from planning.services.loading.fleet.stops import describe_stop
from planning.services.replanning import replan_due

from .viewing import ViewedDay, day_url
from .wording import clock


@dataclass(frozen=True)
class Alert:
    tone: str  # bad, warn or info
    symbol: str
    title: str
    detail: str = ""
    url: str = ""
    dismiss_url: str = ""
    is_dialog: bool = False  # whether `url` is a form, which only dispatchers may open
    lift_url: str = ""  # of an order


def plan_alerts(viewed: ViewedDay, last_run: Run | None) -> Iterator[Alert]:
    if (plan := viewed.plan) is None:
        return
    is_answered = viewed.waiting not in (None, plan) or (last_run and not last_run.is_over)
    if (reason := replan_due(plan, viewed.now)) and viewed.is_editable and not is_answered:
        yield Alert("warn", "refresh", _("A replan is due"), f"{reason}. {_when(plan)}")
    yield from _suspended_pins(viewed, plan)
    yield from _cut_pins(viewed)
    yield from _unmet_goals(viewed, plan)


def _when(plan: Plan) -> str:
    if not Schedule.of(plan.system).enabled:
        return _("The schedule is off, so start one yourself.")
    if plan.state == Plan.State.WAITING:
        return _("The schedule starts one once this version is approved.")
    return _("The schedule will start one.")


def _suspended_pins(viewed: ViewedDay, plan: Plan) -> Iterator[Alert]:
    for key, pin in suspended_pins(plan).items():
        # A driver who had not heard of it may have made the stop all the same.
        if not any(stop.key == key for truck in viewed.trucks for stop in truck.begun):
            words = {"stop": pin.description, "obstacle": pin.obstacle}
            detail = _("%(stop)s: %(obstacle)s. It comes back when it can be made.") % words
            yield _pin_alert(viewed, key, _("A pinned stop is suspended"), detail)


def _cut_pins(viewed: ViewedDay) -> Iterator[Alert]:
    for truck in viewed.trucks:
        for stop in filter(_is_cut_pin, truck.remaining):
            words = {
                "stop": describe_stop(truck.carrier, clock(stop.arrival), stop, stop.station),
                "asked": stop.planned_bikes,
                "possible": stop.bikes,
                "cause": _("room") if stop.picks_up else _("bikes"),
            }
            detail = _("%(stop)s is cut from %(asked)d to %(possible)d, for lack of %(cause)s.")
            yield _pin_alert(viewed, stop.key, _("A pinned stop is cut"), detail % words)


def _is_cut_pin(stop: Stop) -> bool:
    return stop.pinned and not stop.is_begun and stop.bikes < (stop.planned_bikes or 0)


def _pin_alert(viewed: ViewedDay, key: str, title: str, detail: str) -> Alert:
    url = day_url("edit_stop", viewed.system, viewed.date, viewed.plan, key)
    return Alert("warn", "pin", title, detail, url if viewed.is_editable else "", is_dialog=True)


def _unmet_goals(viewed: ViewedDay, plan: Plan) -> Iterator[Alert]:
    """Alerts for missed goals. One is called out of reach only once the planner has tried."""
    if not plan.replan_due:
        for reason in plan.unmet_goals:
            yield Alert("warn", "flag", _("A goal cannot be met"), reason)
    elif plan.unmet_goals and any(isinstance(order, Goal) for order in viewed.orders):
        yield Alert("info", "flag", _("A goal is not met yet"), _("The next replan will try."))

"""Stores dispatchers' orders, and brings the current plans into line with each."""

import datetime as dt
from contextlib import suppress
from typing import TypeVar

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.engine.model.clock import ServiceDay, Span, joined
from planning.engine.support.errors import PlanningError
from planning.models import Closure, District, Event, Goal, Plan, Report, Stop
from planning.models.orders import Order
from stations import clock
from stations.bike_kinds import KINDS_UNKNOWN
from stations.directory import Directory, directory_of
from stations.geography import Position
from stations.models import Carrier, Shift, Station, System
from stations.revisions import Part, revise

from ..crews.messages import withdraw_warnings
from ..loading.day import require_plannable, service_day
from ..loading.fleet.shifts import WorkingHours, working_day, working_hours
from ..loading.terms.orders import BLOCKED_FOR, is_blocked_road
from ..versions.locks import plans_locked
from ..versions.stop_states import last_version_of
from . import edits

ORDERS = (Closure, Event, Goal)
FURTHEST_AHEAD = dt.timedelta(days=731)
ATTEMPTS = 3  # at a plan that others keep changing

_Order = TypeVar("_Order", bound=Order)


def give(order: _Order, user: User | None) -> _Order:
    """Check and store a closure, an event or a goal. Raises ValidationError."""
    order.created_by = user
    order.full_clean()
    _check_times(order)
    _check_place(order)
    _check_kind(order)
    order.save()
    _tell_plans(order, user)
    return order


def lift(order: Order, user: User | None = None) -> None:
    """End an order now, and undo what it did to the plans. Lifting it again changes nothing."""
    if order.lifted_at is not None:
        return
    plans = _plans_under(order)
    order.lifted_at = clock.now()
    order.save(update_fields=["lifted_at"])
    if isinstance(order, Closure):
        withdraw_warnings(order, user)
    # Only a new version stops saying which stops serve a goal, and that it is missed.
    _revise(plans, f"Lifted: {order}", user, always=isinstance(order, Goal))


def trucks_inside(closure: Closure, directory: Directory) -> list[Carrier]:
    """The trucks that start or end their shifts where they are banned, which no plan can help."""

    def is_inside(carrier: Carrier) -> bool:
        ends = filter(None, (carrier.start_station_id, carrier.end_station_id))
        return any(closure.covers(directory.stations[pk]) for pk in ends)

    fleet = directory.carriers.values() if closure.to == Closure.To.TRUCKS else ()
    return [carrier for carrier in fleet if carrier.active and is_inside(carrier)]


def standing_orders(system: System, first: dt.datetime, last: dt.datetime) -> list[Order]:
    """The orders that hold at some time of the period, sorted by when they next do."""
    orders = [order for model in ORDERS for order in model.during(system, first, last)]
    return sorted(orders, key=lambda order: next(order.periods(first, last)))


def close_blocked_road(report: Report) -> None:
    """Ban trucks from a station that one skipped for a blocked road, as it will stop the next."""
    ends = report.at + BLOCKED_FOR
    if report.kind != Report.Kind.SKIPPED or not is_blocked_road(report.reason):
        return
    stop = last_version_of(report.carrier_id, report.stop_key)
    if stop is None or ends <= clock.now():
        return
    closure = Closure.objects.create(
        system=report.carrier.system,
        station=stop.station,
        starts_at=report.at,
        ends_at=ends,
        note=f"{report.carrier} found the road blocked"[:200],
        created_by=report.user,
    )
    # Most skips concern no other stop, and then the driver need not wait for a new version.
    in_force = Stop.objects.filter(route__plan__state=Plan.State.PUBLISHED, station=stop.station)
    if in_force.filter(state=Stop.State.PLANNED, arrival__range=(ends - 2 * BLOCKED_FOR, ends)):
        _tell_plans(closure, report.user)


def keep_to_district(
    carrier: Carrier, user: User | None, *, group: str = "", area: list[Position] | None = None
) -> None:
    """Keep a truck to a group or an area; with neither, free it. Raises ValidationError."""
    if not group and not area:
        if District.objects.filter(carrier=carrier).delete()[0]:
            _revise(_current_plans(carrier.system), f"{carrier} may go anywhere", user)
        return
    district = District.objects.filter(carrier=carrier).first() or District(carrier=carrier)
    district.group, district.area = group, area or []
    district.full_clean()
    if not any(map(district.covers, carrier.system.stations.all())):
        raise ValidationError(_("No station lies in that district. Choose another."))
    district.save()
    _revise(_current_plans(carrier.system), f"{carrier} keeps to {district}", user)


def change_shift(
    carrier: Carrier, date: dt.date, starts: dt.time, ends: dt.time, user: User | None
) -> None:
    """Give a truck other hours on one date, with those of its breaks that lie within them."""
    require_plannable(date)
    day = service_day(carrier.system, date)
    first, last = day.span(starts, ends)
    if not carrier.active:
        raise PlanningError(f"{carrier} is not in the fleet. A manager can put it back.")
    if max(day.moment(last), working_day(carrier.system, date).end) <= clock.now():
        raise PlanningError(f"{date} is over. Choose today or a later date.")
    _require_free(carrier, day, (first, last))
    before = working_hours(carrier, day)
    with transaction.atomic():
        if not carrier.shifts.exists():  # or it would have no other day's work
            system = carrier.system
            Shift.objects.create(carrier=carrier, starts=system.opens, ends=system.closes)
        carrier.shifts.filter(date=date).delete()
        usual = working_hours(Carrier.objects.get(pk=carrier.pk), day)
        shift = Shift.objects.create(carrier=carrier, date=date, starts=starts, ends=ends)
        for a, b in _pauses(before, usual):
            if first <= a and b <= last:
                shift.breaks.create(starts=day.moment(a).time(), ends=day.moment(b).time())
    plans = [plan for plan in _current_plans(carrier.system) if plan.date == date]
    hours = carrier.system.units.hours(starts, ends)
    _revise(plans, f"{carrier} works {hours}", user, always=True)


def _require_free(carrier: Carrier, day: ServiceDay, hours: Span) -> None:
    """Refuse hours that overlap another date's shift, as each date would give them a route."""
    starts, ends = map(day.moment, hours)
    for days in (-1, 1):
        other = service_day(carrier.system, day.date + dt.timedelta(days))
        for span in working_hours(carrier, other).spans:
            first, last = map(other.moment, span)
            if first < ends and starts < last:
                raise PlanningError(
                    f"{carrier} also works {carrier.system.units.hours(first.time(), last.time())} "
                    f"on {other.date:%A} {other.date}, and would be booked twice. "
                    "Choose other hours, or change that day's shift first."
                )


def _pauses(present: WorkingHours, usual: WorkingHours) -> list[Span]:
    """The day's breaks, with the usual ones that an earlier change to shorter hours left out."""

    def is_worked(pause: Span) -> bool:
        return any(first <= pause[0] and pause[1] <= last for first, last in present.spans)

    return joined(present.pauses + [pause for pause in usual.pauses if not is_worked(pause)])


def set_station_note(station: Station, note: str) -> None:
    """Set the note that drivers read at every stop at a station. Raises ValidationError."""
    station.note = Station._meta.get_field("note").clean(note.strip(), station)
    station.save(update_fields=["note"])


def _check_times(order: Order) -> None:
    """Refuse times far off or past. Past events and closures to riders explain rides, so pass."""
    now = clock.now()
    if abs(order.starts_at - now) > FURTHEST_AHEAD:
        raise ValidationError({"starts_at": _("That is over two years away. Check the year.")})
    is_ban = isinstance(order, Closure) and order.to == Closure.To.TRUCKS and not order.weekdays
    if order.ends_at <= now and (is_ban or isinstance(order, Goal)):
        raise ValidationError({"ends_at": _("That time has passed. Choose a later one.")})


def _check_place(order: Order) -> None:
    stations = list(order.system.stations.all())
    if isinstance(order, Closure) and not any(map(order.covers, stations)):
        raise ValidationError(_("No station lies in that area. Draw it around at least one."))
    if isinstance(order, Event) and not any(map(order.covers, stations)):
        raise ValidationError({"radius_m": _("No station lies that near. Widen the radius.")})
    if isinstance(order, Goal) and (order.station not in stations or order.station.incomplete):
        raise ValidationError({"station": _("The station needs a position and docks first.")})


def _check_kind(order: Order) -> None:
    if isinstance(order, Goal) and order.bike_kind and not directory_of(order.system).has_kinds:
        raise ValidationError({"bike_kind": KINDS_UNKNOWN})


def _current_plans(system: System) -> list[Plan]:
    """The version in force, or else the one that waits, of each day that is not over."""
    now = clock.now()
    plans = system.plans.filter(date__gte=system.service_date(now) - dt.timedelta(days=1))
    current = plans.exclude(state=Plan.State.SUPERSEDED).order_by("date", "-version")
    by_date = {plan.date: plan for plan in current}
    return [plan for plan in by_date.values() if now < working_day(system, plan.date).end]


def _plans_under(order: Order) -> list[Plan]:
    """The current plans that an order bears on: those of its days, and of the day before."""

    def heeds(plan: Plan) -> bool:
        day = service_day(order.system, plan.date)
        return any(order.periods(max(day.start, clock.now()), day.end + dt.timedelta(days=1)))

    return list(filter(heeds, _current_plans(order.system)))


def _tell_plans(order: Order, user: User | None) -> None:
    if isinstance(order, Closure):
        _revise(_plans_under(order), str(order), user, closure=order)
    else:
        for plan in _plans_under(order):
            call_for_replan(plan, str(order))


def call_for_replan(plan: Plan, reason: str) -> None:
    """Mark a date as due for a replan, which the board shows and the schedule starts."""
    versions = Plan.objects.filter(system=plan.system_id, date=plan.date)
    with plans_locked(plan.system_id):
        versions.exclude(state=Plan.State.SUPERSEDED).update(replan_due=reason)
        revise(plan.system_id, Part.NEWS)


def _revise(
    plans: list[Plan],
    reason: str,
    user: User | None,
    *,
    always: bool = False,
    closure: Closure | None = None,
) -> None:
    """Bring the plans into line at once. Should that fail, the replan that is due does it."""
    for plan in plans:
        for _attempt in range(ATTEMPTS):
            with suppress(PlanningError):
                edits.obey_orders(plan, reason, user, always=always, closure=closure)
                break
            plan = next((p for p in _current_plans(plan.system) if p.date == plan.date), plan)
        call_for_replan(plan, reason)

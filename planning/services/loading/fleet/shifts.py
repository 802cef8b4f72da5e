"""Carriers' shifts and breaks on the clock of one day. A shift belongs to the date it starts on."""

import datetime as dt
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from planning.engine.model.clock import ServiceDay, Span, joined
from planning.models import Plan
from stations.directory import Directory, directory_of
from stations.models import Carrier, Shift, System

from ..day import service_day
from .routes import routes_of

ONE_DAY = dt.timedelta(days=1)


class WorkingHours(NamedTuple):
    spans: list[Span]  # shifts that touch or overlap make one
    pauses: list[Span]  # the breaks, and the time between shifts
    reliefs: list[int]  # when a shift ends that another follows


def active_fleet(system: System) -> list[Carrier]:
    return [carrier for carrier in directory_of(system).carriers.values() if carrier.active]


def working_day(system: System, date: dt.date) -> ServiceDay:
    """The hours that a date's plan covers: those of service, and all of each shift."""
    return _working_day(service_day(system, date), directory_of(system))


@lru_cache(maxsize=32)  # the schedule asks every few seconds
def _working_day(day: ServiceDay, directory: Directory) -> ServiceDay:
    fleet = (carrier for carrier in directory.carriers.values() if carrier.active)
    moments = [at for carrier in fleet for span in working_hours(carrier, day).spans for at in span]
    return _covering(day, moments)


def current_date(system: System, now: dt.datetime) -> dt.date:
    """The date being worked: today, or yesterday while only its night shift is out."""
    today = system.service_date(now)
    if now >= service_day(system, today).start:
        return today
    eve, day = (working_day(system, date) for date in (today - ONE_DAY, today))
    return eve.date if now < min(eve.end, day.start) else today


def planned_hours(plan: Plan) -> ServiceDay:
    """The working day by the shifts that a stored plan was made for."""
    day = service_day(plan.system, plan.date)
    spans = ((route.starts_at, route.ends_at) for route in routes_of(plan))
    return _covering(day, [day.elapsed(moment) for span in spans for moment in span])


def working_hours(carrier: Carrier, day: ServiceDay) -> WorkingHours:
    """A truck's shifts and breaks on a day. One without any shift works the hours of service."""
    if not carrier.shifts.all() and day.date not in carrier.dates_off:
        return WorkingHours([day.span(day.opens, day.closes)], [], [])
    shifts = carrier.shifts_on(day.date)
    each = sorted(day.span(shift.starts, shift.ends) for shift in shifts)
    spans = joined(each)
    between = [(before[1], after[0]) for before, after in pairwise(spans)]
    breaks = [pause for shift in shifts for pause in _breaks(shift, day)]
    reliefs = [a[1] for a, b in pairwise(each) if a[0] < b[0] and a[1] < b[1]]
    return WorkingHours(spans, joined(breaks + between), sorted(set(reliefs)))


def unplanned_shifts(system: System, day: ServiceDay) -> Iterator[str]:
    """Notes on the shifts that run into a day from the one before, if that has no plan."""
    eve = service_day(system, day.date - ONE_DAY)
    starts, clock = eve.elapsed(day.start), system.units.clock
    late = [
        (carrier, ends)
        for carrier in active_fleet(system)
        for _, ends in working_hours(carrier, eve).spans
        if ends > starts
    ]
    for carrier, ends in () if late and system.plans.in_force(eve.date).exists() else late:
        yield (
            f"{carrier}'s hours from {clock(day.start)} to {clock(eve.moment(ends))} on {day.date} "
            f"are not planned here: that shift starts before this day's service hours, and belongs "
            f"to the plan for {eve.date}. Plan that day too."
        )


def _covering(day: ServiceDay, seconds: list[int]) -> ServiceDay:
    return day.covering(min(seconds, default=0), max(seconds, default=0))


def _breaks(shift: Shift, day: ServiceDay) -> Iterable[Span]:
    _, shift_ends = day.span(shift.starts, shift.ends)
    for pause in shift.breaks.all():
        later = int(pause.starts < shift.starts)
        ends = day.at(pause.ends, later + int(pause.ends < pause.starts))
        yield day.at(pause.starts, later), min(ends, shift_ends)

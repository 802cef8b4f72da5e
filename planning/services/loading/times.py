"""A day's pace, from the times that drivers have reported."""

import datetime as dt
from dataclasses import replace

import numpy as np
from django.db.models import Case, Q, Value, When
from django.db.models.functions import Coalesce

from planning.engine.learning.demand.calendar import wall_seconds
from planning.engine.learning.times import HOURS, NOT_REPORTED, ReportedStops, learn_times
from planning.engine.model.clock import DAY_SECONDS, SLOT_SECONDS
from planning.engine.model.pace import Pace
from planning.engine.model.tasks import PICKUP, UPKEEP_TASKS
from planning.engine.support.arrays import Bools, Ints
from planning.models import LearnedTimes, Route, Stop
from stations import clock
from stations.models import Station

from .day import PlanningDay
from .demand.learning import Freshness, days_off_in
from .demand.rows import Epoch, columns, published_stops

LEARNED_FROM = dt.timedelta(days=28)
# Learning more often would keep shifting every stop's time by seconds.
LEARNED_EVERY = dt.timedelta(hours=1)
BREAK_MARGIN = 300  # a break is seldom taken to the minute


def with_learned_times(day: PlanningDay) -> PlanningDay:
    times = _current_times(day) if day.system.learns_times else None
    if times is None or not times.stops:
        return day
    hours = day.problem.day
    starts = hours.start_epoch + np.arange(hours.slots) * SLOT_SECONDS
    is_day_off = (
        day.learned.evidence.is_day_off if day.learned else days_off_in(day.system)(day.date)
    )
    cell = int(is_day_off), _hour(day, starts)
    factors = np.array(times.driving)[cell], np.array(times.parking)[cell]
    return day.changed(
        pace=Pace(*factors, times.driving_spread, times.parking_spread),
        rules=replace(day.problem.rules, seconds_per_bike=round(times.seconds_per_bike)),
    )


def _current_times(day: PlanningDay) -> LearnedTimes | None:
    """The learned times. A run learns them anew if they are old, or the set times changed."""
    system, now = day.system, clock.now()
    stored = LearnedTimes.objects.filter(system=system).first()
    if day.freshness is Freshness.AS_PLANNED:
        return stored
    roads = round(float(day.problem.network.drive_seconds.sum()))
    set_times = f"{roads} {system.parking_seconds} {system.seconds_per_bike}"
    if stored and stored.set_times == set_times and abs(now - stored.learned_at) < LEARNED_EVERY:
        return stored
    visits = _reported_stops(day, system.service_date(now))
    if not len(visits.route):
        # After a break for the winter, last season's times are the best there are.
        return stored if stored and stored.set_times == set_times else None
    times = learn_times(visits, system.parking_seconds, system.seconds_per_bike)
    fields = {
        "learned_at": now,
        "set_times": set_times,
        "driving": times.driving.round(2).tolist(),
        "parking": times.parking.round(2).tolist(),
        "drives": times.drives.tolist(),
        "stops": times.stops,
        "seconds_per_bike": round(times.seconds_per_bike, 1),
        "driving_spread": round(times.driving_spread, 2),
        "parking_spread": round(times.parking_spread, 2),
    }
    return LearnedTimes.objects.update_or_create(system=system, defaults=fields)[0]


def _reported_stops(day: PlanningDay, today: dt.date) -> ReportedStops:
    system = day.system
    stops = published_stops(system, today - LEARNED_FROM, today).exclude(state=Stop.State.PLANNED)
    reported = stops.filter(station__lat__isnull=False).order_by(
        "route_id", Coalesce("arrived_at", "finished_at")
    )
    tasks = {task.reported: task for task in UPKEEP_TASKS}.values()  # some share a count
    as_a_bike = [task for task in tasks if task.time == PICKUP.time]
    others = [task for task in tasks if task not in as_a_bike]
    route, key, planned, arrived, finished, bikes, other_work = columns(
        reported,
        "route_id",
        "station_id",
        Epoch("arrival"),
        Coalesce(Epoch("arrived_at"), NOT_REPORTED),
        Case(When(Q(state=Stop.State.DONE), Epoch("finished_at")), default=NOT_REPORTED),
        sum((Coalesce(task.reported, 0) for task in as_a_bike), Coalesce("moved", 0)),
        sum((Coalesce(task.reported, 0) * task.seconds(system) for task in others), Value(0)),
    )
    station = np.array([day.index.get(pk, 0) for pk in key.tolist()], dtype=np.int64)
    routes = Route.objects.select_related("plan").in_bulk(np.unique(route).tolist())
    is_day_off = days_off_in(system)
    kinds = {pk: HOURS * is_day_off(row.plan.date) for pk, row in routes.items()}
    kind = np.array([kinds[pk] for pk in route.tolist()], dtype=np.int64)
    moment = np.where(arrived == NOT_REPORTED, planned, arrived)
    set_drive = day.problem.network.drive_seconds[np.roll(station, 1), station]
    return ReportedStops(
        route,
        planned,
        arrived,
        finished,
        bikes,
        other_work,
        set_drive,
        _after_break(routes, route, np.roll(finished, 1), arrived),
        np.array([row.kind == Station.Kind.DEPOT for row in day.stations])[station],
        kind + _hour(day, moment),
        kind + _hour(day, moment - set_drive.astype(np.int64) // 2),
    )


def _after_break(routes: dict[int, Route], route: Ints, left: Ints, arrived: Ints) -> Bools:
    found = np.zeros(len(route), dtype=bool)
    for pk, row in routes.items():
        own = slice(*np.searchsorted(route, [pk, pk + 1]))
        for starts, ends in row.break_times:
            found[own] |= (left[own] < ends.timestamp() + BREAK_MARGIN) & (
                arrived[own] > starts.timestamp() - BREAK_MARGIN
            )
    return found


def _hour(day: PlanningDay, moments: Ints) -> Ints:
    from_midnight = replace(day.problem.day, opens=dt.time())
    return wall_seconds(moments, from_midnight) % DAY_SECONDS // 3600

"""What the plans of other dates mean for a day: their crews' work, and the loads they leave."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace

from django.db.models import OuterRef, Subquery

from planning.engine import plan as engine
from planning.engine.calm import UNDONE_SECONDS
from planning.engine.clock import ServiceDay
from planning.engine.problem import Truck
from planning.engine.replanning import lately
from planning.engine.stock.drift import Move
from planning.models import Plan, Report, Route, Stop
from stations.models import System

from .day import PlanningDay
from .depots import depots_among
from .stops import engine_stop, moves_made
from .trucks import TruckStatus, load_since, statuses_of

ONE_DAY = dt.timedelta(days=1)
# After this long off the road, nothing is known of what a truck has on board.
LOADS_LAST = dt.timedelta(days=7)


def other_crews(system: System, day: ServiceDay, now: dt.datetime) -> list[TruckStatus]:
    """Those of the days before and after who work between an hour ago and this day's end."""
    routes = Route.objects.filter(
        plan__system=system,
        plan__state=Plan.State.PUBLISHED,
        plan__date__in=[day.date - ONE_DAY, day.date + ONE_DAY],
        starts_at__lt=day.end,
        ends_at__gt=now - dt.timedelta(seconds=UNDONE_SECONDS),
    )
    return statuses_of(routes, now) if now < day.end else []


def moves_before(
    day: ServiceDay, crews: Sequence[TruckStatus], index: Mapping[int, int], now: dt.datetime
) -> Iterator[Move]:
    """What the crews have done, and what they will still do before the day starts."""
    for crew in crews:
        yield from moves_made(crew.reported, day, index)
        for stop in _still_to_do(crew, now):
            if stop.station_id in index and (at := day.elapsed(stop.arrival)) < 0:
                yield Move(at, index[stop.station_id], stop.load_change, stop.target)


def with_guests(day: PlanningDay, crews: Sequence[TruckStatus], now: dt.datetime) -> PlanningDay:
    """The crews' stops within the day's hours, and those that they make just before."""
    guests, done = [], []
    moves: list[Move] = []
    for crew in crews:
        ahead = _engine_stops(day, _still_to_do(crew, now))
        before = [stop for stop in ahead if stop.arrival < 0]
        truck = Truck(crew.carrier.name, crew.carrier.capacity, 0, 0, 0, crew.load)
        load = [truck.load, *truck.loads(before)][-1]
        guests.append(replace(truck, load=load, fixed=tuple(ahead[len(before) :])))
        done += _engine_stops(day, (stop for stop in crew.reported if stop.load_change)) + before
        moves += moves_made(crew.reported, day.problem.day, day.index)
    return replace(
        day.changed(done=lately(done, day.problem.now)),
        guests=tuple(guest for guest in guests if guest.fixed),
        guests_moves=tuple(move for move in moves if move.at > 0),
    )


def with_carried_loads(day: PlanningDay, now: dt.datetime) -> PlanningDay:
    """A truck starts with the load that it ended with, if its driver has reported anything."""
    if not day.system.trucks_keep_loads:
        return day
    counts = _last_counts(day, min(now, day.problem.day.start))
    # A count since a truck's last route has ended makes it needless to go through that route.
    before = {status.carrier.pk: status for status in _last_routes(day, counts, now)}
    trucks = []
    for carrier, truck in zip(day.carriers, day.problem.trucks, strict=True):
        load = _final_load(before.get(carrier.pk), counts.get(carrier.pk), now)
        if load is not None:
            load = min(load, truck.capacity)
            broken = _final_broken(day, truck, before.get(carrier.pk), counts.get(carrier.pk))
            truck = replace(truck, load=load, broken_load=min(broken, truck.capacity - load))
        trucks.append(truck)
    return day.changed(trucks=tuple(trucks))


def _still_to_do(crew: TruckStatus, now: dt.datetime) -> list[Stop]:
    """A late crew's stops are put off by its delay; a silent crew is taken to keep its times."""
    if crew.is_out or now >= crew.route.ends_at:
        return []
    stops = [stop for stop in crew.remaining if not stop.is_reported]
    if not crew.reported:
        return [stop for stop in stops if stop.arrival >= now]
    delayed = [copy(stop) for stop in stops]
    for stop in delayed:
        stop.arrival += dt.timedelta(seconds=crew.delay_seconds)
    return [stop for stop in delayed if stop.arrival < crew.route.ends_at]


def _engine_stops(day: PlanningDay, rows: Iterable[Stop]) -> list[engine.Stop]:
    index = day.index
    return [engine_stop(row, day.problem.day, index) for row in rows if row.station_id in index]


def _last_routes(
    day: PlanningDay, counts: Mapping[int, Report], now: dt.datetime
) -> list[TruckStatus]:
    routes = Route.objects.filter(
        plan__system=day.system,
        plan__state=Plan.State.PUBLISHED,
        plan__date__range=(day.date - LOADS_LAST, day.date - ONE_DAY),
    )
    rows = routes.filter(carrier__in=day.carriers).order_by("plan__date")
    latest = {
        carrier: (pk, end) for carrier, pk, end in rows.values_list("carrier", "pk", "ends_at")
    }
    wanted = [
        pk
        for carrier, (pk, ends_at) in latest.items()
        if carrier not in counts or counts[carrier].at < ends_at
    ]
    return statuses_of(Route.objects.filter(pk__in=wanted), now) if wanted else []


def _last_counts(day: PlanningDay, until: dt.datetime) -> dict[int, Report]:
    counts = Report.objects.filter(
        carrier=OuterRef("pk"),
        load__isnull=False,
        date__range=(day.date - LOADS_LAST, day.date),
        at__lte=until,
    )
    last = day.system.carriers.annotate(
        last=Subquery(counts.order_by("-date", "-at", "-pk").values("pk")[:1])
    )
    return {count.carrier_id: count for count in Report.objects.filter(pk__in=last.values("last"))}


def _final_broken(
    day: PlanningDay, truck: Truck, before: TruckStatus | None, count: Report | None
) -> int:
    """Broken bikes stay on board overnight, unless the truck spends it at a depot."""
    if not depots_among(day.stations).isdisjoint({truck.start, truck.end}):
        return 0
    return before.broken if before else (count and count.broken_load) or 0


def _final_load(before: TruckStatus | None, count: Report | None, now: dt.datetime) -> int | None:
    if before is None or not (before.reported or before.count):
        return count.load if count else None
    count = max(filter(None, (count, before.count)), key=lambda said: said.at, default=None)
    at_work = [stop for stop in before.remaining if stop.is_reported]
    load = load_since(before.route, [s for s in before.reported if s not in at_work], count)
    for stop in [*at_work, *_still_to_do(before, now)]:
        if count is None or now < before.route.ends_at:
            load = min(max(load + stop.load_change, 0), before.carrier.capacity)
    return load

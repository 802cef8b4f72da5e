"""Loads what other dates' plans mean for a day: their crews' work, and the loads they leave."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace

from planning.engine.live.replanning import lately
from planning.engine.model import plan as engine
from planning.engine.model.cargo import Cargo, cargoes
from planning.engine.model.clock import ServiceDay
from planning.engine.model.loads import FLAT
from planning.engine.model.places import DEPOT, Place
from planning.engine.model.problem import Truck
from planning.engine.objective.stability import UNDONE_SECONDS
from planning.engine.stock.projection import Visit
from planning.models import Stop
from stations.directory import directory_of
from stations.models import Carrier, Station, System

from ..day import PlanningDay
from ..stations.depots import depots_among
from .routes import ONE_DAY, published_routes
from .stops import engine_stop, visits_made
from .trucks import TruckStatus, statuses_of, truck_states

# After this long off the road, nothing is known of what a truck has on board.
LOADS_LAST = dt.timedelta(days=7)


def other_crews(system: System, day: ServiceDay, now: dt.datetime) -> list[TruckStatus]:
    """The crews of the days before and after who work between an hour ago and this day's end."""
    if now >= day.end:
        return []
    since, fleet = now - dt.timedelta(seconds=UNDONE_SECONDS), directory_of(system).carriers
    routes = published_routes(system, day.date - ONE_DAY, day.date + ONE_DAY, fleet)
    others = (route for route in routes if route.plan.date != day.date)
    return statuses_of([r for r in others if r.starts_at < day.end and r.ends_at > since], now)


def visits_before(day: ServiceDay, crews: Sequence[TruckStatus]) -> Iterator[Visit]:
    """The crews' visits before the day starts, made or not, with stations as primary keys."""
    for crew in crews:
        made = visits_made(crew.begun, day, {s.station_id: s.station_id for s in crew.begun})
        yield from (visit for visit in made if visit.second <= 0)
        for stop in _still_to_do(crew):
            if (at := day.elapsed(stop.arrival)) < 0:
                yield Visit(at, stop.station_id, -stop.load_change, stop.target)


def with_other_day_trucks(day: PlanningDay, crews: Sequence[TruckStatus]) -> PlanningDay:
    """The day with the crews' stops within its hours, and those that they make just before."""
    other_day_trucks, done = [], []
    visits: list[Visit] = []
    for crew in crews:
        ahead = _engine_stops(day, _still_to_do(crew))
        before = [stop for stop in ahead if stop.arrival < 0]
        truck = Truck(crew.carrier.name, crew.carrier.capacity, 0, 0, 0)
        truck = _with_kinds(truck, crew.cargo)
        truck = _with_kinds(truck, [crew.cargo, *cargoes(day.problem, truck, before)][-1])
        other_day_trucks.append(replace(truck, fixed=tuple(ahead[len(before) :])))
        done += _engine_stops(day, (stop for stop in crew.begun if stop.load_change)) + before
        visits += visits_made(crew.begun, day.problem.day, day.index)
    return replace(
        day.changed(done=lately(done, day.problem.now)),
        other_day_trucks=tuple(other for other in other_day_trucks if other.fixed),
        other_day_visits=tuple(visit for visit in visits if visit.second > 0),
    )


def with_carried_loads(
    day: PlanningDay, crews: Sequence[TruckStatus], now: dt.datetime
) -> PlanningDay:
    """Start each truck with the cargo that it last ended with, where that is known."""
    if not day.system.trucks_keep_loads:
        return day
    first, eve = day.date - LOADS_LAST, day.date - ONE_DAY
    left = {
        state.carrier_id: (state.date, state.cargo)
        for state in truck_states([carrier.pk for carrier in day.carriers], first, day.date)
        if state.cargo_at and (state.date <= eve or state.cargo_at <= day.problem.day.start)
    }
    if on_paper := [carrier.pk for carrier in day.carriers if not carrier.sends_reports]:
        last = {r.carrier_id: r for r in published_routes(day.system, first, eve, on_paper)}
        crews = [*crews, *statuses_of(list(last.values()), now)]
    for crew in crews:
        pk, date = crew.carrier.pk, crew.route.plan.date
        is_known = crew.state.cargo_at or pk in on_paper
        if is_known and date <= eve and date >= left.get(pk, (date,))[0]:
            left[pk] = date, final_cargo(crew)
    trucks = list(day.problem.trucks)
    for n, (carrier, truck) in enumerate(zip(day.carriers, trucks, strict=True)):
        if carrier.pk in left:
            ends = [day.stations[each] for each in (truck.start, truck.end) if each is not None]
            cargo = between_shifts(carrier, left[carrier.pk][1], ends)
            trucks[n] = truck.carrying(cargo)
    return day.changed(trucks=tuple(trucks))


def final_cargo(crew: TruckStatus) -> Cargo:
    """The cargo that a truck is expected to have when its shift is over."""
    cargo, at_work = crew.cargo, [stop for stop in crew.remaining if stop.is_begun]
    for stop in (*at_work, *_still_to_do(crew)):
        cargo = stop.leaves(crew.carrier, cargo)
    return cargo


def between_shifts(carrier: Carrier, cargo: Cargo, ends: Sequence[Station]) -> Cargo:
    """The cargo after a night: batteries charged, and unusable bikes left if at a depot."""
    overnight = DEPOT if depots_among(ends) else Place(has_batteries=True)
    return cargo.restocked(carrier, overnight).counted(carrier)


def _with_kinds(truck: Truck, cargo: Cargo) -> Truck:
    """The truck with the cargo's bikes that riders may get: classic, electric and flat."""
    flat = cargo[FLAT.index]
    return replace(truck, load=cargo.bikes, electric_load=cargo.electric, flat_load=flat)


def _still_to_do(crew: TruckStatus) -> list[Stop]:
    """A crew's remaining stops, put off by its delay. A silent crew keeps its times."""
    if crew.is_out or crew.now >= crew.route.ends_at:
        return []
    stops = [stop for stop in crew.remaining if not stop.is_begun]
    if not crew.begun:
        return [stop for stop in stops if stop.arrival >= crew.now]
    delayed = [copy(stop) for stop in stops]
    for stop in delayed:
        stop.arrival += dt.timedelta(seconds=crew.delay_seconds)
    return [stop for stop in delayed if stop.arrival < crew.route.ends_at]


def _engine_stops(day: PlanningDay, rows: Iterable[Stop]) -> list[engine.Stop]:
    index = day.index
    return [engine_stop(row, day.problem.day, index) for row in rows if row.station_id in index]

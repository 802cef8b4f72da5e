"""Drafts the next version of a day under way: the reported stops, then those still to come."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from django.db.models.base import ModelState

from planning.engine.model.plan import Solution
from planning.engine.model.problem import Problem
from planning.models import Plan, Route, Stop
from stations.directory import directory_of

from ..live.decisions import Pin, PinObstacle
from ..live.live_day import LiveDay
from ..loading.demand.learning import Freshness
from ..loading.fleet.stops import describe_stop, set_drive
from .drafts import Itinerary, VersionDraft, draft_plan, route_row
from .omissions import omissions

TOO_LATE = PinObstacle("the truck cannot be there in time")

Row = TypeVar("Row", Plan, Route, Stop)


def draft_revision(live: LiveDay, problem: Problem, solution: Solution) -> VersionDraft:
    """VersionDraft the version in which `solution` follows the stops that have been begun."""
    draft = draft_plan(replace(live.day, problem=problem, notes=live.notes), solution)
    plan = draft.plan
    plan.based_on, plan.avoided = live.plan or live.decisions.plan, dict(live.decisions.avoided)
    if live.plan is not None:
        if live.day.freshness is Freshness.AS_PLANNED:
            plan.demand = live.plan.demand
        plan.scope |= live.plan.scope
    itineraries = [
        _whole_day(live, plan, n, stops) for n, (_, stops) in enumerate(draft.itineraries)
    ]
    stops_of_work = {
        n: sum(not stop.hands_over for stop in stops)
        for n, (route, stops) in enumerate(itineraries)
        if not route.is_out
    }
    plan.notes = [*live.notes, *solution.notes, *omissions(live.day, live.problem, stops_of_work)]
    on_shift = {carrier.pk for carrier in live.day.carriers}
    for pk, status in live.statuses.items():
        if pk not in on_shift and status.begun:
            route, stops = copied(status.route), [copied(stop) for stop in status.begun]
            route.plan, route.distance_km = plan, _km(stops)
            itineraries.append(Itinerary(route, stops))
    stops = [stop for _, its_stops in draft.itineraries for stop in its_stops]
    earlier = live.open_rows
    for stop in (stop for stop in stops if stop.key in earlier):
        stop.take_remarks(earlier[stop.key])
    plan.suspended_pins = [pin.as_json() for pin in _suspended_pins(live, stops)]
    is_current = live.plan is not None and live.plan.state == Plan.State.PUBLISHED
    return replace(draft, itineraries=itineraries, revision=live.revision if is_current else None)


def copied(row: Row) -> Row:
    """An unsaved row with the same values."""
    twin = type(row).from_db(None, vars(row).keys(), vars(row).values())
    twin.pk, twin._state = None, ModelState()
    vars(twin).pop("stop_list", None)
    return twin


def _suspended_pins(live: LiveDay, stops: Sequence[Stop]) -> Iterator[Pin]:
    """The pins that are on none of the routes, each with its description and its obstacle."""
    on_routes, directory = {stop.key for stop in stops}, directory_of(live.day.system)
    for key, pin in live.decisions.pins.items():
        if key in on_routes:
            continue
        carrier = directory.carriers.get(pin.carrier_id)
        if carrier and (station := directory.stations.get(pin.stop.station_id)):
            time = live.day.system.units.clock(pin.stop.arrival.astimezone(live.day.system.zone))
            pin = replace(pin, description=describe_stop(carrier, time, pin.stop, station))
        yield replace(pin, obstacle=live.obstacles.get(key, TOO_LATE))


def _whole_day(live: LiveDay, plan: Plan, n: int, ahead: list[Stop]) -> Itinerary:
    day, where, problem = live.day, live.progress[n], live.problem
    truck, status = day.problem.trucks[n], live.statuses.get(day.carriers[n].pk)
    behind = [copied(stop) for stop in status.begun] if status else []
    for stop in ahead:
        stop.pinned = stop.key in where.pinned

    last = status and status.last_visited
    here = day.index.get(last.station_id, where.station) if last else truck.start
    if ahead:
        set_drive(ahead[0], replace(day, problem=problem), here)
        here = day.index[ahead[-1].station_id]
    is_driven_home = truck.end is not None and not where.is_out
    way_home = float(problem.network.km[here, truck.end]) if is_driven_home else 0.0
    route = _route(live, plan, n)
    route.is_out, route.distance_km = where.is_out, _km([*behind, *ahead]) + way_home
    return Itinerary(route, [*behind, *ahead])


def _route(live: LiveDay, plan: Plan, n: int) -> Route:
    """The row of a route. One that has begun keeps its start; a new one cannot start before now."""
    carrier, truck = live.day.carriers[n], live.day.problem.trucks[n]
    route, status = route_row(live.day, plan, carrier, truck), live.statuses.get(carrier.pk)
    hours, now = live.problem.day, live.problem.now
    if status is None:
        route.starts_at = hours.moment(min(max(truck.ready, now), truck.until))
        return route
    told = status.route
    if status.begun or max(truck.ready, hours.elapsed(told.starts_at)) <= now:
        route.starts_at = told.starts_at
    if status.begun or status.state.cargo_at:
        route.start_cargo = told.start_cargo if status.begun else status.cargo
    return route


def _km(stops: Sequence[Stop]) -> float:
    return sum(stop.drive_km for stop in stops if stop.was_visited)

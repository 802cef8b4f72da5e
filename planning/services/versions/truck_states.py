"""Each truck's present state is worked out when a report or a version arrives, and stored once."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from planning.engine.model.cargo import Cargo, Counts
from planning.engine.model.places import DEPOT
from planning.models import Report, Route, Stop, TruckState
from planning.models.cargo_columns import AFTER_STOP, AT_START, ON_BOARD
from stations.directory import directory_of
from stations.models import Carrier, System
from stations.sql import insert, update

from ..loading.fleet.other_days import LOADS_LAST, between_shifts, final_cargo
from ..loading.fleet.routes import ONE_DAY, published_routes
from ..loading.fleet.trucks import TruckStatus, statuses_of
from .next_stops import fit_trucks
from .stop_states import fold_reports, standing_endings, work_reports

# A state has two halves, which are written apart: only that of the cargo needs the truck's lock.
NEW_CARGO = "(carrier_id, date) DO UPDATE SET " + ", ".join(
    f"{column} = excluded.{column}" for column in (*ON_BOARD, "cargo_at")
)
NEW_POSITION = """(carrier_id, date) DO UPDATE
    SET lat = excluded.lat, lon = excluded.lon, position_at = excluded.position_at
    WHERE (planning_truckstate.position_at > excluded.position_at) IS NOT TRUE
"""

Event = tuple[dt.datetime, int, Stop | Report]
_moved = attrgetter("kind", "bikes", "electric", "flat_moved")


class _Count(NamedTuple):
    at: dt.datetime
    before: Cargo
    said: Counts


def store_positions(reports: Sequence[Report]) -> None:
    """Store each truck's newest position, however late an older one comes."""
    states = [
        TruckState(carrier_id=r.carrier_id, date=r.date, lat=r.lat, lon=r.lon, position_at=r.at)
        for r in reports
    ]
    insert(states, on_conflict=NEW_POSITION)


def store_cargoes(states: Sequence[TruckState]) -> None:
    insert([state for state in states if state.cargo_at], on_conflict=NEW_CARGO)


def follow_trucks(
    system: System, date: dt.date, carriers: Collection[int], now: dt.datetime, *, refresh: bool
) -> None:
    """Store these trucks' cargo anew, and with `refresh` fit their next stops. Hold their locks."""
    trucks, states = apply_reports(system, date, carriers, now)
    store_cargoes(states)
    if refresh:
        fit_trucks(trucks)
    carry_over(system, states, trucks, now)


def apply_reports(
    system: System, date: dt.date, carriers: Collection[int], now: dt.datetime
) -> tuple[list[TruckStatus], list[TruckState]]:
    """Bring these trucks' published routes up to date with their reports.

    Returns the statuses of the trucks that have a route, and the states of all, for the caller to
    store. Once others can see the routes, the caller must hold the trucks' locks.
    """
    reports = work_reports(carriers, date)
    trucks = statuses_of(published_routes(system, date, date, carriers), now)
    routes = {truck.carrier.pk: truck.route for truck in trucks}
    plan = trucks[0].route.plan if trucks else system.plans.in_force(date).first()
    if plan and [pk for pk in reports if fold_reports(plan, pk, routes.get(pk), reports[pk])]:
        trucks = statuses_of(published_routes(system, date, date, carriers), now)
    for truck in trucks:
        _follow_cargo(truck.carrier, truck.route, reports.pop(truck.carrier.pk, []), truck.state)
    states = [truck.state for truck in trucks]
    for pk, its_reports in reports.items():
        # Without a route, only a count of its bikes tells what a truck carries.
        if any(report.load is not None for report in its_reports):
            states.append(TruckState(carrier_id=pk, date=date))
            _follow_cargo(directory_of(system).carriers[pk], None, its_reports, states[-1])
    return trucks, states


def carry_over(
    system: System, states: Sequence[TruckState], trucks: Sequence[TruckStatus], now: dt.datetime
) -> None:
    """Start each truck's next shift, if that is planned, with the cargo that this one leaves."""
    left = {state.carrier_id: state.cargo for state in states if state.cargo_at}
    if not (system.trucks_keep_loads and left):
        return
    date = states[0].date
    later = published_routes(system, date + ONE_DAY, date + LOADS_LAST, left)
    following = {route.carrier_id: route for route in reversed(later)}
    at_work, changed = {truck.carrier.pk: truck for truck in trucks}, []
    for truck in statuses_of(list(following.values()), now):
        route, pk = truck.route, truck.carrier.pk
        cargo = final_cargo(at_work[pk]) if pk in at_work else left[pk]
        ends = [station for station in (route.start_station, route.end_station) if station]
        cargo = between_shifts(truck.carrier, cargo, ends)
        if cargo != route.start_cargo and not truck.state.cargo_at:
            route.start_cargo = cargo
            changed.append(truck)
    update([truck.route for truck in changed], AT_START)
    fit_trucks(changed, may_drop=False)  # the cargo may change again before the shift


def _follow_cargo(
    carrier: Carrier, route: Route | None, reports: Sequence[Report], state: TruckState
) -> None:
    """Go through a truck's counts and stops in order, and give each stop its real cargo after."""
    if not reports:
        return
    stops = route.stop_list if route else []
    cargo = (route.start_cargo if route else Cargo().restocked(carrier, DEPOT)).counted(carrier)
    sets_out_at = min((stop.arrived_at or stop.reported_at for stop in stops), default=None)
    at_start, left, last_stop = cargo, {}, ""
    counts: list[_Count] = []  # those since the last stop that name none
    for at, _, event in sorted(_events(carrier, stops, reports), key=lambda event: event[:2]):
        if isinstance(event, Stop):
            at_stop = [c for c in counts if event.arrived_at and c.at >= event.arrived_at]
            left[last_stop := event.key] = cargo = _leaves(carrier, event, cargo, at_stop)
            counts = []
            continue
        counts = [] if event.stop_key else [*counts, _Count(at, cargo, event.counts)]
        cargo = cargo.counted(carrier, event.counts)
        if event.stop_key == last_stop != "":  # it was counted as the stop was finished
            left[last_stop] = cargo
        elif not event.stop_key and (sets_out_at is None or at < sets_out_at):
            at_start = cargo
    changed = [stop for stop in stops if stop.key in left and stop.cargo_after != left[stop.key]]
    for stop in changed:
        stop.cargo_after = left[stop.key]
    update(changed, AFTER_STOP)
    if route and route.start_cargo != at_start:
        route.start_cargo = at_start
        update([route], AT_START)
    state.cargo, state.cargo_at = cargo, reports[-1].at


def _leaves(carrier: Carrier, stop: Stop, cargo: Cargo, counts: Sequence[_Count]) -> Cargo:
    """The cargo after a stop, given the counts that were made between arriving and finishing.

    Such a count may hold the stop's work already. It does if it is nearer to the cargo that was
    expected after the work than to that before.
    """
    if counts:
        before, said = counts[0].before, counts[-1].said
        after = stop.leaves(carrier, before)

        def distance(to: Cargo) -> int:
            return sum(abs(a - b) for a, b in zip(said, to, strict=True) if a is not None)

        if distance(after) < distance(before):
            return after.counted(carrier, said)
    return stop.leaves(carrier, cargo)


def _events(carrier: Carrier, stops: Sequence[Stop], reports: Sequence[Report]) -> Iterator[Event]:
    """Each stop's work and each count, with its time and its place among those of the same time.

    The work was done when it was first reported, even if its count has been corrected since.
    """
    endings = standing_endings(reports)
    first_done = {r.stop_key: r for r in reversed(endings) if r.kind == Report.Kind.DONE}
    last_word = {r.stop_key: r for r in endings}
    worked: dict[str, tuple[dt.datetime, int]] = {}
    for stop in stops:
        if stop.state == Stop.State.DONE and (done := first_done.get(stop.key)):
            worked[stop.key] = done.at, 2 * done.pk
        elif stop.finished_at:
            worked[stop.key] = stop.finished_at, 0
        elif not carrier.sends_reports and stop.departure <= reports[-1].at:
            worked[stop.key] = stop.departure, 0
        else:
            continue
        yield *worked[stop.key], stop
    for report in reports:
        if all(count is None for count in report.counts):
            continue
        at, place = report.at, 2 * report.pk + 1
        if report.kind == Report.Kind.ARRIVED and report.stop_key in worked:
            work_at, work_place = worked[report.stop_key]
            at, place = min((at, place), (work_at, work_place - 1))
        # A count that went with a wrong number of bikes moved is wrong too.
        last = last_word.get(report.stop_key)
        is_upheld = last and _moved(last) == _moved(report)
        if report.kind != Report.Kind.DONE or is_upheld:
            yield at, place, report

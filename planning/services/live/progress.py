"""Works out where a truck is free next, and with what, from its route and its reports."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from planning.engine.live.replanning import TruckProgress
from planning.engine.model import plan as engine
from planning.engine.model.loads import BATTERIES
from planning.engine.model.network import Position
from planning.engine.model.problem import Problem, Truck
from planning.engine.model.scope import Scope

from ..loading.day import PlanningDay
from ..loading.fleet.routes import AROUND_SHIFT
from ..loading.fleet.stops import engine_stop
from ..loading.fleet.trucks import TruckStatus

# A truck this much nearer to its next stop than its last one was has left for it.
ON_THE_WAY_KM = 0.2


def progress_of(
    day: PlanningDay, truck: Truck, status: TruckStatus | None, finished: Collection[str], now: int
) -> TruckProgress:
    """A truck's progress, given it as its shift begins and the stops that any has `finished`."""
    if status is None:
        hand_overs = tuple(stop for stop in truck.fixed if stop.arrival >= now)
        return TruckProgress(truck.start, truck.ready, (truck.load,), hand_overs)
    where, seen_at = by_its_stops(day, truck, status, now), status.state.position_at
    ahead = [stop for stop in where.ahead if stop.key not in finished]
    where = replace(
        where,
        ahead=() if status.is_out else _with_hand_overs(ahead, truck, finished, now),
        keeps_route=_is_on_printout(status),
    )
    is_at_work = status.next_stop and status.next_stop.is_begun
    if status.position and seen_at and now and not is_at_work:
        seen = min(day.problem.day.elapsed(seen_at), now)
        return _as_seen(day.problem, where, status.position, seen)
    return where


def _is_on_printout(status: TruckStatus) -> bool:
    """Whether a crew drives from paper. One that was taken out and put back needs a new sheet."""
    route = status.route
    if status.carrier.sends_reports or status.now < route.starts_at - AROUND_SHIFT:
        return False
    taken_out = status.carrier.routes.filter(plan__date=route.plan.date, is_out=True)
    return bool(status.remaining) or not taken_out.exists()


def by_its_stops(day: PlanningDay, truck: Truck, status: TruckStatus, now: int) -> TruckProgress:
    """Where a truck is by its stops alone: at the last one, and done with the work there."""
    hours, last, at_work = day.problem.day, status.last_visited, status.next_stop
    rows = [s for s in status.remaining if not s.is_begun and s.station_id in day.index]
    free_at, cargo = min(hours.elapsed(status.free_at), now) if status.begun else 0, status.cargo
    if at_work and at_work.is_begun:
        free_at = max(free_at + round((at_work.departure - at_work.arrival).total_seconds()), now)
        cargo = at_work.leaves(status.carrier, cargo)
    where = TruckProgress(
        station=day.index.get(last.station_id, truck.start) if last else truck.start,
        free_at=free_at,
        counts=(truck.load,),
        ahead=tuple(engine_stop(row, hours, day.index) for row in rows),
        pinned=frozenset(row.key for row in rows if row.pinned),
        is_out=status.is_out,
    )
    if not (status.begun or status.state.cargo_at):
        return where
    # A crew whose app does not show swaps, or flat bikes to move, is given no more of them.
    unseen = [stop for stop in status.begun if stop.tasks_went_unseen]
    if any(stop.swap and Scope.UPKEEP in stop.unseen_scope for stop in unseen):
        cargo = cargo.with_count(BATTERIES, 0)
    moves_flat = not any(Scope.CHARGING in stop.unseen_scope for stop in unseen)
    return replace(where, counts=cargo, moves_flat=moves_flat)


def _with_hand_overs(
    stored: Sequence[engine.Stop], truck: Truck, finished: Collection[str], now: int
) -> engine.Route:
    """The stops, with hand-overs that follow the shifts as they are now and not as planned."""
    wanted = {stop.key for stop in truck.fixed}
    ahead = [stop for stop in stored if not stop.hands_over or stop.key in wanted]
    known = {*finished, *(stop.key for stop in ahead)}
    for stop in truck.fixed:
        if stop.key not in known and stop.arrival >= now:
            ahead.insert(sum(other.arrival < stop.arrival for other in ahead), stop)
    return tuple(ahead)


def _as_seen(problem: Problem, where: TruckProgress, position: Position, at: int) -> TruckProgress:
    """Move the truck to the station nearest to where it was last seen, if that is news."""
    if at < where.free_at:
        return where
    network, eta = problem.network, None
    away = network.km_from(position)
    if where.ahead:
        goal, here = where.ahead[0].station, where.station
        whole_way = network.km_from((network.lat[here], network.lon[here]))[goal]
        if away[goal] < whole_way - ON_THE_WAY_KM:
            eta = at + problem.drive(position, goal, at)
    nearest = int(away.argmin())
    return replace(
        where, station=nearest, free_at=at + problem.drive(position, nearest, at), eta=eta
    )

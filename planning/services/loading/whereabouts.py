"""Where a truck is free next, and with what, from its stored route and its driver's reports."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import replace

from planning.engine import plan as engine
from planning.engine.cargo import Cargo
from planning.engine.network import great_circle_km
from planning.engine.problem import Truck
from planning.engine.replanning import Whereabouts
from planning.models import Stop

from ..versions.stop_states import reported_at
from .day import PlanningDay
from .stops import engine_stop
from .trucks import TruckStatus, drive_time, km_between

# A truck this much nearer to its next stop than its last one was has left for it.
ON_THE_WAY_KM = 0.2


def whereabouts_of(
    day: PlanningDay, truck: Truck, status: TruckStatus | None, finished: Collection[str], now: int
) -> Whereabouts:
    """`truck` is as its shift begins. Stops that any truck has `finished` are no longer ahead."""
    if status is None:
        hand_overs = tuple(stop for stop in truck.fixed if stop.arrival >= now)
        return Whereabouts(truck.start, truck.ready, truck.load, hand_overs)

    def second(moment: dt.datetime) -> int:
        return min(day.problem.day.elapsed(moment), now)

    rows = [s for s in status.remaining if s.key not in finished and s.station_id in day.index]
    ahead = [engine_stop(row, day.problem.day, day.index) for row in rows]
    last = last_visited(status.reported)
    has_begun = bool(status.reported or status.count or status.has_other_cargo)
    where = Whereabouts(
        station=day.index.get(last.station_id, truck.start) if last else truck.start,
        free_at=max((second(reported_at(stop)) for stop in status.reported), default=0),
        load=status.load if has_begun else truck.load,
        ahead=() if status.is_out else _with_hand_overs(ahead, truck, finished, now),
        pinned=frozenset(row.key for row in rows if row.pinned),
        is_out=status.is_out,
    )
    if has_begun:
        # A crew whose app does not show swaps is given no more of them.
        is_unaware = any(stop.swap and stop.tasks_went_unseen for stop in status.reported)
        charged = 0 if is_unaware else status.batteries
        where = replace(where, broken_load=status.broken, charged=charged)
    if (at_work := status.next_stop) and at_work.is_reported:
        return _once_done(day, where, truck, at_work, now)
    if status.position and status.position_at and now:
        return _as_seen(day, where, status.position, second(status.position_at))
    return where


def was_visited(stop: Stop) -> bool:
    return stop.state != Stop.State.SKIPPED or stop.arrived_at is not None


def last_visited(reported: Sequence[Stop]) -> Stop | None:
    return max(filter(was_visited, reversed(reported)), key=reported_at, default=None)


def _with_hand_overs(
    stored: Sequence[engine.Stop], truck: Truck, finished: Collection[str], now: int
) -> engine.Route:
    """Hand-overs follow the shifts as they are now, which may have changed since the plan."""
    wanted = {stop.key for stop in truck.fixed}
    ahead = [stop for stop in stored if not stop.hands_over or stop.key in wanted]
    known = {*finished, *(stop.key for stop in ahead)}
    for stop in truck.fixed:
        if stop.key not in known and stop.arrival >= now:
            ahead.insert(sum(other.arrival < stop.arrival for other in ahead), stop)
    return tuple(ahead)


def _once_done(
    day: PlanningDay, where: Whereabouts, truck: Truck, at_work: Stop, now: int
) -> Whereabouts:
    done_at = where.free_at + round((at_work.departure - at_work.arrival).total_seconds())
    work = engine.Stop(
        where.station,
        0,
        at_work.pickup,
        at_work.dropoff,
        swap=at_work.swap,
        collect=at_work.collect,
    )
    load, broken, charged = Cargo.of(where.loaded(truck)).after(day.problem, truck, work)
    return replace(where, free_at=max(done_at, now), load=load, broken_load=broken, charged=charged)


def _as_seen(
    day: PlanningDay, where: Whereabouts, position: tuple[float, float], at: int
) -> Whereabouts:
    """Move the truck to the station nearest to where it was last seen, if that is news."""
    if at < where.free_at:
        return where
    stations, network = day.stations, day.problem.network

    def reaches(station: int) -> int:
        return at + round(drive_time(day.system, position, stations[station]).total_seconds())

    eta = None
    if where.ahead:
        goal, here = where.ahead[0].station, where.station
        whole_way = km_between((network.lat[here], network.lon[here]), stations[goal])
        if km_between(position, stations[goal]) < whole_way - ON_THE_WAY_KM:
            eta = reaches(goal)
    nearest = int(great_circle_km(*position, network.lat, network.lon).argmin())
    return replace(where, station=nearest, free_at=reaches(nearest), eta=eta)

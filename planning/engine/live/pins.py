"""A pinned stop is on its truck's route whenever it can be made, and is suspended otherwise."""

from collections.abc import Sequence
from dataclasses import replace

from ..model.plan import Route, Stop
from ..model.problem import Problem, Truck
from ..model.timetable import drivable_route, earliest_start
from .replanning import TruckProgress, has_left, truck_now


def with_pins(
    present: Problem, truck: Truck, where: TruckProgress, pins: Route
) -> tuple[TruckProgress, Route]:
    """Put on a truck's route the pins that it can make, and also give the suspended others.

    A pin that is not yet on the route goes in at its time, and stops in its way give way.
    The suspended ones have the times at which the truck would have come.
    """
    if where.is_out:
        return replace(where, ahead=(), pinned=frozenset(), eta=None), pins
    placed = where.placed(truck)
    is_on_its_way = where.ahead and has_left(present, placed, where, present.now)
    heading_for = where.ahead[:1] if is_on_its_way else ()
    ahead, on_route = list(where.ahead), {stop.key for stop in where.ahead}
    for pin in (pin for pin in pins if pin.key not in on_route):
        earlier = sum(stop.arrival <= pin.arrival for stop in ahead)
        ahead.insert(max(earlier, len(heading_for)), pin)

    keys = frozenset(pin.key for pin in pins)
    kept = [stop for stop in ahead if stop.key in keys or stop.hands_over or stop in heading_for]
    ruled_out = _ruled_out(present, placed, kept, heading_for)
    suspended = tuple(stop for stop in ruled_out if stop.key in keys)
    gone = {stop.key for stop in suspended}
    route = tuple(stop for stop in ahead if stop.key not in gone)
    where = replace(where, pinned=keys - gone)
    if route == where.ahead:
        return where, suspended
    where = where.sent_along(route, present.now)
    route = drivable_route(present, truck_now(present, truck, where), route)
    return where.sent_along(route, present.now), suspended


def _ruled_out(present: Problem, truck: Truck, stops: Sequence[Stop], heading_for: Route) -> Route:
    """The stops that fall into a closure or beyond the shift, even with no others in between."""
    last, ruled_out = None, []
    for stop in stops:
        timed = stop.at(earliest_start(present, truck, last, stop))
        # A crew that is on its way is not turned back because it has lost a few minutes.
        is_late = present.departure(stop if stop in heading_for else timed) > truck.until
        if is_late or timed.arrival >= present.day.seconds or present.is_barred(timed):
            ruled_out.append(timed)
        else:
            last = timed
    return tuple(ruled_out)

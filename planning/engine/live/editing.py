"""Applies a dispatcher's change to one route, and fits the stops that follow it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..methods.mix import with_expected_kinds
from ..model.checker import require_valid
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem, Truck
from ..model.timetable import drivable_route, retimed
from ..support.errors import PlanningError


def refitted(problem: Problem, truck: Truck, stops: Sequence[Stop], keep: Collection[str]) -> Route:
    """The stops in this order, each delayed as far as it must be.

    Those whose keys are not in `keep` are cut to the truck's load, and dropped if they would move
    nothing or overrun its shift. Any stop is dropped that falls into a closure or the next day.
    """
    timed = retimed(problem, truck, stops)
    allowed = (s for s in timed if s.arrival < problem.day.seconds and not problem.is_barred(s))
    route = retimed(problem, truck, allowed)
    fixed = tuple(stop for stop in route if stop.key in keep)
    return drivable_route(problem, replace(truck, fixed=fixed), route)


def inserted(
    problem: Problem, truck: Truck, route: Route, position: int, stop: Stop, keep: Collection[str]
) -> Route:
    """The route with `stop` moving exactly the bikes asked for, or an error to say why not."""
    *before, stop = retimed(problem, truck, [*route[:position], stop])
    alone = replace(problem, trucks=(replace(truck, fixed=tuple(before)),))
    require_valid(alone, plan := Plan(((*before, stop),)))
    stop = with_expected_kinds(alone, plan).routes[0][-1]

    unchanged = {*keep, stop.key, *(earlier.key for earlier in before)}
    result = refitted(problem, truck, [*before, stop, *route[position:]], unchanged)
    in_shift = {later.key for later in result if problem.departure(later) <= truck.until}
    for later in retimed(problem, truck, [*before, stop, *route[position:]])[position + 1 :]:
        if later.key in keep and later.key not in in_shift:
            limit = "before it is closed" if problem.is_barred(later) else "within its shift"
            raise PlanningError(
                f"{truck.name} would not reach its pinned stop at "
                f"{problem.network.label(later.station)} {limit}. Unpin that stop first."
            )
    return result

"""Which trucks a new version gives other work than the version that was in force before it."""

import datetime as dt
from collections.abc import Iterator
from operator import attrgetter

from planning.models import Plan, Route, Stop

from ..loading.fleet.routes import routes_of, with_stops

# A stop that shifts by less than this has not changed in any way that a driver notices.
NOTICEABLE_SECONDS = 5 * 60

_shift = attrgetter("is_out", "end_station_id", "ends_at", "breaks")
_identity = attrgetter("key", "station_id", "note")


def changed_routes(plan: Plan) -> Iterator[Route]:
    """The version's routes that are new or differ, and the former routes that it lacks."""
    published = plan.system.plans.filter(date=plan.date, published_at__isnull=False)
    former = published.filter(version__lt=plan.version).order_by("-version").first()
    before = {r.carrier_id: r for r in with_stops(routes_of(former))} if former else {}
    for route in with_stops(routes_of(plan)):
        was = before.pop(route.carrier_id, None)
        if was is None or _differs(was, route):
            yield route
    yield from before.values()


def _differs(was: Route, route: Route) -> bool:
    begun = {stop.key for stop in (*was.stop_list, *route.stop_list) if stop.is_reported}
    old, new = ([s for s in each.stop_list if s.key not in begun] for each in (was, route))
    return (
        _shift(was) != _shift(route)
        or _is_noticeable(route.starts_at - was.starts_at)
        or list(map(_identity, old)) != list(map(_identity, new))
        or any(map(_stop_differs, old, new))
    )


def _stop_differs(was: Stop, stop: Stop) -> bool:
    # Neither fitting a count is news, nor a version that takes over the fitted count.
    is_told_otherwise = (was.work, was.electric) != (stop.work, stop.electric)
    planned = attrgetter("planned_work", "ordered_electric")
    is_replanned = is_told_otherwise and planned(was) != planned(stop)
    return is_replanned or _is_noticeable(stop.arrival - was.arrival)


def _is_noticeable(shift: dt.timedelta) -> bool:
    return abs(shift.total_seconds()) >= NOTICEABLE_SECONDS

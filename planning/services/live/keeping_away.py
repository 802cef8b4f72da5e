"""Bans that bind only the planner, so that it does not undo what dispatchers and crews did."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

from planning.engine.model import plan as engine
from planning.engine.model.conditions import Ban, BanCause
from planning.models import Stop

from ..loading.day import PlanningDay
from ..loading.terms.orders import is_blocked_road

# Other stops stay away from a dispatcher's stop from so long before it.
HELD_BEFORE = dt.timedelta(hours=1)
# For so long before and after a stop that was removed or skipped, no other takes its place.
STAY_AWAY = dt.timedelta(hours=1)


def holds(day: PlanningDay, stops: Iterable[Stop]) -> Iterator[Ban]:
    """The times that are kept free around the stops that dispatchers added."""
    elapsed = day.problem.day.elapsed
    for stop in stops:
        is_held = stop.pinned and stop.state != Stop.State.SKIPPED and stop.station_id in day.index
        if is_held and stop.held_until:
            period = elapsed(stop.arrival - HELD_BEFORE), elapsed(stop.held_until)
            yield Ban(day.index[stop.station_id], *period, BanCause.HOLD)


def avoidances(
    day: PlanningDay,
    removed: Iterable[tuple[int, dt.datetime]],
    begun: Iterable[Stop],
    planned: Sequence[engine.Stop],
) -> Iterator[Ban]:
    """The times around stops that were removed or skipped, short of other stops planned there.

    `removed` has each station's primary key, and until when it is avoided.
    """
    problem = day.problem
    missed = (s for s in begun if s.state == Stop.State.SKIPPED or s.tasks_went_unseen)
    # A blocked road has a closure instead, which staff can lift.
    missed = (stop for stop in missed if not is_blocked_road(stop.skip_reason))
    for pk, until in (*removed, *((s.station_id, s.reported_at + STAY_AWAY) for s in missed)):
        if (station := day.index.get(pk)) is None or station in problem.depots:
            continue
        start, time, end = (problem.day.elapsed(until - n * STAY_AWAY) for n in (2, 1, 0))
        for other in (stop for stop in planned if stop.station == station):
            if other.arrival < time:
                start = max(start, problem.departure(other))
            else:
                end = min(end, other.arrival)
        if start < end:
            yield Ban(station, start, end, BanCause.AVOIDANCE)

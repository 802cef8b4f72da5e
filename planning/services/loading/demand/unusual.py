"""Finds where and when events and closures made past rides unlike the usual demand."""

import datetime as dt
from collections.abc import Iterator, Sequence

from planning.engine.learning.disruptions import LONGEST_WALK_KM
from planning.models import Closure, Event
from planning.models.orders import Order, lies_near
from stations.models import Station, System


def unusual_periods(
    system: System, stations: Sequence[Station], since: dt.datetime, until: dt.datetime
) -> list[tuple[int, int, int]]:
    """The disturbed periods, each as a station's position, a start and an end since 1970."""
    return [
        (station, int(starts.timestamp()), int(ends.timestamp()))
        for order, disturbed in _disturbances(system, stations, since, until)
        for starts, ends in order.periods(since, until)
        for station in disturbed
    ]


def _disturbances(
    system: System, stations: Sequence[Station], since: dt.datetime, until: dt.datetime
) -> Iterator[tuple[Order, list[int]]]:
    """Each event and closure to riders, with its stations. A closure disturbs neighbours too."""
    for event in Event.during(system, since, until):
        yield event, [n for n, station in enumerate(stations) if event.covers(station)]
    for closure in Closure.during(system, since, until):
        if closure.to == Closure.To.RIDERS:
            closed = [(s.lat or 0, s.lon or 0) for s in stations if closure.covers(s)]
            disturbed = [
                n
                for n, station in enumerate(stations)
                if any(lies_near(station, place, LONGEST_WALK_KM / 2) for place in closed)
            ]
            yield closure, disturbed

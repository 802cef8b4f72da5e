"""A route as the lines of a list: its stops, with the breaks between them."""

import datetime as dt
from dataclasses import dataclass

from planning.models import Route, Stop


@dataclass(frozen=True)
class Line:
    starts: dt.datetime
    ends: dt.datetime
    stop: Stop | None = None  # a break has none
    number: int = 0


def breaks_of(route: Route) -> list[Line]:
    return [Line(starts, ends) for starts, ends in route.break_times]


def itinerary(route: Route) -> list[Line]:
    lines, breaks = [], breaks_of(route)
    for number, stop in enumerate(route.stops.all(), start=1):
        while breaks and breaks[0].starts <= stop.arrival:
            lines.append(breaks.pop(0))
        lines.append(Line(stop.arrival, stop.departure, stop, number))
    return lines + breaks

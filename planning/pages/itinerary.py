"""A route as the lines of a list: its stops, with the breaks between them."""

import datetime as dt
from dataclasses import dataclass
from operator import attrgetter

from planning.models import Route, Stop

_OWN_FIELDS = [field.attname for field in Stop._meta.fields if field.name not in ("id", "route")]
_says = attrgetter("is_presumed", *_OWN_FIELDS)


@dataclass(frozen=True)
class Line:
    starts: dt.datetime
    ends: dt.datetime
    stop: Stop | None = None  # a break has none
    number: int = 0
    is_next: bool = False

    @property
    def fingerprint(self) -> int:
        """A cache key that stays the same, across versions, while the line shows the same."""
        return hash((self.number, self.is_next, _says(self.stop)))


def itinerary(route: Route, next_stop: Stop | None = None) -> list[Line]:
    lines, breaks = [], [Line(starts, ends) for starts, ends in route.break_times]
    for number, stop in enumerate(route.stop_list, start=1):
        while breaks and breaks[0].starts <= stop.arrival:
            lines.append(breaks.pop(0))
        lines.append(Line(stop.arrival, stop.departure, stop, number, stop is next_stop))
    return lines + breaks

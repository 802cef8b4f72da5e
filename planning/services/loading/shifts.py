"""A carrier's shifts and breaks on the clock of one service day."""

from itertools import pairwise

from planning.engine.clock import ServiceDay
from stations.models import Carrier

Span = tuple[int, int]


def working_hours(carrier: Carrier, day: ServiceDay) -> tuple[list[Span], list[Span]]:
    """The shifts that meet the service hours, and the pauses within and between them."""
    if not carrier.shifts.all() and day.date not in carrier.dates_off:
        return [(0, day.seconds)], []
    working, pauses = [], []
    for shift in carrier.shifts_on(day.date):
        starts, ends = day.span(shift.starts, shift.ends)
        if ends <= 0 or starts >= day.seconds:
            continue
        working.append((starts, ends))
        for pause in shift.breaks.all():
            later = int(pause.starts < shift.starts)
            pause_ends = day.at(pause.ends, later + int(pause.ends < pause.starts))
            pauses.append((day.at(pause.starts, later), min(pause_ends, ends)))
    working = _merged(working)
    between = [(before[1], after[0]) for before, after in pairwise(working)]
    return working, _merged(pauses + between)


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for starts, ends in sorted(span for span in spans if span[0] < span[1]):
        if merged and starts <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], ends))
        else:
            merged.append((starts, ends))
    return merged

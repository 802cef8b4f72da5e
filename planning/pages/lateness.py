"""Which trucks the board calls late, and when it expects them."""

import datetime as dt
from collections.abc import Iterator

from planning.models import Stop
from planning.services.loading.trucks import TruckStatus

# A delay below this is part of any day's driving, and is not mentioned.
LATE_SECONDS = 10 * 60


def is_delayed(truck: TruckStatus) -> bool:
    return truck.delay_seconds >= LATE_SECONDS and not is_silent(truck)


def is_silent(truck: TruckStatus) -> bool:
    """Overdue without a single report. It may be on time, with a driver who works from paper."""
    return truck.delay_seconds >= LATE_SECONDS and not truck.begun and not truck.position


def expected_arrivals(truck: TruckStatus) -> Iterator[tuple[Stop, dt.datetime]]:
    """The remaining stops. A delay is passed on from one to the next until a wait absorbs it."""
    leaves = None
    for stop in truck.remaining:
        if leaves is None:
            arrives = stop.arrival + dt.timedelta(seconds=truck.delay_seconds)
        else:
            arrives = max(stop.arrival, leaves + dt.timedelta(seconds=stop.drive_seconds))
        leaves = arrives + (stop.departure - stop.arrival)
        yield stop, arrives

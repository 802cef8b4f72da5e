"""Measures how much of each half hour of a history some periods cover."""

import numpy as np

from ...model.clock import DAY_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from .calendar import SLOTS_A_DAY, wall_seconds
from .records import Periods


def share_of_time(periods: Periods, dates: Ints, stations: int, day: ServiceDay) -> Floats:
    """The share of each [date, station, half hour] that lies within the periods."""
    # The dates laid end to end, without the gaps between them.
    begins = dates * DAY_SECONDS
    knots = np.column_stack([begins, begins + DAY_SECONDS - 1e-3]).ravel()
    slots = np.repeat(np.arange(len(dates) + 1) * SLOTS_A_DAY, 2)[1:-1]
    steps = np.zeros((stations, len(dates) * SLOTS_A_DAY + 2), dtype=np.float32)
    for moments, sign in ((periods.start, 1), (periods.end, -1)):
        part, slot = np.modf(np.interp(wall_seconds(moments, day), knots, slots))
        np.add.at(steps, (periods.station, slot.astype(int)), sign * (1 - part))
        np.add.at(steps, (periods.station, slot.astype(int) + 1), sign * part)
    share = np.clip(steps.cumsum(axis=1)[:, :-2], 0, 1)
    return share.reshape(stations, len(dates), SLOTS_A_DAY).swapaxes(0, 1)

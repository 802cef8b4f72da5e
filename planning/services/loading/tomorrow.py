"""The 24 hours after a day's end, which give the stock that it leaves a value."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from planning.engine.learning.demand.learned import Learned
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.conditions import Tomorrow
from planning.engine.support.arrays import Floats, Ints
from stations.models import Carrier

from .fleet.shifts import working_hours


def load_tomorrow(day: ServiceDay, learned: Learned, fleet: Iterable[Carrier]) -> Tomorrow:
    rentals, returns = learned.day_after(day)
    # Today's shifts are in the plan itself, even where they run past the day's end.
    dates = [day.date + dt.timedelta(days) for days in (1, 2)]
    slots = day.slots + np.arange(rentals.shape[1])
    return Tomorrow(rentals, returns, trucks_on_shift(day, slots, dates, fleet))


def trucks_on_shift(
    day: ServiceDay, slots: Ints, dates: Iterable[dt.date], fleet: Iterable[Carrier]
) -> Floats:
    """How many trucks work these dates' shifts in each of these half hours of the day."""
    edges = day.start_epoch + np.append(slots, slots[-1] + 1) * SLOT_SECONDS
    trucks, days = np.zeros(len(slots)), [replace(day.service, date=date) for date in dates]
    for carrier in fleet:
        for each in days if carrier.capacity else ():
            for shift in working_hours(carrier, each).spans:
                trucks += np.diff(np.clip(edges - each.start_epoch, *shift)) / SLOT_SECONDS
    return trucks

"""The 24 hours after a day's end, which give the stock that it leaves a value."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from planning.engine.learning.demand.learned import Learned
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.conditions import Tomorrow
from stations.models import Carrier

from .fleet.shifts import working_hours


def load_tomorrow(day: ServiceDay, learned: Learned, fleet: Iterable[Carrier]) -> Tomorrow:
    rentals, returns = learned.day_after(day)
    edges = day.start_epoch + (day.slots + np.arange(rentals.shape[1] + 1)) * SLOT_SECONDS
    trucks = np.zeros(rentals.shape[1])
    # Today's shifts are in the plan itself, even where they run past the day's end.
    later_days = [replace(day.service, date=day.date + dt.timedelta(days)) for days in (1, 2)]
    for carrier in fleet:
        for later in later_days if carrier.capacity else ():
            for shift in working_hours(carrier, later).spans:
                trucks += np.diff(np.clip(edges - later.start_epoch, *shift)) / SLOT_SECONDS
    return Tomorrow(rentals, returns, trucks)

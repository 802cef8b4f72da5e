"""The demand that is assumed where a system has little history or none."""

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from .calendar import SLOTS_A_DAY
from .history import History
from .pooling import smoothed

RENTALS_PER_DOCK = 1.5  # in a day
# An ordinary city's rides at these hours, against its busiest.
HOURS, RELATIVE_RIDES = (0, 3, 5, 8, 11, 17, 20, 24), (0.1, 0.02, 0.05, 0.7, 0.55, 1, 0.45, 0.1)
DAYS_TO_HALF_TRUST = 0.7
FEWEST_DAYS_ALONE = 10  # a history this long needs no assumption


def assumed_rates(docks: Ints, day: ServiceDay) -> Floats:
    """A day's rates from the docks alone. Returns equal rentals, so a plan only evens out stock."""
    opens = day.opens.hour + day.opens.minute / 60
    hours = (opens + (np.arange(SLOTS_A_DAY) + 0.5) * SLOT_SECONDS / 3600) % 24
    shape = np.interp(hours, HOURS, RELATIVE_RIDES)
    rates = np.outer(docks * RENTALS_PER_DOCK, shape / shape.sum())
    return np.stack([rates, rates]).astype(np.float32)


def steadied(rates: Floats, history: History, assumed: Floats) -> Floats:
    """Draw a short history's rates towards no net flow, and assume the hours never seen."""
    days_seen = history.hours_seen.sum(axis=0)
    is_seen = days_seen > 0.5
    level = (rates[..., is_seen].mean(axis=0).sum() + 20) / (assumed[..., is_seen].sum() + 20)
    rates = np.where(is_seen, rates, assumed * level)
    balanced = (smoothed(rates.mean(axis=1, keepdims=True), 2) * 3 + assumed * level) / 4
    trust = days_seen / (days_seen + DAYS_TO_HALF_TRUST)
    return (trust * rates + (1 - trust) * balanced).astype(np.float32)

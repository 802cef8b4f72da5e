"""What is assumed of riders where little or nothing is known of them."""

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from .calendar import SLOTS_A_DAY
from .history import History
from .pooling import smoothed

RENTALS_PER_DOCK = 1.5  # in a day
# An ordinary city's rides at these hours, against its busiest.
HOURS, BUSTLE = (0, 3, 5, 8, 11, 17, 20, 24), (0.1, 0.02, 0.05, 0.7, 0.55, 1, 0.45, 0.1)
DAYS_TO_HALF_TRUST = 0.7
FEWEST_DAYS_ALONE = 10  # a history this long needs no assumption


def assumed_rates(docks: Ints, day: ServiceDay) -> Floats:
    """As many returns as rentals everywhere, so that a plan only evens out the stock."""
    opens = day.opens.hour + day.opens.minute / 60
    hours = (opens + (np.arange(SLOTS_A_DAY) + 0.5) * SLOT_SECONDS / 3600) % 24
    shape = np.interp(hours, HOURS, BUSTLE)
    rates = np.outer(docks * RENTALS_PER_DOCK, shape / shape.sum())
    return np.stack([rates, rates]).astype(np.float32)


def steadied(rates: Floats, history: History, assumed: Floats) -> Floats:
    """A few days' rates, drawn towards no net flow. Hours that were never seen are assumed."""
    days_seen = history.hours_seen.sum(axis=0)
    is_seen = days_seen > 0.5
    level = (rates[..., is_seen].mean(axis=0).sum() + 20) / (assumed[..., is_seen].sum() + 20)
    rates = np.where(is_seen, rates, assumed * level)
    balanced = (smoothed(rates.mean(axis=1, keepdims=True), 2) * 3 + assumed * level) / 4
    trust = days_seen / (days_seen + DAYS_TO_HALF_TRUST)
    return (trust * rates + (1 - trust) * balanced).astype(np.float32)

"""Checks whether the riders who were put back into the history turn up once they can be served.

Putting them back assumes that riders came as often during an outage as outside it. They may
instead have gone next door, or waited, and be counted twice. That shows only when crews begin to
prevent those outages, and plans that still expect the riders then overfill the stations.
"""

from dataclasses import replace

import numpy as np

from ...model.clock import DAY_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from .calendar import wall_seconds
from .forecast import TRIAL_HOURS, net_flow, period_sums
from .history import History
from .pooling import SMOOTHING_SLOTS, DayProfile, pooled_rates, smoothed
from .records import Outages

DAYS_CHECKED, FEWEST_DAYS_BEFORE = 4, 7
HALF_LIFE_DAYS = 0.5  # short, since a change of dispatch shows at once, and in the whole city
HALF_WEIGHT_STRENGTH = 10  # a day whose evidence is this strong counts half
PRIOR_DAYS = 0.1  # the weight of the assumption that all of them turn up


def scaled_to_turnout(
    recorded: History, corrected: History, outages: Outages, day: ServiceDay
) -> History:
    """The corrected history, with only the share of its correction that the latest days confirm."""
    # A day without an outage may have no readings, and would then lack those riders in any case.
    is_read = np.isin(recorded.dates, wall_seconds(outages.start, day) // DAY_SECONDS)
    doubted = 1 - _turnout(recorded, corrected, np.flatnonzero(is_read))
    added = corrected.counts - recorded.counts
    return replace(corrected, counts=corrected.counts - doubted * added)


def _turnout(recorded: History, corrected: History, days: Ints) -> float:
    """The share of the riders put back on earlier days that shows in the latest days' net flows."""
    shown = weights = PRIOR_DAYS
    for age, day in enumerate(days[days >= FEWEST_DAYS_BEFORE][::-1][:DAYS_CHECKED]):
        share, strength = _turnout_on(day, recorded, corrected)
        weight = 0.5 ** (age / HALF_LIFE_DAYS) * strength / (strength + HALF_WEIGHT_STRENGTH)
        shown, weights = shown + weight * share, weights + weight
    return shown / weights


def _turnout_on(day: int, recorded: History, corrected: History) -> tuple[float, float]:
    """One day's share by weighted least squares, and its strength: one over its variance."""
    kind = DayProfile(int(corrected.weekdays[day]), bool(corrected.is_off[day]))
    without, expected = (pooled_rates(history[:day], kind) for history in (recorded, corrected))
    actual = smoothed(corrected.counts[day], SMOOTHING_SLOTS)  # as the means are
    pace = (smoothed(actual.sum(axis=(0, 1)), 2) + 1) / (smoothed(expected.sum(axis=(0, 1)), 2) + 1)
    spread = np.sqrt(period_sums(expected.sum(axis=0) * pace, TRIAL_HOURS) + 1)

    def scaled(rates: Floats) -> Floats:
        return (period_sums(net_flow(rates), TRIAL_HOURS) / spread)[corrected.is_open[day]].ravel()

    whole, added, seen = map(scaled, (expected * pace, (expected - without) * pace, actual))
    # Weather swells or flattens all net flows together, which says nothing about those riders.
    size = float(whole @ whole) + 1e-9
    added = (added - whole * (whole @ added) / size) * max(float(whole @ seen) / size, 0)
    strength = float(added @ added) + 1e-9
    shortfall = max(-float(added @ seen) / strength, 1e-9)
    # James-Stein shrinkage: a shortfall within one standard error does not count at all.
    shortfall -= 1 / (shortfall * strength)
    return float(np.clip(1 - shortfall, 0, 1)), strength

"""Whether a day is of the kind that was expected, going by its rides so far."""

import numpy as np

from ..arrays import Floats
from ..clock import SLOT_SECONDS
from .intraday import DaySoFar

# The odds against the other kind of day, before any ride is seen.
CALENDAR_ODDS, STAFF_ODDS = 50, 500
# Riders are not independent, so however many there are they count as at most so many.
MOST_RIDERS = 120
BLEND = 0.15  # of each kind's rates in the other's, so that no single ride decides


def chance_of_other_kind(so_far: DaySoFar, expected: Floats, other: Floats, odds: float) -> float:
    """By where and when riders came, and not by how many: rain thins out any kind of day."""
    past = np.clip(so_far.now / SLOT_SECONDS - np.arange(expected.shape[2]), 0, 1)
    riders = float(so_far.counts.sum())
    if not riders:
        return 1 / (1 + odds)
    as_expected, as_other = (_shares(rates * past) for rates in (expected, other))
    ratio = ((1 - BLEND) * as_other + BLEND * as_expected + 1e-12) / (
        (1 - BLEND) * as_expected + BLEND * as_other + 1e-12
    )
    evidence = float(np.sum(so_far.counts * np.log(ratio))) * MOST_RIDERS / (riders + MOST_RIDERS)
    return float(1 / (1 + odds * np.exp(-evidence)))


def _shares(rates: Floats) -> Floats:
    return rates / max(rates.sum(), 1e-12)

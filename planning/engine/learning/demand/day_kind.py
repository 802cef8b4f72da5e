"""Tells from a day's rides so far whether it is a working day or a day off."""

import datetime as dt
from dataclasses import replace

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...model.demand import Demand
from ...support.arrays import Floats
from .intraday import DaySoFar
from .learned import OTHER_KIND, Evidence, Learned

# The odds against the other kind of day, before any ride is seen.
ODDS = {"calendar": 50, "staff": 500}
SHORTEST_MORNING = 6 * 3600
LEAST_CHANCE = 0.05  # below which nothing changes
# Riders are not independent, so however many there are they count as at most so many.
MOST_RIDERS = 120
BLEND = 0.15  # of each kind's rates in the other's, so that no single ride decides


def corrected_for_kind(
    demand: Demand, learned: Learned, day: ServiceDay, so_far: DaySoFar
) -> tuple[Demand, Evidence]:
    """Move the demand towards the other kind of day's, by the chance that the day is that kind."""
    evidence, slots = learned.evidence, np.arange(day.slots)
    expected, other = learned.rates(day, slots), learned.rates(day, slots, OTHER_KIND)
    # Later rides say less: a Sunday with a wet afternoon would pass for a working day.
    morning = np.s_[..., : max(day.at(dt.time(12)), SHORTEST_MORNING) // SLOT_SECONDS]
    so_far = DaySoFar(so_far.now, so_far.counts[morning])
    odds = ODDS[evidence.kind_from]
    chance = chance_of_other_kind(so_far, expected[morning], other[morning], odds)
    if chance < LEAST_CHANCE:
        return demand, evidence
    if chance > 0.5:
        evidence = replace(evidence, is_day_off=not evidence.is_day_off, kind_from="rides")
    # Added as a difference, since events and closures have their share in the demand.
    rates = np.stack([demand.rentals, demand.returns])
    rentals, returns = np.maximum(rates + chance * (other - expected) * (rates > 0), 0)
    return demand.with_rates(rentals, returns), evidence


def chance_of_other_kind(so_far: DaySoFar, expected: Floats, other: Floats, odds: float) -> float:
    # Only where and when riders came counts, not how many: rain thins out any kind of day.
    past = np.clip(so_far.now / SLOT_SECONDS - np.arange(expected.shape[2]), 0, 1)
    riders = float(so_far.counts.sum())
    if not riders:
        return 1 / (1 + odds)
    by_now = expected * past, other * past
    as_expected, as_other = (rates / max(rates.sum(), 1e-12) for rates in by_now)
    ratio = ((1 - BLEND) * as_other + BLEND * as_expected + 1e-12) / (
        (1 - BLEND) * as_expected + BLEND * as_other + 1e-12
    )
    evidence = float(np.sum(so_far.counts * np.log(ratio))) * MOST_RIDERS / (riders + MOST_RIDERS)
    return float(1 / (1 + odds * np.exp(-evidence)))

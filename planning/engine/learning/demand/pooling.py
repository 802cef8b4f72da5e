"""Estimates demand as a weighted mean of the recent days that are like the day to plan."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from ...support.arrays import Bools, Floats
from .calendar import SLOTS_A_DAY
from .history import History

HALF_LIFE_DAYS = 28
SAME_WEEKDAY_WEIGHT = 2
SMOOTHING_SLOTS = 0.55
# Unlike days keep a trace of weight, so that they serve a station that was open on no like day.
TRACE = 1e-6


class Pooling(StrEnum):
    """The choice of earlier days that stand for the day to plan."""

    LIKE_DAYS = "like days"  # working days, or days off
    SAME_WEEKDAY = "same weekday"
    ALL_DAYS = "all days"


@dataclass(frozen=True)
class DayProfile:
    weekday: int
    is_off: bool


def day_weights(history: History, kind: DayProfile, pooling: Pooling = Pooling.LIKE_DAYS) -> Floats:
    like, same_weekday = history.is_off == kind.is_off, history.weekdays == kind.weekday
    likeness = {
        Pooling.LIKE_DAYS: like * np.where(same_weekday, SAME_WEEKDAY_WEIGHT, 1),
        Pooling.SAME_WEEKDAY: like * np.where(same_weekday, 1, TRACE**0.75),
        Pooling.ALL_DAYS: np.ones(len(history)),
    }[pooling]
    return recency(history, HALF_LIFE_DAYS) * np.maximum(likeness, TRACE)


def recency(history: History, half_life: float) -> Floats:
    """Each day's weight by age. Only days with data count, so a winter's break ages nothing."""
    return 0.5 ** (np.arange(len(history))[::-1] / half_life)


def weighted_mean(history: History, weights: Floats | Bools) -> Floats:
    """Rates as [RENTALS or RETURNS, station, half hour], over the days each station was open."""
    weights = weights.astype(np.float32)
    exposure = weights @ history.is_open
    return np.tensordot(weights, history.counts, 1) / np.where(exposure > 0, exposure, 1)[:, None]


def pooled_rates(
    history: History, kind: DayProfile, pooling: Pooling = Pooling.LIKE_DAYS
) -> Floats:
    return smoothed(weighted_mean(history, day_weights(history, kind, pooling)), SMOOTHING_SLOTS)


def smoothed(rates: Floats, slots: float) -> Floats:
    """Blur over the time of day, which wraps round, with a bell curve this many slots wide."""
    return rates @ _blur(slots)


@cache
def _blur(width: float) -> Floats:
    apart = np.abs(np.subtract.outer(np.arange(SLOTS_A_DAY), np.arange(SLOTS_A_DAY)))
    apart = np.minimum(apart, SLOTS_A_DAY - apart)
    bell = np.exp(-((apart / width) ** 2) / 2) * (apart <= 3 * width)
    return (bell / bell.sum(axis=0)).astype(np.float32)

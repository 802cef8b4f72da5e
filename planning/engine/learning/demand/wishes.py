"""Learns what share of the riders want an e-bike, by station and half hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Ints
from .choices import Choices
from .history import RENTALS, RETURNS, History
from .neighbours import Neighbours
from .pooling import HALF_LIFE_DAYS, recency, smoothed

FEWEST_CHOICES = 30  # rentals, below which nothing is known of wishes
LEAST_SHARE = 0.01  # a rarer kind is a few bikes on trial, and no second kind
LATEST_DAYS = 7  # a kind that nobody chose on so many days has been withdrawn
# How many riders a difference from the wider share must rest on to count half.
BY_TIME, BY_DISTRICT, BY_STATION, BY_END, BY_STATION_AND_TIME = 200, 100, 60, 300, 30
BLUR = 2  # half hours
LARGEST_STEP = 2  # of log-odds, since a straight line overshoots where a share is extreme


@dataclass(frozen=True, eq=False)
class Wishes:
    shares: Floats  # [working day or day off, RENTALS or RETURNS, station, half hour]
    days: Ints  # those of the history that told of them


def has_both_kinds(electric: float, bikes: float) -> bool:
    return LEAST_SHARE * bikes < electric < (1 - LEAST_SHARE) * bikes


def learn_wishes(choices: Choices, history: History, neighbours: Neighbours) -> Wishes | None:
    """The riders' wishes, or None if too few are known or all have lately been for one kind."""
    from scipy.special import expit  # slow to import, and requests do without

    rentals, riders = choices.rentals_by_day(len(history)), choices.electric + choices.classic
    if rentals.sum() < FEWEST_CHOICES:
        return None
    days = np.flatnonzero(rentals)
    is_late = choices.day >= days[-LATEST_DAYS:][0]
    if not has_both_kinds(choices.electric[is_late].sum(), riders[is_late].sum()):
        return None
    weights = recency(history, HALF_LIFE_DAYS)
    weights = (weights / weights[days[-1]])[choices.day]
    shape = (2, *history.counts.shape[1:])
    index = history.is_off[choices.day], choices.end, choices.station, choices.slot
    cell = np.ravel_multi_index(index, shape)
    electric, riders = (
        np.bincount(cell, weights * counts, np.prod(shape)).reshape(shape).astype(float)
        for counts in (choices.electric, riders)
    )
    odds = _pooled_odds(electric, riders, neighbours)
    for is_off, table in enumerate(odds):
        like = history.is_off == is_off
        _balance(table, history.counts[like if like.any() else ~like].sum(axis=0) + 1e-6)
    return Wishes(expit(odds).astype(np.float32), days)


def _pooled_odds(electric: Floats, riders: Floats, neighbours: Neighbours) -> Floats:
    """Start from the city's log-odds, and move them by the surplus of ever more local riders."""
    from scipy.special import expit, logit

    def over(*axes: int, blur: float = 0) -> Callable[[Floats], Floats]:
        return lambda counts: _around(counts.sum(axis=axes, keepdims=True), blur)

    def in_district(counts: Floats) -> Floats:
        return counts.sum(axis=(0, 1, 3))[neighbours.station].sum(axis=1)[:, None]

    levels = (
        (over(1, 2, blur=BLUR), BY_TIME),
        (in_district, BY_DISTRICT),
        (over(0, 1, 3), BY_STATION),
        (over(0, 3), BY_END),
        (over(0, blur=BLUR), BY_STATION_AND_TIME),
    )
    share = electric.sum() / riders.sum()
    odds = np.full(riders.shape, logit(share))
    for total, prior in levels:
        shares = expit(odds)
        spread = total(riders * shares * (1 - shares)) + prior * share * (1 - share)
        odds += np.clip(total(electric - riders * shares) / spread, -LARGEST_STEP, LARGEST_STEP)
    return odds


def _around(counts: Floats, slots: float) -> Floats:
    """Each half hour's count with those near it, which weigh less the further they lie."""
    return smoothed(counts, slots) * slots * np.sqrt(2 * np.pi) if slots else counts


def _balance(odds: Floats, rides: Floats) -> None:
    """Shift the returns' log-odds until as many e-bikes come back as go out."""
    from scipy.special import expit, logit

    for _ in range(3):
        shares = np.average(expit(odds), axis=(1, 2), weights=rides)
        odds[RETURNS] += logit(shares[RENTALS]) - logit(shares[RETURNS])

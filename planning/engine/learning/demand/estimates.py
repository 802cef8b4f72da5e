"""Eight estimates of a day's rates, each of which errs in its own way.

A station's own mean is unbiased but noisy, while the patterns that all stations share are steady
but miss its quirks. `forecast.py` learns how far to trust each.
"""

import numpy as np

from ...support.arrays import Floats
from .history import History
from .neighbours import Neighbours
from .pooling import (
    HALF_LIFE_DAYS,
    TRACE,
    DayProfile,
    Pooling,
    day_weights,
    pooled_rates,
    recency,
    smoothed,
    weighted_mean,
)

BUSY_RIDES = 150  # a station with so many rides to learn from counts as half busy
LATEST_HALF_LIFE_DAYS = 4
BROAD_RANK, FINE_RANK = 3, 8


def estimate_rates(history: History, kind: DayProfile, neighbours: Neighbours) -> dict[str, Floats]:
    """The eight estimates by name, each as [RENTALS or RETURNS, station, half hour]."""
    is_like = history.is_off == kind.is_off

    def mean(weights: Floats, blur: float) -> Floats:
        return smoothed(weighted_mean(history, weights), blur)

    like = pooled_rates(history, kind)
    unlike = mean(recency(history, HALF_LIFE_DAYS) * np.maximum(~is_like, TRACE), 1.5)
    latest = mean(recency(history, LATEST_HALF_LIFE_DAYS) * np.maximum(is_like, TRACE), 1)
    broad, fine = _low_rank(like, unlike)
    return {
        "like days": like,
        "like days, blurred": smoothed(like, 2),
        "latest days": latest,
        "same weekday": mean(day_weights(history, kind, Pooling.SAME_WEEKDAY), 1),
        "unlike days": unlike,
        "neighbours": _shaped_like_neighbours(like, neighbours),
        "broad patterns": broad,
        "fine patterns": fine,
    }


def busyness(history: History, kind: DayProfile, rates: Floats) -> Floats:
    """How many rides each station's own mean rests on, on a scale from 0 to 1."""
    weights = day_weights(history, kind)
    # Kish's effective sample size, since the days do not weigh the same.
    days = (weights @ history.is_open) ** 2 / np.maximum(weights**2 @ history.is_open, 1e-30)
    rides = _volume(rates) / 2 * days
    return (rides / (rides + BUSY_RIDES)).astype(np.float32)


def _shaped_like_neighbours(rates: Floats, neighbours: Neighbours) -> Floats:
    """Each station's own volume, spread over the day as its neighbours' is."""
    around = neighbours.mean(rates, _volume(rates) > 0)
    return around * (_volume(rates) / np.maximum(_volume(around), 1e-6))[:, None]


def _low_rank(like: Floats, unlike: Floats) -> list[Floats]:
    """Rebuild `like` from the city's main daily patterns, once with few and once with more."""
    from sklearn.utils.extmath import randomized_svd  # slow to import; only learning needs it

    # A row for each station: its rentals and returns on like days, then on unlike ones.
    table = np.hstack([*like, *(unlike / 2)])
    # Scaled so that Poisson noise is about equal in every cell.
    scale = np.sqrt(np.outer(table.sum(axis=1) + 0.3, table.mean(axis=0) + 0.01))
    stations, strengths, patterns = randomized_svd(table / scale, FINE_RANK, random_state=0)
    rebuilt = (
        np.maximum(stations[:, :rank] * strengths[:rank] @ patterns[:rank] * scale, 0)
        for rank in (BROAD_RANK, FINE_RANK)
    )
    return [np.stack(np.hsplit(rows, 4)[:2]) for rows in rebuilt]


def _volume(rates: Floats) -> Floats:
    """Each station's rentals and returns in a day."""
    return rates.sum(axis=(0, 2))

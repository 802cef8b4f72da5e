"""A learned blend of several estimates of a day's rates, and its trial against the pooled means.

Each estimate errs in its own way: a station's own mean is unbiased but noisy, while the patterns
that all stations share are steady but miss its quirks. Ridge regression finds how far to trust
each, for busy stations and for quiet ones, by the error that matters to trucks: net flow over
some hours.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .calendar import as_date
from .history import RENTALS, RETURNS, History
from .neighbours import Neighbours
from .pooling import (
    HALF_LIFE_DAYS,
    TRACE,
    DayKind,
    Pooling,
    day_weights,
    pooled_rates,
    recency,
    smoothed,
    weighted_mean,
)

# The regression is drawn towards these weights: (for a busy station, for a quiet one).
USUAL_WEIGHTS = {
    "like days": (0.54, 0.15),
    "like days, blurred": (0.0, 0.08),
    "latest days": (0.12, 0.05),
    "same weekday": (0.16, 0.0),
    "unlike days": (0.0, 0.03),
    "neighbours": (0.0, 0.14),
    "broad patterns": (0.0, 0.28),
    "fine patterns": (0.21, 0.27),
}
RIDGE = 0.05  # as a share of an estimate's mean sum of squares
BUSY_RIDES = 150  # a station with so many rides to learn from counts as half busy
LATEST_HALF_LIFE_DAYS = 4
BROAD_PATTERNS, FINE_PATTERNS = 3, 8

LESSON_DAYS, TRIAL_DAYS = 21, 14
FEWEST_DAYS_BEFORE, FEWEST_TRIAL_DAYS = 7, 3
TRIAL_SLOTS = 6  # the trial's error is over spells of three hours


@dataclass(frozen=True)
class Trial:
    """Both models on the latest days, each foreseen from earlier ones only.

    Errors are root mean squares, in bikes, of a station's net flow over three hours.
    """

    first: dt.date
    last: dt.date
    days: int
    pooled_error: float
    forecast_error: float

    @property
    def forecast_wins(self) -> bool:
        return self.forecast_error < self.pooled_error


@dataclass(frozen=True, eq=False)
class Lesson:
    """A past day as the regression sees it, and as the trial does."""

    features: Floats  # [row, estimate]
    targets: Floats
    net_estimates: Floats  # [estimate, station, spell]
    net_pooled: Floats
    net_actual: Floats


def blended_rates(
    history: History, kind: DayKind, neighbours: Neighbours
) -> tuple[Floats, Trial | None]:
    """The forecast, and its trial if the history is long enough for one."""
    days = range(max(len(history) - LESSON_DAYS, FEWEST_DAYS_BEFORE), len(history))
    lessons = [_lesson(history, day, neighbours) for day in days]
    rates = np.tensordot(_fit(lessons), _estimates(history, kind, neighbours), 1)
    return np.maximum(rates, 0), _trial(history, lessons)


def _estimates(history: History, kind: DayKind, neighbours: Neighbours) -> Floats:
    """[estimate, RENTALS or RETURNS, station, half hour], in the order of `_usual_weights`."""
    weights = day_weights(history, kind)
    like = history.is_off == kind.is_off

    def mean(weights: Floats, blur: float) -> Floats:
        return smoothed(weighted_mean(history, weights), blur)

    own = pooled_rates(history, kind)
    unlike = mean(recency(history, HALF_LIFE_DAYS) * np.maximum(~like, TRACE), 1.5)
    volume = own.sum(axis=(0, 2))
    around = neighbours.mean(own, volume > 0)
    broad, fine = _shared_patterns(own, unlike)
    estimates = {
        "like days": own,
        "like days, blurred": smoothed(own, 2),
        "latest days": mean(recency(history, LATEST_HALF_LIFE_DAYS) * np.maximum(like, TRACE), 1),
        "same weekday": mean(day_weights(history, kind, Pooling.SAME_WEEKDAY), 1),
        "unlike days": unlike,
        "neighbours": around * (volume / np.maximum(around.sum(axis=(0, 2)), 1e-6))[:, None],
        "broad patterns": broad,
        "fine patterns": fine,
    }
    days_seen = (weights @ history.is_open) ** 2 / np.maximum(weights**2 @ history.is_open, 1e-30)
    rides_seen = volume / 2 * days_seen
    busy = (rides_seen / (rides_seen + BUSY_RIDES)).astype(np.float32)[:, None]
    return np.stack([estimates[name] * part for name in USUAL_WEIGHTS for part in (busy, 1 - busy)])


def _shared_patterns(own: Floats, unlike: Floats) -> list[Floats]:
    """Each station's day rebuilt from the few daily patterns that explain most of the city."""
    from sklearn.utils.extmath import randomized_svd  # slow to import; only learning needs it

    table = np.hstack([*own, *(unlike / 2)])
    # Scaled so that Poisson noise is about equal in every cell.
    scale = np.sqrt(np.outer(table.sum(axis=1) + 0.3, table.mean(axis=0) + 0.01))
    stations, strengths, patterns = randomized_svd(table / scale, FINE_PATTERNS, random_state=0)
    rebuilt = (
        np.maximum(stations[:, :rank] * strengths[:rank] @ patterns[:rank] * scale, 0)
        for rank in (BROAD_PATTERNS, FINE_PATTERNS)
    )
    return [np.stack(np.hsplit(both_kinds, 4)[:2]) for both_kinds in rebuilt]


def _lesson(history: History, day: int, neighbours: Neighbours) -> Lesson:
    before = history.first(day)
    kind = DayKind(int(history.weekdays[day]), bool(history.is_off[day]))
    known = history.is_open[day] & before.is_open.any(axis=0)
    estimates = _estimates(before, kind, neighbours)[:, :, known]
    pooled, actual = pooled_rates(before, kind)[:, known], history.counts[day][:, known]
    # Weather scales a whole day and cannot be foreseen, so the regression is told of it.
    weather = (actual.sum() + 1) / (pooled.sum() + 1)
    # Busy stations err by more bikes; without this they alone would set the weights.
    say = (pooled.sum(axis=(0, 2))[:, None] + 6) ** -0.25
    return Lesson(
        (_summed(estimates) * say * weather).reshape(len(estimates), -1).T,
        (_summed(actual) * say).ravel(),
        *(_spells(_net(rates), TRIAL_SLOTS) for rates in (estimates, pooled, actual)),
    )


def _fit(lessons: list[Lesson]) -> Floats:
    from sklearn.linear_model import Ridge  # slow to import, and only learning needs it

    usual = np.array(list(USUAL_WEIGHTS.values()), dtype=np.float32).ravel()
    if not any(lesson.features.any() for lesson in lessons):
        return usual
    features = np.concatenate([lesson.features for lesson in lessons])
    targets = np.concatenate([lesson.targets for lesson in lessons])
    strength = RIDGE * float(np.square(features).sum()) / len(usual)
    model = Ridge(strength, fit_intercept=False).fit(features, targets - features @ usual)
    return usual + model.coef_


def _trial(history: History, lessons: list[Lesson]) -> Trial | None:
    days = min(len(lessons), TRIAL_DAYS)
    if days < FEWEST_TRIAL_DAYS:
        return None
    pooled, forecast = [], []
    for week in range(len(lessons) - days, len(lessons), 7):
        weights = _fit(lessons[:week])
        for lesson in lessons[week : week + 7]:
            pooled.append(lesson.net_pooled - lesson.net_actual)
            forecast.append(np.tensordot(weights, lesson.net_estimates, 1) - lesson.net_actual)
    first, last = as_date(history.dates[-days]), as_date(history.dates[-1])
    return Trial(first, last, days, _root_mean_square(pooled), _root_mean_square(forecast))


def _summed(rates: Floats) -> Floats:
    """What the regression tries to get right: net flow over 2 and 6 hours, and both ends over 4."""
    ends = [_spells(rates[..., end, :, :], 8) / 3 for end in (RENTALS, RETURNS)]
    return np.concatenate([_spells(_net(rates), 4), _spells(_net(rates), 12), *ends], axis=-1)


def _net(rates: Floats) -> Floats:
    return rates[..., RETURNS, :, :] - rates[..., RENTALS, :, :]


def _spells(rates: Floats, slots: int) -> Floats:
    day = np.arange(rates.shape[-1])
    return rates @ np.equal.outer(day // slots, day[::slots] // slots).astype(np.float32)


def _root_mean_square(errors: Sequence[Floats]) -> float:
    joined = np.concatenate(errors)
    return float(np.sqrt(np.square(joined).sum() / max(joined.size, 1)))

"""The forecast: a weighted sum of the estimates, and its trial against the pooled means.

1. Each of the latest days becomes a `TrainingDay`: the estimates as they were on its eve, beside
   what riders then did.
2. Ridge regression finds the coefficients that would have foreseen those days best, by the error
   that matters to trucks: net flow over some hours.
3. The `Trial` scores each week with coefficients fitted to the weeks before it.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from .calendar import as_date
from .estimates import busyness, estimate_rates
from .history import RENTALS, RETURNS, History
from .neighbours import Neighbours
from .pooling import DayProfile, pooled_rates

# The regression is drawn towards these coefficients: (for a busy station, for a quiet one).
PRIOR = {
    "like days": (0.54, 0.15),
    "like days, blurred": (0.0, 0.08),
    "latest days": (0.12, 0.05),
    "same weekday": (0.16, 0.0),
    "unlike days": (0.0, 0.03),
    "neighbours": (0.0, 0.14),
    "broad patterns": (0.0, 0.28),
    "fine patterns": (0.21, 0.27),
}
RIDGE = 0.05  # as a share of a feature's mean sum of squares

TRAINING_DAYS, TRIAL_DAYS = 21, 14
FEWEST_DAYS_BEFORE, FEWEST_TRIAL_DAYS = 7, 3
TRIAL_HOURS = 3


@dataclass(frozen=True)
class Trial:
    """The errors of the forecast and the pooled means on recent days, each foreseen from earlier.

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
class TrainingDay:
    # For the regression.
    features: Floats  # [row, feature]
    targets: Floats  # [row]
    # For the trial: net flows as [station, period], and those of the features one by one.
    net_features: Floats
    net_pooled: Floats
    net_actual: Floats


def forecast_rates(
    history: History, kinds: Sequence[DayProfile], neighbours: Neighbours, *, untried: bool = False
) -> tuple[Floats, Trial | None]:
    """Each kind of day's rates: the forecast if it wins its trial or is taken `untried`, or else
    the pooled means."""
    days = range(max(len(history) - TRAINING_DAYS, FEWEST_DAYS_BEFORE), len(history))
    training = [_training_day(history, day, neighbours) for day in days]
    trial = _trial(history, training)
    if not (trial.forecast_wins if trial else untried):
        return np.stack([pooled_rates(history, kind) for kind in kinds]), trial
    coefficients = _fit(training)
    rates = [np.tensordot(coefficients, _features(history, kind, neighbours), 1) for kind in kinds]
    return np.maximum(rates, 0), trial


def _features(history: History, kind: DayProfile, neighbours: Neighbours) -> Floats:
    """The estimates' busy and quiet parts, as [feature, RENTALS or RETURNS, station, slot]."""
    estimates = estimate_rates(history, kind, neighbours)
    busy = busyness(history, kind, estimates["like days"])[:, None]
    return np.stack([estimates[name] * part for name in PRIOR for part in (busy, 1 - busy)])


def _training_day(history: History, day: int, neighbours: Neighbours) -> TrainingDay:
    """A day's features as they stood on its eve, for the stations open on it and before it."""
    before = history[:day]
    kind = DayProfile(int(history.weekdays[day]), bool(history.is_off[day]))
    known = history.is_open[day] & before.is_open.any(axis=0)
    features = _features(before, kind, neighbours)[:, :, known]
    pooled, actual = pooled_rates(before, kind)[:, known], history.counts[day][:, known]
    # Weather scales a whole day and cannot be foreseen, so the regression is told of it.
    weather = (actual.sum() + 1) / (pooled.sum() + 1)
    # Busy stations err by more bikes; without this they alone would set the coefficients.
    weight = (pooled.sum(axis=(0, 2))[:, None] + 6) ** -0.25
    return TrainingDay(
        (_fitted_sums(features) * weight * weather).reshape(len(features), -1).T,
        (_fitted_sums(actual) * weight).ravel(),
        *(period_sums(net_flow(rates), TRIAL_HOURS) for rates in (features, pooled, actual)),
    )


def _fit(training: Sequence[TrainingDay]) -> Floats:
    """The features' coefficients. The regression fits what the prior leaves unexplained."""
    from sklearn.linear_model import Ridge  # slow to import, and only learning needs it

    prior = np.array(list(PRIOR.values()), dtype=np.float32).ravel()
    if not any(day.features.any() for day in training):
        return prior
    features = np.concatenate([day.features for day in training])
    targets = np.concatenate([day.targets for day in training])
    penalty = RIDGE * float(np.square(features).sum()) / len(prior)
    model = Ridge(penalty, fit_intercept=False).fit(features, targets - features @ prior)
    return prior + model.coef_


def _trial(history: History, training: Sequence[TrainingDay]) -> Trial | None:
    days = min(len(training), TRIAL_DAYS)
    if days < FEWEST_TRIAL_DAYS:
        return None
    pooled, forecast = [], []
    for week in range(len(training) - days, len(training), 7):
        coefficients = _fit(training[:week])
        for day in training[week : week + 7]:
            pooled.append(day.net_pooled - day.net_actual)
            forecast.append(np.tensordot(coefficients, day.net_features, 1) - day.net_actual)
    first, last = as_date(history.dates[-days]), as_date(history.dates[-1])
    return Trial(first, last, days, _root_mean_square(pooled), _root_mean_square(forecast))


def _fitted_sums(rates: Floats) -> Floats:
    """The sums that the regression fits: net flow over 2 and 6 hours, and both ends over 4."""
    ends = [period_sums(rates[..., end, :, :], hours=4) / 3 for end in (RENTALS, RETURNS)]
    net = net_flow(rates)
    return np.concatenate([period_sums(net, hours=2), period_sums(net, hours=6), *ends], axis=-1)


def net_flow(rates: Floats) -> Floats:
    return rates[..., RETURNS, :, :] - rates[..., RENTALS, :, :]


def period_sums(rates: Floats, hours: int) -> Floats:
    """Add the half hours up into periods of so many hours."""
    period = np.arange(rates.shape[-1]) // (2 * hours)
    return rates @ np.equal.outer(period, np.unique(period)).astype(np.float32)


def _root_mean_square(errors: Sequence[Floats]) -> float:
    joined = np.concatenate(errors)
    return float(np.sqrt(np.square(joined).sum() / max(joined.size, 1)))

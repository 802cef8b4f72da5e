"""Estimates how far a study's figure may be off by the luck of its days and of its seeds."""

from collections.abc import Sequence

import numpy as np

Samples = Sequence[Sequence[float]]  # [day][seed]; a study reports the first seed's total

STANDARD_ERRORS = 2


def noise(values: Samples, less: Samples | None = None) -> float | None:
    """Two standard errors of the total, over days or over seeds, whichever is larger.

    None for one day with one seed. With `less` it is the noise of the difference, taken day by
    day, so that a busy day, which lifts both sides, does not count as noise.
    """
    table = np.subtract(values, 0.0 if less is None else less)
    days, seeds = table.shape
    errors = []
    if days > 1:
        errors.append(table[:, 0].std(ddof=1) * np.sqrt(days))
    if seeds > 1:
        errors.append(table.sum(axis=0).std(ddof=1))
    return round(STANDARD_ERRORS * float(max(errors)), 2) if errors else None


def is_within_noise(values: Samples, others: Samples) -> bool:
    """Whether chance could explain the difference of two totals. False if the noise is unknown."""
    margin = noise(values, others)
    return margin is not None and bool(abs(np.subtract(values, others)[:, 0].sum()) <= margin)
